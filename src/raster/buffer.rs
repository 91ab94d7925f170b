//! Working memory for routines.

/// The words of a cache line.
const LINE: usize = 16;

/// Words that start on a cache line. Those that are never touched cost no memory.
#[derive(Default)]
pub struct Words(Vec<u32>);

impl Words {
    /// Growing it loses what it held.
    pub fn at_least(&mut self, count: usize) -> &mut [u32] {
        if self.0.len() < count + LINE {
            self.0 = vec![0; count + LINE];
        }
        let skipped = self.0.as_ptr().addr().wrapping_neg() / 4 % LINE;
        &mut self.0[skipped..][..count]
    }
}

/// Starts to bring a line into the cache, and takes it from other cores if it is to be `written`.
#[inline]
pub fn prefetch(address: *const u8, written: bool) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch accesses nothing.
    unsafe {
        match written {
            true => {
                std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, preserves_flags, readonly))
            }
            false => {
                std::arch::asm!("prefetcht0 [{}]", in(reg) address, options(nostack, preserves_flags, readonly))
            }
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (address, written);
}
