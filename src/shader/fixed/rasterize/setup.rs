//! Triangle setup: from a batch of binned triangles to the [`Column`]s that coverage and shading read.
//!
//! One lane is one triangle. Positions are integers in subpixels (1/256 of a pixel), counted from the centre of the
//! tile's first pixel, so that pixel `p` has its centre at `256 p`.
//!
//! # Phases
//! 1. Load the three vertices, and rotate them so that the one farthest from the eye is first.
//! 2. Find the bounding box and the edge functions, for coverage.
//! 3. Find the slopes of depth and of the barycentric coordinates, for interpolation (`slopes.rs`).
//!
//! # Edge functions
//! As in Pineda, "A Parallel Algorithm for Polygon Rasterization" (1988), the edge from `a` to `b` has a function
//! of the point `s` that is positive on the triangle's side:
//!
//! ```text
//! E(s) = step · (s - a) + bias        step = (a.y - b.y, b.x - a.x)
//! ```
//!
//! `bias` is 0 on top and left edges and -1 on the others, so that "inside" is always `E >= 0`. `E` takes about 48
//! bits, but only its sign matters, and `floor(E / 256)` has the same sign. That is the function that the columns
//! hold, and it gains exactly `step` for each pixel. With `-a` split into `256 pixels + rest`:
//!
//! ```text
//! floor(E(256 p) / 256) = step · p  +  step · pixels  +  floor((step · rest + bias) / 256)
//!                         ^ coverage   ^ setup: the function at the tile's first pixel
//! ```
//!
//! # Invariants
//! - Triangles are clockwise, and their areas are not zero.
//! - Vertices are less than 2^23 subpixels apart, so within a tile an edge function changes by less than 2^30. One
//!   that starts beyond ±2^30 keeps its sign all over the tile, and is clamped there. That lets coverage be exact
//!   in 32 bits.
//! - A sample on an edge that two triangles share belongs to exactly one of them.

use std::sync::Arc;

use super::slopes::Shape;
use crate::jit::{Builder, Routine, Value};
use crate::shader::fixed::call::{SHARED_ROUTINES, argument};
use crate::shader::fixed::idioms::{AXES, X, Y, byte_offset, read_only};
pub use crate::shader::fixed::tile::Column;
use crate::shader::fixed::tile::{
    EDGES, HALF_PIXEL, Origin, SUBPIXEL_BITS, SUBPIXELS, SUBPIXELS_PER_SIXTEENTH, Slope, TILE_SIDE,
    block_width, sample_offsets, sample_reach,
};
pub use crate::shader::fixed::triangle::{BACK_FACING, Triangle};
use crate::shader::fixed::triangle::{CORNERS, Extent, Sides};
use crate::shader::fixed::vertex_record::HEADER_WORDS;

/// An edge function of this size keeps its sign all over a tile.
const FAR: f32 = (1 << 30) as f32;
/// An arithmetic shift by this gives -1 for a negative word, and 0 for any other.
const SIGN_SHIFT: u32 = 31;
/// The exponent's bits in a float.
const FLOAT_EXPONENT: u32 = 0x7f80_0000;

/// Vulkan's depth bias. The least resolvable difference is `unit`, times two to the power of the triangle's
/// greatest exponent if the depth format is `floating`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    /// The constant factor times `unit`.
    pub constant: f32,
    /// The factor of the triangle's steepest slope.
    pub slope: f32,
    /// What the bias is clamped to.
    pub range: [f32; 2],
    pub floating: u32,
}

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// Valid triangles, up to a whole number of vectors.
    pub triangles: *const Triangle,
    /// Receives the [`Column`]s.
    pub columns: *mut u32,
    /// How many triangles there are.
    pub count: u32,
    /// The tile's first pixel.
    pub origin: [i32; 2],
    /// The first and the last pixel of the tile that may be drawn: x, y, x, y.
    pub scissor: [i32; 4],
    pub bias: DepthBias,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub samples: u32,
    /// Whether every sample is covered if its pixel's centre is.
    pub centred: bool,
    pub depth_bias: bool,
    /// Whether anything is interpolated but depth.
    pub shaded: bool,
}

impl Key {
    pub fn routine(self) -> Arc<Routine> {
        SHARED_ROUTINES.get("setup", &self, |b| {
            b.for_range(0, argument!(b, Args, count), b.lanes(), |first| {
                let setup = Setup::load(b, self, first);
                setup.write_coverage_columns();
                setup.write_interpolation_columns();
            });
        })
    }
}

