//! Sleeping on a word of memory, which other processes may have mapped too.

use std::ptr;
use std::sync::atomic::AtomicU32;

/// Sleeps until [`wake_all`], unless the word no longer holds `seen`. It may also return for no reason.
pub fn sleep_while_equal(word: &AtomicU32, seen: u32) {
    let no_timeout = ptr::null::<libc::timespec>();
    // SAFETY: the kernel only reads the word.
    unsafe {
        libc::syscall(
            libc::SYS_futex,
            word.as_ptr(),
            libc::FUTEX_WAIT,
            seen,
            no_timeout,
        )
    };
}

/// Wakes the threads of every process that sleep on the word.
pub fn wake_all(word: &AtomicU32) {
    // SAFETY: the kernel uses only the word's address.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, i32::MAX) };
}
