//! The memory for vertex records. It is one range, so that any vertex is a 32-bit offset from one
//! pointer. `shader::fixed::varyings` lays a record out.
//!
//! The front end's threads each write records through a [`RecordAllocator`] of their own. The
//! tiles then read them all through the shared [`Arena`].

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::cpu::{prefetch_to_read, prefetch_to_write};
use crate::os::Mapping;

const WORD_BYTES: usize = size_of::<u32>();
const CACHE_LINE_BYTES: usize = 64;
/// What a thread takes at a time, unless it needs more.
const CHUNK_BYTES: usize = 256 << 10;
/// How far beyond a new record memory is prefetched, so that it has arrived when it is written.
const PREFETCH_BYTES: usize = 1024;

/// Where a vertex record lies in its arena, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordOffset(pub u32);

impl RecordOffset {
    #[inline]
    pub fn plus_words(self, words: u32) -> Self {
        Self(self.0 + words * WORD_BYTES as u32)
    }

    #[inline]
    fn bytes(self) -> usize {
        self.0 as usize
    }
}

/// Address space that costs nothing until it is written.
pub struct Arena {
    /// The start of the mapping.
    base: *mut u8,
    _mapping: Mapping,
    size: usize,
    /// The bytes that have been handed to allocators.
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

    pub fn bytes_taken(&self) -> usize {
        self.taken.load(Ordering::Relaxed)
    }

    /// Every [`RecordAllocator`] must have been dropped, which the exclusive borrow shows.
    pub fn reset(&mut self) {
        *self.taken.get_mut() = 0;
    }

    /// Starts to bring a record into the cache. Another core may have written it, long ago.
    #[inline]
    pub fn prefetch(&self, record: RecordOffset) {
        prefetch_to_read(self.base.wrapping_add(record.bytes()));
    }

    /// The x and y of a finished record, in subpixels.
    pub fn position(&self, record: RecordOffset) -> [i32; 2] {
        // SAFETY: the words are in the mapping, and finished records do not change.
        unsafe { self.pointer(record, 2).cast::<[i32; 2]>().read() }
    }

    /// A pointer to words that are checked to lie in the mapping.
    fn pointer(&self, offset: RecordOffset, words: usize) -> *mut u32 {
        let offset = offset.0;
        assert!(offset as usize + words * 4 <= self.size && offset.is_multiple_of(4));
        self.base.wrapping_add(offset as usize).cast()
    }

    /// Hands out a range of at least `bytes` bytes.
    #[inline]
    fn take_chunk(&self, bytes: usize) -> Range<usize> {
        let bytes = bytes.max(CHUNK_BYTES).next_multiple_of(CACHE_LINE_BYTES);
        let start = self.taken.fetch_add(bytes, Ordering::Relaxed);
        assert!(
            start + bytes <= self.size,
            "the memory for vertices is exhausted"
        );
        start..start + bytes
    }
}

/// One thread's bump allocator in an arena. It must be given only offsets that it allocated itself.
pub struct RecordAllocator<'a> {
    pub arena: &'a Arena,
    /// The bytes that are left of its latest chunk.
    free: Range<usize>,
}

impl<'a> RecordAllocator<'a> {
    pub fn new(arena: &'a Arena) -> Self {
        Self { arena, free: 0..0 }
    }

    /// Allocates `words` words, a multiple of four, with no particular contents.
    pub fn allocate(&mut self, words: usize) -> RecordOffset {
        let bytes = words * WORD_BYTES;
        if self.free.len() < bytes {
            self.free = self.arena.take_chunk(bytes);
        }
        let start = self.free.start;
        prefetch_to_write(self.arena.base.wrapping_add(start + PREFETCH_BYTES));
        self.free.start += bytes;
        RecordOffset(start as u32)
    }

    /// Takes back an allocation, if it was the latest.
    pub fn release(&mut self, offset: RecordOffset, words: usize) {
        if offset.bytes() + words * WORD_BYTES == self.free.start {
            self.free.start = offset.bytes();
        }
    }

    pub fn get(&self, offset: RecordOffset, words: usize) -> &[u32] {
        // SAFETY: the words are in the mapping, and belong to this allocator.
        unsafe { std::slice::from_raw_parts(self.arena.pointer(offset, words), words) }
    }

    pub fn get_mut(&mut self, offset: RecordOffset, words: usize) -> &mut [u32] {
        // SAFETY: the words are in the mapping, and belong to this allocator, which is borrowed
        // exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.arena.pointer(offset, words), words) }
    }

    pub fn copy(&mut self, from: RecordOffset, to: RecordOffset, words: usize) {
        let from = self.arena.pointer(from, words);
        let to = self.arena.pointer(to, words);
        // SAFETY: both ranges are in the mapping, and belong to this allocator.
        unsafe { std::ptr::copy(from, to, words) }
    }
}