/// One vertex of each lane's triangle.
#[derive(Clone, Copy)]
struct Corner {
    /// In subpixels from the centre of the tile's first pixel.
    position: [Value; 2],
    depth: Value,
    inverse_w: Value,
    /// The offset of its record.
    record: Value,
}

impl Corner {
    fn load(b: &Builder, record: Value) -> Self {
        let vertices = read_only(b, argument!(b, Args, *vertices));
        let [x, y, depth, inverse_w] = b.load_words(vertices, record, HEADER_WORDS);
        let from_tile = |coordinate, axis: usize| {
            let tile_corner = b.shl(argument!(b, Args, origin[axis]), SUBPIXEL_BITS);
            b.sub(coordinate, b.add(tile_corner, HALF_PIXEL))
        };
        Self {
            position: [from_tile(x, X), from_tile(y, Y)],
            depth,
            inverse_w,
            record,
        }
    }

    fn select(b: &Builder, condition: Value, yes: Self, no: Self) -> Self {
        Self {
            position: AXES.map(|axis| b.select(condition, yes.position[axis], no.position[axis])),
            depth: b.select(condition, yes.depth, no.depth),
            inverse_w: b.select(condition, yes.inverse_w, no.inverse_w),
            record: b.select(condition, yes.record, no.record),
        }
    }
}

/// Interpolating from the farthest vertex keeps 1/w from being a small difference of large numbers.
fn rotate_farthest_first(b: &Builder, corners: [Corner; 3]) -> [Corner; 3] {
    let inverse_w = corners.map(|corner| corner.inverse_w);
    let least_of_two = b.fmin(inverse_w[0], inverse_w[1]);
    let second_is_farther = b.flt(inverse_w[1], inverse_w[0]);
    let third_is_farthest = b.flt(inverse_w[2], least_of_two);
    CORNERS.map(|index| {
        let rotated_by = |steps: usize| corners[(index + steps) % CORNERS.len()];
        let of_two = Corner::select(b, second_is_farther, rotated_by(1), rotated_by(0));
        Corner::select(b, third_is_farthest, rotated_by(2), of_two)
    })
}

/// `floor(E / 256)` for one edge, as the module's comment derives it.
struct EdgeFunction {
    /// What it gains for each pixel along each axis.
    step: [Value; 2],
    /// Its value at the centre of the tile's first pixel.
    at_centre: Value,
    /// `step · rest + bias`. Its low bits are what the division has dropped.
    fraction: Value,
}

impl EdgeFunction {
    fn new(b: &Builder, from: [Value; 2], to: [Value; 2]) -> Self {
        let step = [b.sub(from[Y], to[Y]), b.sub(to[X], from[X])];
        let bias = top_left_bias(b, step);

        // Rounding to the nearest pixel keeps the rest within half a pixel, so that its products fit in a word.
        let pixels = from.map(|from| b.sar(b.sub(HALF_PIXEL, from), SUBPIXEL_BITS));
        let rest = AXES.map(|axis| b.sub(b.sub(0, from[axis]), b.shl(pixels[axis], SUBPIXEL_BITS)));
        let fraction = b.add(dot(b, step, rest), bias);

        // The whole pixels may overflow, but then the edge is so far away that only its side matters.
        let estimate = float_dot(b, step, pixels);
        let exact = b.add(dot(b, step, pixels), b.sar(fraction, SUBPIXEL_BITS));
        let is_near = b.flt(b.fabs(estimate), FAR);
        let clamped = b.float_to_int(b.fclamp(estimate, -FAR, FAR));
        Self {
            step,
            at_centre: b.select(is_near, exact, clamped),
            fraction,
        }
    }

    /// What `E` gains from a pixel's centre to a point that is some sixteenths of a pixel away.
    fn gain_to(&self, b: &Builder, sixteenths: [i32; 2]) -> Value {
        let subpixels = sixteenths.map(|offset| b.constant(offset * SUBPIXELS_PER_SIXTEENTH));
        dot(b, self.step, subpixels)
    }

    /// Its value where `E` is `gain` more than at the centre of the tile's first pixel.
    fn after_gain(&self, b: &Builder, gain: Value) -> Value {
        let dropped = b.and(self.fraction, SUBPIXELS - 1);
        b.add(self.at_centre, b.sar(b.add(dropped, gain), SUBPIXEL_BITS))
    }

    /// The most that it gains from a block's first pixel to any other.
    fn greatest_gain_in_block(&self, b: &Builder) -> Value {
        let across = b.mul(b.smax(self.step[X], 0), block_width(b.lanes()) - 1);
        let down = b.smax(self.step[Y], 0);
        b.add(across, down)
    }

