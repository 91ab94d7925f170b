//! Lowers loads whose lanes probably lie in two short runs of memory, as the texels under two rows of pixels do.
//!
//! Each run is then read as a vector and permuted, which takes a third of a gather's instructions. The two runs are
//! the load's *window*.
//!
//! ```text
//! ; Before
//! second_row 4
//! %x = Load(Word, 1, ReadOnly, Padded(4)) Param(0), %offset, 0
//!
//! ; After
//! %start0 = Extract %offset, 0
//! %start1 = Extract %offset, 4
//! ...
//! If %misses
//!   %gathered = Gather(Word, 1, ReadOnly) Param(0), %offset, true
//!   Set x, %gathered
//! Else
//!   ...
//!   %words0 = Shuffle %run0, %word_index
//!   %words1 = Shuffle %run1, %word_index
//!   %picked = Select %in_first_run, %words0, %words1
//!   Set x, %picked
//! End
//! %x = Get x
//! ```
//!
//! # Phases
//!
//! 1. Each run starts at the offset of its row's first lane. Each lane finds its distance from the nearer start.
//! 2. If any lane is a vector's length or more from both, the load is a gather after all.
//! 3. Otherwise the runs further down the image are prefetched, and each lane picks its word from the two vectors.
//!
//! # Invariants
//!
//! - The rows are only a hint: the result is the gather's for any offsets.
//! - The load's bounds are [`Bounds::Padded`], which is what allows whole vectors to be read from any lane's offset.

use super::machine::{Elements, WORD_BYTES, any_lane};
use crate::jit::builder::Builder;
use crate::jit::ir::{Access, Bounds, Value, Width};

/// Tiles are too narrow for the hardware's prefetching, so the memory this many runs on is asked for early.
const PREFETCH_RUNS_AHEAD: u32 = 4;
/// A run of texels that are more bytes apart than this does not fit in a vector.
const MAX_STRIDE: u32 = 8;

pub struct Window<'a> {
    b: &'a Builder,
    access: Access,
    base: Value,
    /// The offsets differ by multiples of this many bytes.
    stride: u32,
    /// The offset at which each run starts.
    starts: [Value; 2],
    /// The bytes to each lane's offset from the first start. It wraps, so an offset before the start is far from it.
    first_distance: Value,
    /// The same, from the nearer start.
    distance: Value,
}

impl<'a> Window<'a> {
    /// `None`, with nothing emitted, unless the memory is padded and the function's lanes form two rows.
    pub fn of(b: &'a Builder, access: Access, base: Value, offsets: Value) -> Option<Self> {
        let Bounds::Padded { stride } = access.bounds else {
            return None;
        };
        let second_row = b.function().second_row?;
        let starts = [0, second_row].map(|lane| b.extract(offsets, lane));
        let [first_distance, second_distance] = starts.map(|start| b.sub(offsets, start));
        Some(Self {
            b,
            access,
            base,
            stride: stride.into(),
            starts,
            first_distance,
            distance: b.umin(first_distance, second_distance),
        })
    }

    /// `gather` serves the vectors that do not lie in the window.
    pub fn load(&self, gather: impl FnOnce() -> Elements) -> Elements {
        let b = self.b;
        if self.stride > MAX_STRIDE {
            let lies_in_runs = b.not(self.any_lane_beyond(b.lanes() * self.stride));
            b.when(lies_in_runs, || self.prefetch());
            return gather();
        }
        let misses = self.any_lane_beyond(b.lanes() * WORD_BYTES);
        b.choose(misses, gather, || {
            self.prefetch();
            self.read_elements()
        })
    }

    /// Whether some lane is `bytes` or more from both starts.
    fn any_lane_beyond(&self, bytes: u32) -> Value {
        any_lane(self.b, self.b.uge(self.distance, bytes))
    }

    fn prefetch(&self) {
        let b = self.b;
        let row_pitch = b.sub(self.starts[1], self.starts[0]);
        let ahead = b.mul(row_pitch, PREFETCH_RUNS_AHEAD);
        for start in self.starts {
            b.prefetch_to_read(b.ptr_add(self.base, b.add(start, ahead)));
        }
    }

    fn read_elements(&self) -> Elements {
        let b = self.b;
        let in_first_run = b.eq(self.distance, self.first_distance);
        let word_index = b.shr(self.distance, WORD_BYTES.ilog2());
        let byte_in_word = b.and(self.distance, WORD_BYTES - 1);
        let shift = b.shl(byte_in_word, u8::BITS.ilog2());
        let word = |n: usize| self.read_word(in_first_run, word_index, n);

        std::array::from_fn(|n| match self.access.width {
            _ if n >= self.access.count.into() => b.constant(0),
            Width::Word if self.stride.is_multiple_of(WORD_BYTES) => word(n),
            Width::Byte => b.and(b.shr(word(n), shift), 0xff),
            // The element may straddle two words.
            width => {
                let low = b.shr(word(n), shift);
                // This shifts by `32 - shift`, in two steps, since a count of 32 would be taken for 0.
                let high = b.shl(b.shl(word(n + 1), 1), b.xor(shift, u32::BITS - 1));
                b.field(b.or(low, high), 0, width as u32 * u8::BITS)
            }
        })
    }

    /// In each lane, the word that lies `n` after word `word_index` of its run.
    fn read_word(&self, in_first_run: Value, word_index: Value, n: usize) -> Value {
        let b = self.b;
        let disp = n * WORD_BYTES as usize;
        let runs = self
            .starts
            .map(|start| b.read_vector(b.ptr_add(self.base, start), disp, self.access.memory));
        let [first, second] = runs.map(|run| b.shuffle(run, word_index));
        b.select(in_first_run, first, second)
    }
}
