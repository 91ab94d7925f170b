//! Drops the triangles that cannot be seen, and finds the tiles that the rest may touch.
//!
//! One lane is one triangle. Positions are integers in subpixels (1/256 of a pixel), from the framebuffer's corner.
//!
//! # Phases
//! 1. Rotate the triangle so that its provoking vertex is first, and read its positions.
//! 2. Take its signed area. Zero drops it; otherwise the sign gives the winding, which gives the facing.
//! 3. Find the pixels that its bounding box may cover. Pixel `p` has its centre at `256 p + 128`, and its samples
//!    within `reach` of that. So along an axis on which the triangle spans `min..=max`:
//!
//!    ```text
//!    first = ceil((min - 128 - reach) / 256)      last = floor((max - 128 + reach) / 256)
//!    ```
//!
//!    Cut to the scissor, an empty range drops the triangle. That also catches the small ones that fall between
//!    pixel centres.
//! 4. If any vertex has an [`Outcode`] in place of its x, the last two phases mean nothing. The triangle is dropped
//!    if all three vertices are outside one plane, and is otherwise left to the clipper.
//! 5. Pack the survivors together, and append them to the output.
//!
//! # Invariants
//! - Survivors keep their order, and have their provoking vertex first.
//! - A survivor that is not [`NEEDS_CLIPPING`] is clockwise on the screen, with an area that is not zero.

use std::sync::{Arc, OnceLock};

use super::project::Outcode;
use crate::jit::{Builder, Routine, Value, Var};
use crate::shader::fixed::call::{SHARED_ROUTINES, argument};
use crate::shader::fixed::idioms::{AXES, X, Y, byte_offset, read_only, writable};
use crate::shader::fixed::tile::{HALF_PIXEL, SUBPIXEL_BITS, TILE_BITS};
use crate::shader::fixed::triangle::{BACK_FACING, CORNERS, Extent, Sides};

/// Set in a survivor's first vertex offset if it must be clipped. Its winding is then as it came, and its
/// tiles mean nothing.
pub const NEEDS_CLIPPING: u32 = 2;
const _: () = assert!(BACK_FACING & NEEDS_CLIPPING == 0);

/// In [`Args::facing`], drops the triangles of that winding.
pub const CULLED: u32 = u32::MAX;

/// The indices of [`Args::facing`].
const CLOCKWISE: usize = 0;
const COUNTER_CLOCKWISE: usize = 1;

/// Where the last corner starts in a rectangle of four numbers: x, y, x, y.
const LAST_CORNER: usize = 2;

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// Three vertex numbers for each triangle, and valid ones up to a whole number of vectors.
    pub indices: *const u32,
    /// Four arrays, each `capacity` words long: the three vertex offsets of a `Triangle`, and then a byte each for
    /// the first tile's x and y and the last tile's x and y.
    pub survivors: *mut u32,
    /// Receives their number.
    pub count: *mut u32,
    pub capacity: u32,
    /// How many triangles to test.
    pub triangles: u32,
    /// The offset of the record of vertex number zero.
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

pub fn routine() -> &'static Routine {
    static ROUTINE: OnceLock<Arc<Routine>> = OnceLock::new();
    ROUTINE.get_or_init(|| SHARED_ROUTINES.get("cull", &(), build))
}

fn build(b: &Builder) {
    let survivor_count = b.var(0);
    let triangle_count = argument!(b, Args, triangles);
    b.for_range(0, triangle_count, b.lanes(), |first| {
        let triangle = b.add(first, b.lane_index());
        let verdict = cull(b, triangle);
        let survives = b.both(verdict.survives, b.slt(triangle, triangle_count));
        append(b, survives, verdict.words, survivor_count);
    });
    let count = writable(b, argument!(b, Args, *count));
    b.store(count, 0, b.get(survivor_count));
}

/// Appends each of `words` to its array of [`Args::survivors`], in the lanes that survive.
fn append(b: &Builder, survives: Value, words: [Value; 4], count: Var) {
    for (array, word) in (0u32..).zip(words) {
        let index = b.add(b.get(count), b.mul(argument!(b, Args, capacity), array));
        let offset = byte_offset::<u32>(b, index);
        let end = b.ptr_add(argument!(b, Args, *survivors), offset);
        b.write_vector(end, 0, b.compress(survives, word));
    }
    b.set(count, b.add(b.get(count), b.popcount(b.ballot(survives))));
}

