//! The memory for vertex records. It is one range, so that any vertex is a 32-bit offset from one
//! pointer. `shader::fixed::varyings` lays a record out.
//!
//! The front end's threads each write records through a [`RecordAllocator`] of their own. The
//! tiles then read them all through the shared [`Arena`].
//!
//! ```text
//! |            all threads             |       one job at a time      |
//! | up to the limit | a step for each  |  up to the limit  | one step |
//! |           the common part          |          the reserve         |
//! ```
//!
//! A thread works in *steps*, each of which allocates at most [`STEP_BYTES`], and starts one only
//! while its part is within its limit. So an allocation in a step cannot fail. A job that finds the
//! common part full pauses, and goes on in the reserve once all that came before it is drawn.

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

/// The most that a thread may allocate after [`RecordAllocator::has_room_for_step`].
pub const STEP_BYTES: usize = 8 << 20;
/// What a step may take from the arena, with the unused ends of its chunks.
const STEP_ROOM: usize = STEP_BYTES + 2 * CHUNK_BYTES;
/// It holds the output of any one run of a stage.
const RESERVE_LIMIT: usize = 64 << 20;
/// Routines take an offset to be signed.
const MAX_BYTES: usize = 1 << 31;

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

/// A range of an arena, which is handed out from its start.
struct Part {
    start: usize,
    /// No step starts once `next` has passed this.
    limit: usize,
    end: usize,
    /// The first byte that no allocator has.
    next: AtomicUsize,
}

impl Part {
    fn new(start: usize, limit_bytes: usize, threads: usize) -> Self {
        let limit = start + limit_bytes;
        Self {
            start,
            limit,
            end: limit + threads * STEP_ROOM,
            next: AtomicUsize::new(start),
        }
    }

    /// Hands out a range of at least `bytes` bytes, unless that would pass `bound`.
    fn take_chunk(&self, bytes: usize, bound: usize) -> Option<Range<usize>> {
        let bytes = bytes.max(CHUNK_BYTES).next_multiple_of(CACHE_LINE_BYTES);
        let advance = |start: usize| Some(start + bytes).filter(|&end| end <= bound);
        let order = Ordering::Relaxed;
        let start = self.next.try_update(order, order, advance).ok()?;
        Some(start..start + bytes)
    }
}

/// Address space that costs nothing until it is written.
pub struct Arena {
    /// The start of the mapping.
    base: *mut u8,
    _mapping: Mapping,
    common: Part,
    reserve: Part,
}

// SAFETY: the arena owns its mapping, and hands each part of it to one thread at a time.
unsafe impl Send for Arena {}
// SAFETY: as above.
unsafe impl Sync for Arena {}

impl Arena {
    /// An arena for so many threads, whose jobs pause once they have taken `limit_bytes` together.
    pub fn new(limit_bytes: usize, threads: usize) -> Self {
        let (common, reserve) = Self::parts(limit_bytes, threads);
        let size = reserve.end;
        assert!(size <= MAX_BYTES);
        let Ok(mapping) = Mapping::private(size as u64) else {
            panic!("no address space for {size} bytes of vertices")
        };
        Self {
            base: std::ptr::with_exposed_provenance_mut(mapping.address() as usize),
            _mapping: mapping,
            common,
            reserve,
        }
    }

    /// The address space that [`Self::new`] takes.
    pub fn size(limit_bytes: usize, threads: usize) -> usize {
        let (_, reserve) = Self::parts(limit_bytes, threads);
        reserve.end
    }

    fn parts(limit_bytes: usize, threads: usize) -> (Part, Part) {
        let common = Part::new(0, limit_bytes, threads);
        let reserve = Part::new(common.end, RESERVE_LIMIT, 1);
        (common, reserve)
    }

    pub fn base(&self) -> *const u8 {
        self.base
    }

    /// What has been handed out of the common part.
    pub fn bytes_taken(&self) -> usize {
        self.common.next.load(Ordering::Relaxed)
    }

    /// Every [`RecordAllocator`] must have been dropped, which the exclusive borrow shows.
    pub fn reset(&mut self) {
        *self.common.next.get_mut() = 0;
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
        assert!(offset as usize + words * 4 <= self.reserve.end && offset.is_multiple_of(4));
        self.base.wrapping_add(offset as usize).cast()
    }
}

/// One thread's bump allocator in an arena. It must be given only offsets that it allocated itself.
pub struct RecordAllocator<'a> {
    pub arena: &'a Arena,
    part: &'a Part,
    /// The bytes that are left of its latest chunk.
    free: Range<usize>,
}

impl<'a> RecordAllocator<'a> {
    pub fn new(arena: &'a Arena) -> Self {
        Self {
            arena,
            part: &arena.common,
            free: 0..0,
        }
    }

    #[inline]
    pub fn has_room_for_step(&self) -> bool {
        self.part.next.load(Ordering::Relaxed) <= self.part.limit
    }

    /// Goes on in the reserve, and takes all of that back but for the records before `live_end`.
    ///
    /// # Safety
    /// No other allocator may use the reserve from now until this one is done, and nothing may read
    /// the records that are taken back.
    pub unsafe fn restart_in_reserve(&mut self, live_end: Option<RecordOffset>) {
        let reserve = &self.arena.reserve;
        let live_end = live_end.map_or(0, RecordOffset::bytes);
        let next = live_end
            .max(reserve.start)
            .next_multiple_of(CACHE_LINE_BYTES);
        reserve.next.store(next, Ordering::Relaxed);
        self.part = reserve;
        self.free = 0..0;
    }

    /// As [`Self::allocate`], but outside any step. It fails if the words would pass the limit.
    #[inline]
    pub fn try_allocate(&mut self, words: usize) -> Option<RecordOffset> {
        let bytes = words * WORD_BYTES;
        // The rest of a step's chunk may lie past the limit. Words there would keep all before them from being reused.
        if self.free.len() < bytes || self.free.start + bytes > self.part.limit {
            self.free = self.part.take_chunk(bytes, self.part.limit)?;
        }
        Some(self.allocate(words))
    }

    /// Allocates `words` words of a step, a multiple of four, with no particular contents.
    pub fn allocate(&mut self, words: usize) -> RecordOffset {
        let bytes = words * WORD_BYTES;
        if self.free.len() < bytes {
            let chunk = self.part.take_chunk(bytes, self.part.end);
            self.free = chunk.expect("every thread has room for a step");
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

#[cfg(test)]
mod tests {
    use super::{Arena, CHUNK_BYTES, RecordAllocator, WORD_BYTES};

    #[test]
    fn the_rest_of_a_chunk_past_the_limit_serves_steps_only() {
        let arena = Arena::new(CHUNK_BYTES, 1);
        let mut allocator = RecordAllocator::new(&arena);
        assert!(allocator.try_allocate(CHUNK_BYTES / WORD_BYTES).is_some());
        assert!(allocator.has_room_for_step());
        allocator.allocate(4);
        assert_eq!(allocator.try_allocate(4), None);
    }
}
