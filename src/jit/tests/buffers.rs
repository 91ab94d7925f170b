//! Buffers between guard pages, so that a stray access ends the test.
//!
//! ```text
//! | guard | .....0 | guard | .....1 | guard | 2..... | guard | 3..... | guard |
//! ```
//!
//! Each parameter has a mapping. The first two buffers end where their mappings do, and the others start there.

use std::{array, ptr, slice};

use super::random::Random;
use crate::jit::ir::PARAMS;

/// The size of the buffers that accesses are checked against.
pub const CHECKED_BYTES: u32 = 1024;
/// The size of each mapping and guard, and of the last buffer, which takes results. It is a multiple of every page
/// size.
pub const MAPPED_BYTES: usize = 1 << 16;
const TOTAL_BYTES: usize = (2 * PARAMS + 1) * MAPPED_BYTES;

pub struct Buffers {
    first_guard: *mut u8,
}

impl Buffers {
    /// Buffers whose checked bytes are filled from the seed.
    pub fn new(seed: u64) -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: this makes a fresh mapping.
        let start =
            unsafe { libc::mmap(ptr::null_mut(), TOTAL_BYTES, libc::PROT_NONE, flags, -1, 0) };
        assert_ne!(start, libc::MAP_FAILED);
        let buffers = Self {
            first_guard: start.cast(),
        };

        let mut random = Random::new(seed);
        for param in 0..PARAMS {
            let access = libc::PROT_READ | libc::PROT_WRITE;
            // SAFETY: the range is part of the fresh mapping.
            let status =
                unsafe { libc::mprotect(buffers.mapping(param).cast(), MAPPED_BYTES, access) };
            assert_eq!(status, 0);
            let first_word = buffers.buffer(param).cast::<u32>();
            // SAFETY: the buffer is aligned, and lies in the range that was just made writable.
            let words =
                unsafe { slice::from_raw_parts_mut(first_word, CHECKED_BYTES as usize / 4) };
            words.fill_with(|| random.word());
        }
        buffers
    }

    pub fn params(&self) -> [*const u8; PARAMS] {
        array::from_fn(|param| self.buffer(param).cast_const())
    }

    /// Describes the first word that is not as expected.
    pub fn first_difference(&self, expected: &Self) -> Option<String> {
        let param = (0..PARAMS).find(|&param| self.words(param) != expected.words(param))?;
        let got = self.words(param);
        let wanted = expected.words(param);
        let index = (0..got.len()).find(|&index| got[index] != wanted[index])?;
        Some(format!(
            "buffer {param} has {:#x} at byte {} of its mapping, not {:#x}",
            got[index],
            index * 4,
            wanted[index]
        ))
    }

    fn mapping(&self, param: usize) -> *mut u8 {
        self.first_guard
            .wrapping_add((2 * param + 1) * MAPPED_BYTES)
    }

    fn buffer(&self, param: usize) -> *mut u8 {
        let start = match param {
            0 | 1 => MAPPED_BYTES - CHECKED_BYTES as usize,
            _ => 0,
        };
        self.mapping(param).wrapping_add(start)
    }

    /// The whole of a parameter's mapping.
    fn words(&self, param: usize) -> &[u32] {
        // SAFETY: the mapping is readable and aligned, and no routine is running.
        unsafe { slice::from_raw_parts(self.mapping(param).cast(), MAPPED_BYTES / 4) }
    }
}

impl Drop for Buffers {
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own.
        unsafe { libc::munmap(self.first_guard.cast(), TOTAL_BYTES) };
    }
}
