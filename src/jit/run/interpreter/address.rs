//! Host addresses, and every access that the interpreter makes through one.

use std::sync::atomic::{AtomicU32, Ordering};
use std::{mem, ptr};

use crate::jit::ir::{HostFn, LaneWords, MAX_LANES, Sharing, Width};

/// An address that a function has computed. Making one is safe; each access needs the caller's word that the
/// function's own accesses are valid. No access needs alignment, unless it says so.
#[derive(Clone, Copy)]
pub struct Address(usize);

impl Address {
    pub fn new(exposed: usize) -> Self {
        Self(exposed)
    }

    pub fn of<T>(pointer: *const T) -> Self {
        Self(pointer.expose_provenance())
    }

    /// A cell holds an address in its first two words, the low one first.
    #[inline]
    pub fn from_cell(words: &LaneWords) -> Self {
        Self((u64::from(words[1]) << 32 | u64::from(words[0])) as usize)
    }

    #[inline]
    pub fn to_cell(self) -> LaneWords {
        Self::cell_of_words(self.0 as u32, (self.0 as u64 >> 32) as u32)
    }

    #[inline]
    pub fn cell_of_words(low: u32, high: u32) -> LaneWords {
        let mut words = [0; MAX_LANES];
        words[0] = low;
        words[1] = high;
        words
    }

    #[inline]
    pub fn displaced(self, bytes: i32) -> Self {
        Self(self.0.wrapping_add_signed(bytes as isize))
    }

    #[inline]
    pub fn plus_bytes(self, bytes: usize) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    #[inline]
    pub fn plus_words(self, words: usize) -> Self {
        self.plus_bytes(words * size_of::<u32>())
    }

    fn pointer<T>(self) -> *mut T {
        ptr::with_exposed_provenance_mut(self.0)
    }

    /// # Safety
    /// The element must be readable.
    #[inline]
    pub unsafe fn read(self, width: Width) -> u32 {
        // SAFETY: the caller vouches for the element.
        unsafe {
            match width {
                Width::Byte => self.pointer::<u8>().read().into(),
                Width::Half => self.pointer::<u16>().read_unaligned().into(),
                Width::Word => self.pointer::<u32>().read_unaligned(),
            }
        }
    }

    /// # Safety
    /// The element must be writable.
    #[inline]
    pub unsafe fn write(self, width: Width, word: u32) {
        // SAFETY: the caller vouches for the element.
        unsafe {
            match width {
                Width::Byte => self.pointer::<u8>().write(word as u8),
                Width::Half => self.pointer::<u16>().write_unaligned(word as u16),
                Width::Word => self.pointer::<u32>().write_unaligned(word),
            }
        }
    }

    /// Replaces a word with what `next` makes of it, and gives the old one.
    ///
    /// # Safety
    /// The word must be readable and writable.
    pub unsafe fn update(self, sharing: Sharing, next: impl Fn(u32) -> u32) -> u32 {
        let is_aligned = self.0.is_multiple_of(align_of::<AtomicU32>());
        // SAFETY: the caller vouches for the word, and it is used as an atomic only if it is aligned.
        unsafe {
            if sharing == Sharing::Device && is_aligned {
                let word = AtomicU32::from_ptr(self.pointer());
                return word.update(Ordering::SeqCst, Ordering::SeqCst, next);
            }
            let old = self.read(Width::Word);
            self.write(Width::Word, next(old));
            old
        }
    }

    /// # Safety
    /// This must be the address of a live `AtomicU32`.
    pub unsafe fn is_flag_set(self) -> bool {
        // SAFETY: the caller vouches for the flag.
        let flag = unsafe { AtomicU32::from_ptr(self.pointer()) };
        flag.load(Ordering::Relaxed) != 0
    }

    /// # Safety
    /// This must be the address of a [`HostFn`] that is safe to call with these arguments.
    pub unsafe fn call(self, [a, b, c]: [Address; 3]) {
        // SAFETY: the caller vouches for the function and its arguments.
        unsafe {
            let function = mem::transmute::<*mut u8, HostFn>(self.pointer());
            function(a.pointer(), b.pointer(), c.pointer());
        }
    }
}
