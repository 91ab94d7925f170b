//! Lowers accesses whose lanes lie at constant distances from each other to vector accesses and permutes.
//!
//! The words that are accessed are covered by *chunks*: runs of memory as long as a vector. A load reads each chunk,
//! permutes its words into their lanes, and selects between the chunks. A store does the reverse. With four lanes
//! that each load every second word:
//!
//! ```text
//! memory     a . b . c . d
//! chunk 0    a . b .          permuted: a b . .
//! chunk 3          . c . d    permuted: . . c d    selected: a b c d
//! ```
//!
//! With one chunk, there is nothing to select:
//!
//! ```text
//! ; Before
//! %x = Load(Word, 1, ReadOnly, Trusted) Param(0), [28, 24, 20, 16, 12, 8, 4, 0], 0
//!
//! ; After
//! %chunk = ReadVector(ReadOnly, 0) Param(0), true
//! %x = Shuffle %chunk, [7, 6, 5, 4, 3, 2, 1, 0]
//! ```
//!
//! Accesses of four words for each lane have a quicker way, by transposing 4x4 matrices.
//!
//! # Invariants
//!
//! - No byte outside the [span](PatternAccess::span) is touched, so one bounds check covers the access. That is why
//!   the last chunk may overlap the one before.
//! - A store writes only the words that its lanes name.

use smallvec::{SmallVec, smallvec};

use super::machine::{Address, Elements, WORD_BYTES};
use crate::jit::builder::Builder;
use crate::jit::ir::{Access, LaneWords, MAX_LANES, Memory, Value, Width};

/// With more permutes than this, counting one for each chunk and element, a gather is as fast.
const MAX_LOAD_PERMUTES: usize = 12;
/// With more chunks than this, a scatter is as fast.
const MAX_STORE_CHUNKS: usize = 4;
/// With more chunks than this, four words for each lane are read lane by lane and transposed.
const MAX_VEC4_CHUNKS: usize = 2;
/// Offsets this far apart, in bytes, are not taken for a pattern.
const MAX_DISTANCE: u32 = 1 << 24;
const VEC4_BYTES: u32 = 4 * WORD_BYTES;

type PerChunk<T> = SmallVec<[T; 8]>;

pub struct PatternAccess<'a> {
    b: &'a Builder,
    access: Access,
    /// The least of the pattern's byte offsets, read as signed.
    lowest_offset: u32,
    /// Each lane's byte offset from the lowest.
    offsets: SmallVec<[u32; MAX_LANES]>,
    /// The first word of each chunk.
    chunks: PerChunk<u32>,
    /// From the first word accessed to just past the last.
    span_words: u32,
}

/// The layout.
impl<'a> PatternAccess<'a> {
    /// `None` if the lanes are too far apart, or are not aligned to each other.
    pub fn new(b: &'a Builder, pattern: &LaneWords, access: Access) -> Option<Self> {
        let pattern = &pattern[..b.lanes() as usize];
        let lowest_offset = *pattern.iter().min_by_key(|offset| offset.cast_signed())?;
        let offsets: SmallVec<[u32; MAX_LANES]> = pattern
            .iter()
            .map(|offset| offset.wrapping_sub(lowest_offset))
            .collect();
        let highest = *offsets.iter().max()?;
        if highest >= MAX_DISTANCE {
            return None;
        }

        let element_bytes = access.width as u32;
        let span = highest + element_bytes * u32::from(access.count);
        let is_aligned = |offset: &u32| offset.is_multiple_of(element_bytes);
        if !offsets.iter().all(is_aligned) || !span.is_multiple_of(WORD_BYTES) {
            return None;
        }
        let mut pattern = Self {
            b,
            access,
            lowest_offset,
            offsets,
            chunks: PerChunk::new(),
            span_words: span / WORD_BYTES,
        };
        pattern.chunks = pattern.cover_with_chunks();
        Some(pattern)
    }

    /// Starts a chunk at each word that the chunk before does not hold, or earlier if it would pass the span's end.
    fn cover_with_chunks(&self) -> PerChunk<u32> {
        let lanes = self.lanes();
        let mut words = Vec::with_capacity(self.offsets.len() * usize::from(self.access.count));
        for lane in 0..lanes {
            words.extend((0..self.element_count()).map(|element| self.word_of(lane, element)));
        }
        words.sort_unstable();

        let latest_start = self.span_words.saturating_sub(lanes);
        let mut chunks = PerChunk::new();
        for word in words {
            if chunks.last().is_none_or(|start| word >= start + lanes) {
                chunks.push(word.min(latest_start));
            }
        }
        chunks
    }

    /// Where the span starts, from the pattern's base.
    pub fn lowest_offset(&self) -> u32 {
        self.lowest_offset
    }