    /// The least that it gains from the tile's first pixel to any other. That is never positive.
    fn least_gain_in_tile(&self, b: &Builder) -> Value {
        let per_pixel = b.add(b.smin(self.step[X], 0), b.smin(self.step[Y], 0));
        b.mul(per_pixel, TILE_SIDE - 1)
    }
}

/// A sample exactly on a shared edge must belong to one triangle only: that whose top or left it is. This gives 0
/// for a left edge (`step.x > 0`) or a top edge (`step.x == 0` and `step.y > 0`), and -1 for any other.
fn top_left_bias(b: &Builder, step: [Value; 2]) -> Value {
    let tie_break = b.sar(b.sub(step[Y], 1), SIGN_SHIFT);
    b.sar(b.add(step[X], tie_break), SIGN_SHIFT)
}

/// The dot product of integers, which may wrap round.
fn dot(b: &Builder, left: [Value; 2], right: [Value; 2]) -> Value {
    b.add(b.mul(left[X], right[X]), b.mul(left[Y], right[Y]))
}

/// The dot product of integers as a float, which is rounded but cannot wrap.
fn float_dot(b: &Builder, left: [Value; 2], right: [Value; 2]) -> Value {
    let [x, y] = AXES.map(|axis| [b.int_to_float(left[axis]), b.int_to_float(right[axis])]);
    b.fma(x[0], x[1], b.fmul(y[0], y[1]))
}

/// Builds the setup of one vector of triangles.
struct Setup<'a> {
    b: &'a Builder,
    key: Key,
    /// The vector's place in the first column.
    columns: Value,
    corners: [Corner; 3],
}

impl<'a> Setup<'a> {
    /// Loads the triangles from number `first` on.
    fn load(b: &'a Builder, key: Key, first: Value) -> Self {
        let triangles = read_only(b, argument!(b, Args, *triangles));
        let offset = byte_offset::<Triangle>(b, b.add(first, b.lane_index()));
        let [provoking, second, third, _order] = b.load_words(triangles, offset, 4);
        let records = [b.and(provoking, !BACK_FACING), second, third];
        let corners = rotate_farthest_first(b, records.map(|record| Corner::load(b, record)));

        let columns = b.ptr_add(argument!(b, Args, *columns), byte_offset::<u32>(b, first));
        let setup = Self {
            b,
            key,
            columns,
            corners,
        };
        setup.write(Column::Provoking, provoking);
        setup
    }

    fn write(&self, column: Column, value: Value) {
        self.b.write_vector(self.columns, column.offset(), value);
    }

    fn write_slope(&self, of: Slope, slope: [Value; 2]) {
        for axis in AXES {
            self.write(Column::Slope { of, axis }, slope[axis]);
        }
    }

    /// The corners' coordinates along one axis.
    fn coordinates(&self, axis: usize) -> [Value; 3] {
        self.corners.map(|corner| corner.position[axis])
    }

    fn write_coverage_columns(&self) {
        let b = self.b;
        let bounding_box = AXES.map(|axis| self.pixel_range(axis));
        // Each margin is negative if it leaves out part of the tile, and so is the OR of them all.
        let mut margins = b.constant(0);
        for axis in AXES {
            let Extent { min, max } = bounding_box[axis];
            self.write(Column::FirstPixel { axis }, min);
            self.write(Column::LastPixel { axis }, max);
            margins = b.or(margins, b.sub(b.sub(max, min), TILE_SIDE - 1));
        }
        for edge in EDGES {
            margins = b.or(margins, self.write_edge(edge));
        }
        self.write(Column::CoversTile, b.select(b.sge(margins, 0), 1, 0));
    }

    /// The pixels within the scissor that may have a sample between the corners.
    fn pixel_range(&self, axis: usize) -> Extent {
        let b = self.b;
        let reach = if self.key.centred {
            0
        } else {
            sample_reach(self.key.samples)
        };
        let subpixels = Extent::of(b, self.coordinates(axis));
        let first = b.sar(b.add(subpixels.min, SUBPIXELS - 1 - reach), SUBPIXEL_BITS);
        let last = b.sar(b.add(subpixels.max, reach), SUBPIXEL_BITS);
        Extent {
            min: b.smax(first, argument!(b, Args, scissor[axis])),
            max: b.smin(last, argument!(b, Args, scissor[AXES.len() + axis])),
        }
    }

