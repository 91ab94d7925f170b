//! The memory for vertex records. It is one range, so that any vertex is a 32-bit offset from one pointer.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::cpu::{prefetch_to_read, prefetch_to_write};
use crate::os::Mapping;

/// What a thread takes at a time, unless it needs more.
const CHUNK: usize = 256 << 10;
/// How far beyond a new record the memory is asked for, so that it has arrived when it is written.
const BYTES_AHEAD: usize = 1024;

/// Address space that costs nothing until it is written.
pub struct Arena {
    /// The start of the mapping.
    base: *mut u8,
    _mapping: Mapping,
    size: usize,
    taken: AtomicUsize,
}

// SAFETY: the arena owns its mapping, and hands each part of it to one thread at a time.
unsafe impl Send for Arena {}
// SAFETY: as above.
unsafe impl Sync for Arena {}

impl Arena {
    pub fn new(size: usize) -> Self {
        let Ok(mapping) = Mapping::private(size as u64) else {
            panic!("no address space for {size} bytes of vertices")
        };
        Self {
            base: std::ptr::with_exposed_provenance_mut(mapping.address() as usize),
            _mapping: mapping,
            size,
            taken: AtomicUsize::new(0),
        }
    }

    pub fn base(&self) -> *const u8 {
        self.base
    }

    pub fn taken(&self) -> usize {
        self.taken.load(Ordering::Relaxed)
    }

    /// Every [`Records`] must have been dropped, which the exclusive borrow shows.
    pub fn reset(&mut self) {
        *self.taken.get_mut() = 0;
    }

    fn pointer(&self, offset: u32, words: usize) -> *mut u32 {
        assert!(offset as usize + words * 4 <= self.size && offset.is_multiple_of(4));
        self.base.wrapping_add(offset as usize).cast()
    }

    /// Starts to bring a record into the cache. Another core may have written it, long ago.
    #[inline]
    pub fn prefetch(&self, offset: u32) {
        prefetch_to_read(self.base.wrapping_add(offset as usize));
    }

    /// The x and y of a finished vertex record.
    pub fn position(&self, offset: u32) -> [i32; 2] {
        // SAFETY: the words are in the mapping, and finished records do not change.
        unsafe { self.pointer(offset, 2).cast::<[i32; 2]>().read() }
    }
}

/// One thread's share of an arena. It must be given only the offsets that it allocated itself.
pub struct Records<'a> {
    pub arena: &'a Arena,
    free: Range<usize>,
}

impl<'a> Records<'a> {
    pub fn new(arena: &'a Arena) -> Self {
        Self { arena, free: 0..0 }
    }

    /// The offset of `words` words, a multiple of four, with no particular contents.
    pub fn allocate(&mut self, words: usize) -> u32 {
        if self.free.len() < words * 4 {
            let bytes = (words * 4).max(CHUNK).next_multiple_of(64);
            let start = self.arena.taken.fetch_add(bytes, Ordering::Relaxed);
            assert!(
                start + bytes <= self.arena.size,
                "the memory for vertices is exhausted"
            );
            self.free = start..start + bytes;
        }
        prefetch_to_write(self.arena.base.wrapping_add(self.free.start + BYTES_AHEAD));
        self.free.start += words * 4;

        (self.free.start - words * 4) as u32
    }

    /// Takes back an allocation, if it was the latest.
    pub fn release(&mut self, offset: u32, words: usize) {
        if offset as usize + words * 4 == self.free.start {
            self.free.start = offset as usize;
        }
    }

    pub fn get(&self, offset: u32, words: usize) -> &[u32] {
        // SAFETY: the words are in the mapping, and belong to this share.
        unsafe { std::slice::from_raw_parts(self.arena.pointer(offset, words), words) }
    }

    pub fn get_mut(&mut self, offset: u32, words: usize) -> &mut [u32] {
        // SAFETY: the words are in the mapping, and belong to this share, which is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.arena.pointer(offset, words), words) }
    }

    pub fn copy(&mut self, from: u32, to: u32, words: usize) {
        // SAFETY: both ranges are in the mapping, and belong to this share.
        unsafe {
            std::ptr::copy(
                self.arena.pointer(from, words),
                self.arena.pointer(to, words),
                words,
            )
        }
    }
}
