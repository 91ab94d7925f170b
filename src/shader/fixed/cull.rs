//! Drops the triangles that cannot be seen, and finds the tiles that the rest may touch.

use std::sync::{Arc, OnceLock};

use super::project::Outcode;
use super::setup::BACK_FACING;
use super::tile::{SUBPIXEL_BITS, SUBPIXELS, TILE_BITS};
use super::{SHARED, argument, doubled_area, extremes};
use crate::jit::{Builder, Memory, Routine, Value};

/// Set in a survivor's first vertex offset if it must be clipped. Its winding is then as it came, and its
/// tiles mean nothing.
pub const UNCLIPPED: u32 = 2;

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// Three vertex numbers for each triangle, and valid ones up to a whole number of vectors.
    pub indices: *const u32,
    /// Four arrays, each `capacity` words long: the three vertex offsets of a [`super::setup::Triangle`], and
    /// then a byte each for the first tile's x and y and the last tile's x and y.
    pub survivors: *mut u32,
    /// Receives their number.
    pub count: *mut u32,
    pub capacity: u32,
    pub triangles: u32,
    /// The offset of the record of vertex number zero, and the bytes of a record.
    pub first_record: u32,
    pub record_bytes: u32,
    /// The first and the last pixel that may be drawn: x, y, x, y.
    pub scissor: [i32; 4],
    /// As `tile::sample_reach`.
    pub reach: i32,
    /// For a clockwise triangle and then for a counter-clockwise one: zero, [`BACK_FACING`] or [`CULLED`].
    pub facing: [u32; 2],
    /// Not zero if the third vertex is the provoking one.
    pub provoking_last: u32,
}

pub const CULLED: u32 = u32::MAX;
const _: () = assert!(BACK_FACING & UNCLIPPED == 0);

pub fn routine() -> &'static Routine {
    static ROUTINE: OnceLock<Arc<Routine>> = OnceLock::new();
    ROUTINE.get_or_init(|| SHARED.get("cull", &(), build))
}

fn build(b: &Builder) {
    let kept = b.var(0);
    b.for_range(0, argument!(b, Args, triangles), b.lanes(), |first| {
        let triangle = b.add(first, b.lane_index());
        let (words, survives) = cull(b, triangle);
        let survives = b.both(survives, b.slt(triangle, argument!(b, Args, triangles)));
        for (word, array) in words.into_iter().zip(0u32..) {
            let at = b.shl(
                b.add(b.get(kept), b.mul(argument!(b, Args, capacity), array)),
                2,
            );
            b.write_vector(
                b.ptr_add(argument!(b, Args, *survivors), at),
                0,
                b.compress(survives, word),
            );
        }
        b.set(kept, b.add(b.get(kept), b.popcount(b.ballot(survives))));
    });
    b.store(
        b.trusted(argument!(b, Args, *count), Memory::Mutable),
        0,
        b.get(kept),
    );
}

fn cull(b: &Builder, triangle: Value) -> ([Value; 4], Value) {
    let numbers = b.load_words(
        b.trusted(argument!(b, Args, *indices), Memory::ReadOnly),
        b.mul(triangle, 12),
        3,
    );
    let offset = |number| {
        b.add(
            b.mul(number, argument!(b, Args, record_bytes)),
            argument!(b, Args, first_record),
        )
    };
    let last = b.ne(argument!(b, Args, provoking_last), 0);
    let offsets =
        [0, 1, 2].map(|corner| offset(b.select(last, numbers[(corner + 2) % 3], numbers[corner])));
    let corners = offsets.map(|at| {
        b.load_words(
            b.trusted(argument!(b, Args, *vertices), Memory::ReadOnly),
            at,
            2,
        )
    });
    let axes = [0, 1].map(|axis| corners.map(|corner| corner[axis]));

    let [x, y] =
        axes.map(|[first, others @ ..]| others.map(|other| b.int_to_float(b.sub(other, first))));
    let area = doubled_area(b, x, y);
    let clockwise = b.fgt(area, 0.0);
    let facing = b.select(
        clockwise,
        argument!(b, Args, facing[0]),
        argument!(b, Args, facing[1]),
    );
    let mut visible = b.both(b.fne(area, 0.0), b.ne(facing, CULLED));
    let mut tiles = b.constant(0);
    let extremes = axes.map(|axis| extremes(b, axis));
    for (axis, [least, most]) in extremes.into_iter().enumerate() {
        let reach = argument!(b, Args, reach);
        let low = b.sar(b.add(least, b.sub(SUBPIXELS / 2 - 1, reach)), SUBPIXEL_BITS);
        let high = b.sar(b.sub(most, b.sub(SUBPIXELS / 2, reach)), SUBPIXEL_BITS);
        let low = b.smax(low, argument!(b, Args, scissor[axis]));
        let high = b.smin(high, argument!(b, Args, scissor[2 + axis]));
        visible = b.both(visible, b.sle(low, high));
        let byte = |pixel, index: usize| b.shl(b.shr(pixel, TILE_BITS), index as u32 * 8);
        tiles = b.or(tiles, b.or(byte(low, axis), byte(high, 2 + axis)));
    }

    let unclipped = b.slt(extremes[0][0], Outcode::LEAST_INSIDE);
    let all_marked = b.slt(extremes[0][1], Outcode::LEAST_INSIDE);
    let shared_side = b.test(
        b.and(b.and(axes[0][0], axes[0][1]), axes[0][2]),
        Outcode::SIDES,
    );
    let survives = b.select(unclipped, b.not(b.both(all_marked, shared_side)), visible);
    let in_order = b.either(clockwise, unclipped);
    let [first, second, third] = offsets;
    let first = b.or(first, b.select(unclipped, UNCLIPPED, facing));
    (
        [
            first,
            b.select(in_order, second, third),
            b.select(in_order, third, second),
            tiles,
        ],
        survives,
    )
}
