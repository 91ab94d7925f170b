//! Keeps the host's floating-point mode away from the driver's arithmetic.

/// Holds the IEEE default mode on this thread, and gives the old one back when dropped. Threads that start
/// meanwhile inherit the default.
pub struct DefaultFloatMode {
    /// `None` if the host had the default mode too.
    host_mode: Option<u32>,
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    /// `MXCSR` with every exception masked, rounding to nearest, and denormals kept.
    pub const DEFAULT: u32 = 0x1F80;
    /// The bits that record exceptions, and are no part of the mode.
    pub const STATUS_FLAGS: u32 = 0x3F;

    pub fn read() -> u32 {
        let mut mode = 0;
        // SAFETY: the instruction writes the four bytes of `mode`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode
    }

    pub fn write(mode: u32) {
        // SAFETY: `mode` is the default, or was read from the register.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod control {
    pub const DEFAULT: u32 = 0;
    pub const STATUS_FLAGS: u32 = 0;

    pub fn read() -> u32 {
        DEFAULT
    }

    pub fn write(_: u32) {}
}

impl DefaultFloatMode {
    #[inline]
    pub fn enter() -> Self {
        let mode = control::read();
        if mode & !control::STATUS_FLAGS == control::DEFAULT {
            return Self { host_mode: None };
        }
        control::write(control::DEFAULT);
        Self {
            host_mode: Some(mode),
        }
    }
}

impl Drop for DefaultFloatMode {
    #[inline]
    fn drop(&mut self) {
        if let Some(mode) = self.host_mode {
            control::write(mode);
        }
    }
}