    /// The bytes from the first word accessed to just past the last.
    pub fn span(&self) -> u32 {
        self.span_words * WORD_BYTES
    }

    /// Whether lane n accesses just word n.
    pub fn is_contiguous(&self) -> bool {
        self.access.width == Width::Word && self.access.count == 1 && self.has_stride(WORD_BYTES)
    }

    pub fn is_fast_to_load(&self) -> bool {
        self.is_vec4() || self.chunks.len() * usize::from(self.access.count) <= MAX_LOAD_PERMUTES
    }

    pub fn is_fast_to_store(&self) -> bool {
        self.access.width == Width::Word
            && self.lanes_are_disjoint()
            && (self.is_vec4() || self.chunks.len() <= MAX_STORE_CHUNKS)
    }

    fn lanes_are_disjoint(&self) -> bool {
        let lane_bytes = self.element_count() * WORD_BYTES;
        let mut sorted = self.offsets.clone();
        sorted.sort_unstable();
        sorted
            .windows(2)
            .all(|pair| pair[1] - pair[0] >= lane_bytes)
    }

    fn lanes(&self) -> u32 {
        self.offsets.len() as u32
    }

    fn element_count(&self) -> u32 {
        self.access.count.into()
    }

    fn is_vec4(&self) -> bool {
        self.access.count == 4
    }

    fn has_stride(&self, stride: u32) -> bool {
        (0..self.lanes()).all(|lane| self.offsets[lane as usize] == lane * stride)
    }

    /// The word of the span that holds a lane's element.
    fn word_of(&self, lane: u32, element: u32) -> u32 {
        self.offsets[lane as usize] / WORD_BYTES + element
    }

    /// Transposing whole vectors of consecutive four-word elements leaves those of lane `n` in this lane.
    fn transposed_lane(&self, n: u32) -> u32 {
        let quads = self.lanes() / 4;
        n % quads * 4 + n / quads
    }
}

/// Loads. `start` points to the start of the span.
impl PatternAccess<'_> {
    /// `mask` must hold in all lanes, unless the pattern is contiguous.
    pub fn load(&self, start: Value, mask: Value, memory: Memory) -> Elements {
        if self.is_vec4() && self.has_stride(VEC4_BYTES) {
            self.load_packed_vec4s(start, memory)
        } else if self.is_vec4() && self.chunks.len() > MAX_VEC4_CHUNKS {
            self.load_spaced_vec4s(start, memory)
        } else {
            self.load_chunks(start, mask, memory)
        }
    }

    fn load_packed_vec4s(&self, start: Value, memory: Memory) -> Elements {
        let b = self.b;
        let lane_order = b.pattern(|lane| self.transposed_lane(lane));
        let vectors = [0, 1, 2, 3].map(|n| {
            Address::word(start, n * self.lanes()).read_vector(b, b.constant(true), memory)
        });
        b.transpose(vectors)
            .map(|element| b.shuffle(element, lane_order))
    }

    fn load_spaced_vec4s(&self, start: Value, memory: Memory) -> Elements {
        let b = self.b;
        let rows = [0, 1, 2, 3].map(|row| b.read_quads(&self.quad_pointers(start, row), 0, memory));
        b.transpose(rows)
    }

    fn load_chunks(&self, start: Value, mask: Value, memory: Memory) -> Elements {
        // The span may be shorter than a vector.
        let in_span = self.lanes_where(|lane| lane < self.span_words);
        let mut reader = ChunkReader {
            start,
            mask: self.b.both(mask, in_span),
            memory,
            vectors: smallvec![None; self.chunks.len()],
        };
        std::array::from_fn(|element| {
            if element < self.access.count.into() {
                let words = self.load_element(&mut reader, element as u32);
                self.extract_narrow(words)
            } else {
                self.b.constant(0)
            }
        })
    }

    /// In each lane, the word that holds its element.
    fn load_element(&self, reader: &mut ChunkReader, element: u32) -> Value {
        let b = self.b;
        let mut result = None;
        for (&chunk, vector) in self.chunks.iter().zip(&mut reader.vectors) {
            let index_in_chunk = |lane: u32| {
                let index = self.word_of(lane, element).checked_sub(chunk)?;
                (index < self.lanes()).then_some(index)
            };
            let mut indices = (0..self.lanes()).filter_map(index_in_chunk);
            let Some(first_index) = indices.next() else {
                continue;
            };
            let words = if indices.all(|index| index == first_index) {
                // All its lanes want one word, and a scalar read broadcasts that.
                Address::word(reader.start, chunk + first_index).read(b, Width::Word, reader.memory)
            } else {
                let vector = *vector.get_or_insert_with(|| {
                    Address::word(reader.start, chunk).read_vector(b, reader.mask, reader.memory)
                });
                self.permute(vector, |lane| index_in_chunk(lane).unwrap_or(lane))
            };
            let served = self.lanes_where(|lane| index_in_chunk(lane).is_some());
            result = Some(self.merge(result, served, words));
        }
        result.expect("the chunks hold every word")
    }

    /// Picks each lane's byte or half out of the word that holds it. For whole words, this folds to nothing.
    fn extract_narrow(&self, words: Value) -> Value {
        let b = self.b;
        let shifts = b.pattern(|lane| self.offsets[lane as usize] % WORD_BYTES * u8::BITS);
        b.field(b.shr(words, shifts), 0, self.access.width as u32 * u8::BITS)
    }
}