/// What becomes of each lane's triangle.
struct Verdict {
    survives: Value,
    /// One for each array of [`Args::survivors`].
    words: [Value; 4],
}

fn cull(b: &Builder, triangle: Value) -> Verdict {
    let records = record_offsets(b, triangle);
    let positions = records.map(|record| {
        let vertices = read_only(b, argument!(b, Args, *vertices));
        b.load_words(vertices, record, AXES.len())
    });
    let x = positions.map(|position| position[X]);
    let y = positions.map(|position| position[Y]);

    let area = Sides::new(b, x, y).doubled_area(b);
    let clockwise = b.fgt(area, 0.0);
    let facing = b.select(
        clockwise,
        argument!(b, Args, facing[CLOCKWISE]),
        argument!(b, Args, facing[COUNTER_CLOCKWISE]),
    );
    let mut visible = b.both(b.fne(area, 0.0), b.ne(facing, CULLED));

    let mut tiles = b.constant(0);
    let extents = [Extent::of(b, x), Extent::of(b, y)];
    for axis in AXES {
        let pixels = pixel_range(b, extents[axis], axis);
        visible = b.both(visible, b.sle(pixels.min, pixels.max));
        let first_tile = tile_in_byte(b, pixels.min, axis);
        let last_tile = tile_in_byte(b, pixels.max, LAST_CORNER + axis);
        tiles = b.or(tiles, b.or(first_tile, last_tile));
    }

    let needs_clipping = b.slt(extents[X].min, Outcode::LIMIT);
    let rejected = is_outside_one_plane(b, x, extents[X]);
    let survives = b.select(needs_clipping, b.not(rejected), visible);

    let keeps_winding = b.either(clockwise, needs_clipping);
    let flags = b.select(needs_clipping, NEEDS_CLIPPING, facing);
    let [provoking, second, third] = records;
    let words = [
        b.or(provoking, flags),
        b.select(keeps_winding, second, third),
        b.select(keeps_winding, third, second),
        tiles,
    ];
    Verdict { survives, words }
}

/// The offsets of a triangle's vertex records, rotated to put the provoking one first. That keeps the winding.
fn record_offsets(b: &Builder, triangle: Value) -> [Value; 3] {
    let indices = read_only(b, argument!(b, Args, *indices));
    let offset = b.mul(triangle, size_of::<[u32; 3]>() as u32);
    let [first, second, third, _] = b.load_words(indices, offset, CORNERS.len());
    let as_given = [first, second, third];
    let rotated = [third, first, second];

    let provoking_last = b.ne(argument!(b, Args, provoking_last), 0);
    CORNERS.map(|corner| {
        let number = b.select(provoking_last, rotated[corner], as_given[corner]);
        let from_first = b.mul(number, argument!(b, Args, record_bytes));
        b.add(from_first, argument!(b, Args, first_record))
    })
}

/// The pixels within the scissor that may have a sample in an extent of subpixels.
fn pixel_range(b: &Builder, subpixels: Extent, axis: usize) -> Extent {
    let reach = argument!(b, Args, reach);
    let floor_to_pixel = |subpixel| b.sar(subpixel, SUBPIXEL_BITS);
    // Adding 255 first turns the floor into a ceiling, and 255 - 128 is 127.
    let first = floor_to_pixel(b.add(subpixels.min, b.sub(HALF_PIXEL - 1, reach)));
    let last = floor_to_pixel(b.sub(subpixels.max, b.sub(HALF_PIXEL, reach)));
    Extent {
        min: b.smax(first, argument!(b, Args, scissor[axis])),
        max: b.smin(last, argument!(b, Args, scissor[LAST_CORNER + axis])),
    }
}

/// The coordinate of a pixel's tile, in one byte of a word.
fn tile_in_byte(b: &Builder, pixel: Value, byte: usize) -> Value {
    b.shl(b.shr(pixel, TILE_BITS), byte as u32 * u8::BITS)
}

/// Whether every corner's `x` is an outcode, and they have a plane in common.
fn is_outside_one_plane(b: &Builder, x: [Value; 3], extent: Extent) -> Value {
    let all_outcodes = b.slt(extent.max, Outcode::LIMIT);
    let common_bits = b.and(b.and(x[0], x[1]), x[2]);
    b.both(all_outcodes, b.test(common_bits, Outcode::PLANES))
}
