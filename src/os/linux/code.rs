//! Executable memory.

use std::io;

/// Pages that hold machine code. They are written once and then made executable, so they are never both, and no
/// other thread's code is disturbed.
pub struct CodePages {
    start: *mut u8,
    length: usize,
}

// SAFETY: the pages never change once the value exists.
unsafe impl Send for CodePages {}
// SAFETY: as above.
unsafe impl Sync for CodePages {}

impl CodePages {
    pub fn new(code: &[u8]) -> io::Result<Self> {
        let length = code.len();
        let writable = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_POPULATE;
        // SAFETY: this asks for fresh pages, wherever there is room.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, writable, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let pages = Self {
            start: start.cast(),
            length,
        };
        // SAFETY: the pages are writable, long enough, and known to no one else.
        let status = unsafe {
            pages.start.copy_from_nonoverlapping(code.as_ptr(), length);
            libc::mprotect(start, length, libc::PROT_READ | libc::PROT_EXEC)
        };
        if status != 0 {
            return Err(io::Error::last_os_error());
        }
        Ok(pages)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the pages are readable for as long as `self` lives.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }
}

impl Drop for CodePages {
    fn drop(&mut self) {
        // SAFETY: the pages are this value's own, and nothing runs them without borrowing it.
        unsafe { libc::munmap(self.start.cast(), self.length) };
    }
}