/// How the chunks of one load are read. Each is read when an element first needs it.
struct ChunkReader {
    start: Value,
    mask: Value,
    memory: Memory,
    vectors: PerChunk<Option<Value>>,
}

/// Stores. `start` points to the start of the span.
impl PatternAccess<'_> {
    /// Every lane must be active, unless the pattern is contiguous.
    pub fn store(&self, start: Value, active: Value, elements: &[Value]) {
        match *elements {
            [words] if self.is_contiguous() => {
                Address::word(start, 0).write_vector(self.b, active, words);
            }
            [x, y, z, w] if self.has_stride(VEC4_BYTES) => {
                self.store_packed_vec4s(start, [x, y, z, w]);
            }
            [x, y, z, w] => self.store_spaced_vec4s(start, [x, y, z, w]),
            _ => {
                for &chunk in &self.chunks {
                    self.store_chunk(start, chunk, elements);
                }
            }
        }
    }

    fn store_packed_vec4s(&self, start: Value, elements: Elements) {
        let b = self.b;
        // The inverse of the order in which a load finds the lanes.
        let lane_order = b.pattern(|lane| {
            (0..self.lanes())
                .find(|&n| self.transposed_lane(n) == lane)
                .unwrap_or(0)
        });
        let vectors = b.transpose(elements.map(|element| b.shuffle(element, lane_order)));
        for (n, vector) in (0..).zip(vectors) {
            Address::word(start, n * self.lanes()).write_vector(b, b.constant(true), vector);
        }
    }

    fn store_spaced_vec4s(&self, start: Value, elements: Elements) {
        let b = self.b;
        for (row, vector) in b.transpose(elements).into_iter().enumerate() {
            b.write_quads(&self.quad_pointers(start, row), 0, b.constant(true), vector);
        }
    }

    fn store_chunk(&self, start: Value, chunk: u32, elements: &[Value]) {
        let b = self.b;
        let mut vector = None;
        let mut mask = b.constant(false);
        for (element, &words) in (0..).zip(elements) {
            let writer_of = |index: u32| {
                (0..self.lanes()).find(|&lane| self.word_of(lane, element) == chunk + index)
            };
            let in_place = self.permute(words, |index| writer_of(index).unwrap_or(index));
            let written = self.lanes_where(|index| writer_of(index).is_some());
            vector = Some(self.merge(vector, written, in_place));
            mask = b.either(mask, written);
        }
        let vector = vector.expect("a store has an element");
        Address::word(start, chunk).write_vector(b, mask, vector);
    }
}

/// What loads and stores share.
impl PatternAccess<'_> {
    /// A constant mask.
    fn lanes_where(&self, holds: impl Fn(u32) -> bool) -> Value {
        let mut bits = 0u32;
        for lane in 0..self.lanes() {
            if holds(lane) {
                bits |= 1 << lane;
            }
        }
        self.b.lanes_of(bits)
    }

    /// Each lane takes the word of the lane that `source` gives for it.
    fn permute(&self, vector: Value, source: impl Fn(u32) -> u32) -> Value {
        let is_identity = (0..self.lanes()).all(|lane| source(lane) == lane);
        if is_identity {
            vector
        } else {
            self.b.shuffle(vector, self.b.pattern(source))
        }
    }

    /// `words` in the lanes of `mask`, and elsewhere what has been merged so far, if anything.
    fn merge(&self, so_far: Option<Value>, mask: Value, words: Value) -> Value {
        match so_far {
            Some(so_far) => self.b.select(mask, words, so_far),
            None => words,
        }
    }

    /// The address of lane `row` of each four lanes.
    fn quad_pointers(&self, start: Value, row: usize) -> Vec<Value> {
        let offsets = self.offsets.iter().skip(row).step_by(4);
        offsets
            .map(|&offset| self.b.ptr_add(start, offset))
            .collect()
    }
}
