//! Loads whose lanes probably lie in two short runs of memory, as the texels under two rows of pixels do.
//!
//! Each run is then read as a vector and permuted, which takes a third of a gather's instructions.

use crate::jit::builder::Builder;
use crate::jit::ir::{Access, Op, Type, Value, Width};

/// Tiles are too narrow for the hardware's prefetching. The memory this many runs on is asked for early.
const RUNS_AHEAD: u32 = 4;

/// `second` is the lane at which the second run starts, and the offsets differ by multiples of `stride`. `gather`
/// serves the vectors for which the guess is wrong.
pub fn load(
    b: &Builder,
    access: Access,
    [base, offsets]: [Value; 2],
    [second, stride]: [u32; 2],
    gather: impl FnOnce() -> [Value; 4],
) -> [Value; 4] {
    let starts = [0, second].map(|lane| b.extract(offsets, lane));
    let distances = starts.map(|start| b.sub(offsets, start));
    let distance = b.umin(distances[0], distances[1]);
    let is_beyond = |bytes: u32| b.emit(Op::Any, Type::Bool, &[b.uge(distance, bytes)]);
    let prefetch = || {
        let ahead = b.mul(b.sub(starts[1], starts[0]), RUNS_AHEAD);
        starts
            .into_iter()
            .for_each(|start| b.prefetch(b.ptr_add(base, b.add(start, ahead)), false));
    };
    // A run of such elements does not fit in a vector.
    if stride > 8 {
        b.when(b.not(is_beyond(b.lanes() * stride)), prefetch);
        return gather();
    }
    b.choose(is_beyond(b.lanes() * 4), gather, || {
        prefetch();
        let (in_first, index) = (b.eq(distance, distances[0]), b.shr(distance, 2));
        let word = |n: usize| {
            let [first, other] =
                starts.map(|start| b.read_vector(b.ptr_add(base, start), n * 4, access.memory));
            b.select(in_first, b.shuffle(first, index), b.shuffle(other, index))
        };
        let shift = b.shl(b.and(distance, 3), 3);
        std::array::from_fn(|n| match access.width {
            _ if n >= access.count.into() => b.constant(0),
            Width::Word if stride.is_multiple_of(4) => word(n),
            Width::Byte => b.and(b.shr(word(n), shift), 0xff),
            width => {
                let joined = b.or(
                    b.shr(word(n), shift),
                    b.shl(b.shl(word(n + 1), 1), b.xor(shift, 31)),
                );
                b.field(joined, 0, width as u32 * 8)
            }
        })
    })
}