    /// Writes an edge's columns, and gives the least that its function is in the tile.
    fn write_edge(&self, edge: usize) -> Value {
        let b = self.b;
        let from = self.corners[edge].position;
        let to = self.corners[(edge + 1) % CORNERS.len()].position;
        let function = EdgeFunction::new(b, from, to);

        let in_first_pixel = self.write_edge_at_samples(edge, &function);
        for axis in AXES {
            self.write(Column::Step { edge, axis }, function.step[axis]);
        }
        let block_max = b.add(in_first_pixel.max, function.greatest_gain_in_block(b));
        self.write(Column::BlockMax { edge }, block_max);
        b.add(in_first_pixel.min, function.least_gain_in_tile(b))
    }

    /// Writes an edge's function at each sample of the tile's first pixel, and gives the extent of those values.
    fn write_edge_at_samples(&self, edge: usize, function: &EdgeFunction) -> Extent {
        let b = self.b;
        let mut extent: Option<Extent> = None;
        for (sample, &offset) in sample_offsets(self.key.samples).iter().enumerate() {
            let gain = function.gain_to(b, offset);
            let value = if self.key.centred || offset == [0, 0] {
                function.at_centre
            } else {
                function.after_gain(b, gain)
            };
            self.write(Column::Edge { edge, sample }, value);
            extent = Some(match extent {
                Some(so_far) => so_far.including(b, value),
                None => Extent::point(value),
            });
        }
        extent.expect("there is a sample")
    }

    fn write_origin(&self, of: Origin, corner: Corner) {
        let b = self.b;
        for axis in AXES {
            let subpixels = b.int_to_float(corner.position[axis]);
            let pixels = b.fmul(subpixels, 1.0 / SUBPIXELS as f32);
            self.write(Column::Origin { of, axis }, pixels);
        }
    }

    fn write_interpolation_columns(&self) {
        let b = self.b;
        let [farthest, others @ ..] = self.corners;
        let shape = Shape::new(b, Sides::new(b, self.coordinates(X), self.coordinates(Y)));
        self.write_origin(Origin::Farthest, farthest);

        let depth_rise = others.map(|corner| b.fsub(corner.depth, farthest.depth));
        let depth_slope = shape.slope_of(b, depth_rise);
        self.write_slope(Slope::Depth, depth_slope);
        let mut depth = farthest.depth;
        if self.key.depth_bias {
            depth = b.fadd(depth, self.depth_bias(depth_slope));
        }
        self.write(Column::Depth, depth);

        if self.key.shaded {
            self.write_varying_columns(shape);
        }
    }

    /// Writes what only the interpolation of varyings needs.
    fn write_varying_columns(&self, shape: Shape) {
        let b = self.b;
        let [farthest, second, third] = self.corners;
        let third_is_nearest = b.fgt(third.inverse_w, second.inverse_w);
        let nearest = Corner::select(b, third_is_nearest, third, second);
        let middle = Corner::select(b, third_is_nearest, second, third);
        self.write_origin(Origin::Nearest, nearest);
        for (corner, vertex) in [nearest, middle, farthest].into_iter().enumerate() {
            self.write(Column::Vertex { corner }, vertex.record);
        }

        let relative = [second, third].map(|corner| b.fdiv(corner.inverse_w, farthest.inverse_w));
        let slopes = shape.shading_slopes(b, relative, third_is_nearest);
        self.write(Column::InverseW, farthest.inverse_w);
        self.write(Column::InverseWStart, slopes.inverse_w_start);
        self.write(Column::Shear, slopes.shear);
        self.write_slope(Slope::InverseW, slopes.inverse_w);
        self.write_slope(Slope::Farthest, slopes.farthest);
        self.write_slope(Slope::Middle, slopes.middle);
        self.write_slope(Slope::MiddleOverW, slopes.middle_over_w);
    }

    fn depth_bias(&self, depth_slope: [Value; 2]) -> Value {
        let b = self.b;
        let constant_factor = argument!(b, Args, bias.constant);
        let slope_factor = argument!(b, Args, bias.slope);
        let [low, high] = [0, 1].map(|end| argument!(b, Args, bias.range[end]));
        let floating = argument!(b, Args, bias.floating);

        // Without its sign and its fraction, a float is two to the power of its exponent.
        let powers = self
            .corners
            .map(|corner| b.and(corner.depth, FLOAT_EXPONENT));
        let greatest_power = Extent::of(b, powers).max;
        let scale = b.select(b.ne(floating, 0), greatest_power, 1.0);
        let constant = b.fmul(constant_factor, scale);

        let steepest = b.fmax(b.fabs(depth_slope[X]), b.fabs(depth_slope[Y]));
        b.fclamp(b.fma(steepest, slope_factor, constant), low, high)
    }
}
