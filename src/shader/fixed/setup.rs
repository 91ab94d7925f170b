//! Triangle setup: from a batch of binned triangles to the columns that coverage and shading read.
//!
//! Vertices are less than 2^23 subpixels apart, so within a tile an edge function changes by less than 2^30
//! when it is counted in whole pixels. That lets coverage be exact in 32 bits.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::tile::{COLUMN_WORDS, SUBPIXEL_BITS, SUBPIXELS, TILE, sample_offsets, sample_reach};
use super::{SHARED, argument, doubled_area, extremes};
use crate::jit::{Builder, Memory, Routine, Value};

/// Set in a triangle's first vertex offset.
pub const BACK_FACING: u32 = 1;

/// A triangle that is clockwise on the screen.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Triangle {
    /// The offsets of its vertex records, the provoking one first.
    pub vertices: [u32; 3],
    /// Its place in the order of drawing. Setup does not read it.
    pub order: u32,
}

/// The slope along x, and then that along y, of something that is linear on the screen.
#[derive(Clone, Copy)]
pub enum Slope {
    Depth,
    /// 1/w, relative to that of the first vertex. So are the next two.
    InverseW,
    /// The barycentric coordinate of the second or the third vertex, divided by w.
    Perspective(usize),
    Linear(usize),
}

#[derive(Clone, Copy)]
pub enum Column {
    /// The first pixel that the triangle may cover in the tile, x or y.
    Low(usize),
    High(usize),
    /// Not zero if the triangle covers every sample of the tile.
    Whole,
    /// Where the first vertex lies, x or y, with the centre of the tile's first pixel as zero.
    Origin(usize),
    /// At the first vertex.
    Depth,
    InverseW,
    Slope(Slope, usize),
    /// The offset of a vertex record.
    Vertex(usize),
    /// As in [`Triangle`], with [`BACK_FACING`].
    Provoking,
    /// What an edge's function gains for each pixel along an axis.
    Step {
        edge: usize,
        axis: usize,
    },
    /// The most that an edge's function is for any sample of the tile's first block.
    BlockMost(usize),
    /// An edge's function at a sample of the tile's first pixel. It is negative outside.
    Edge {
        edge: usize,
        sample: usize,
    },
}

impl Column {
    pub const fn index(self) -> usize {
        match self {
            Column::Low(axis) => axis,
            Column::High(axis) => 2 + axis,
            Column::Whole => 4,
            Column::Origin(axis) => 5 + axis,
            Column::Depth => 7,
            Column::InverseW => 8,
            Column::Slope(Slope::Depth, axis) => 9 + axis,
            Column::Slope(Slope::InverseW, axis) => 11 + axis,
            Column::Slope(Slope::Perspective(vertex), axis) => 13 + vertex * 2 + axis,
            Column::Slope(Slope::Linear(vertex), axis) => 17 + vertex * 2 + axis,
            Column::Vertex(corner) => 21 + corner,
            Column::Provoking => 24,
            Column::Step { edge, axis } => 25 + edge * 2 + axis,
            Column::BlockMost(edge) => 31 + edge,
            Column::Edge { edge, sample } => 34 + sample * 3 + edge,
        }
    }

    pub const fn count(samples: usize) -> usize {
        Column::Edge {
            edge: 0,
            sample: samples,
        }
        .index()
    }
}

/// Vulkan's depth bias. The least resolvable difference is `unit`, times two to the power of the triangle's
/// greatest exponent if the depth format is `floating`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    /// The constant factor times `unit`.
    pub constant: f32,
    pub slope: f32,
    pub range: [f32; 2],
    pub floating: u32,
}

#[repr(C)]
pub struct Args {
    /// The memory that holds every vertex record.
    pub vertices: *const u8,
    /// Valid triangles, up to a whole number of vectors.
    pub triangles: *const Triangle,
    pub columns: *mut u32,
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

#[derive(Clone, Copy)]
struct Corner {
    /// In subpixels from the centre of the tile's first pixel.
    at: [Value; 2],
    depth: Value,
    inverse_w: Value,
    offset: Value,
}

impl Corner {
    fn select(b: &Builder, condition: Value, yes: Corner, no: Corner) -> Corner {
        let pick = |get: &dyn Fn(Corner) -> Value| b.select(condition, get(yes), get(no));
        Corner {
            at: [0, 1].map(|axis| pick(&|corner| corner.at[axis])),
            depth: pick(&|corner| corner.depth),
            inverse_w: pick(&|corner| corner.inverse_w),
            offset: pick(&|corner| corner.offset),
        }
    }
}

struct Setup<'a> {
    b: &'a Builder,
    key: Key,
    columns: Value,
    corners: [Corner; 3],
}

impl Key {
    pub fn routine(self) -> Arc<Routine> {
        SHARED.get("setup", &self, |b| {
            b.for_range(0, argument!(b, Args, count), b.lanes(), |first| {
                let setup = Setup::load(b, self, first);
                setup.edges();
                setup.slopes();
            });
        })
    }
}

impl<'a> Setup<'a> {
    fn load(b: &'a Builder, key: Key, first: Value) -> Self {
        let triangles = b.trusted(argument!(b, Args, *triangles), Memory::ReadOnly);
        let [provoking, second, third, _] =
            b.load_words(triangles, b.shl(b.add(first, b.lane_index()), 4), 4);
        let origin = |axis: usize| {
            b.add(
                b.shl(argument!(b, Args, origin[axis]), SUBPIXEL_BITS),
                SUBPIXELS / 2,
            )
        };
        let [c0, c1, c2] = [b.and(provoking, !BACK_FACING), second, third].map(|offset| {
            let header = b.load_words(
                b.trusted(argument!(b, Args, *vertices), Memory::ReadOnly),
                offset,
                4,
            );
            let at = [0, 1].map(|axis| b.sub(header[axis], origin(axis)));
            Corner {
                at,
                depth: header[2],
                inverse_w: header[3],
                offset,
            }
        });
        // Interpolating from the farthest vertex keeps 1/w from being a small difference of large numbers.
        let least = b.fmin(c0.inverse_w, c1.inverse_w);
        let (second, third) = (
            b.flt(c1.inverse_w, c0.inverse_w),
            b.flt(c2.inverse_w, least),
        );
        let rotated =
            |[a, c, d]: [Corner; 3]| Corner::select(b, third, d, Corner::select(b, second, c, a));
        let corners = [[c0, c1, c2], [c1, c2, c0], [c2, c0, c1]].map(rotated);
        let setup = Self {
            b,
            key,
            columns: b.ptr_add(argument!(b, Args, *columns), b.shl(first, 2)),
            corners,
        };
        setup.write(Column::Provoking, provoking);
        setup
    }

    fn write(&self, column: Column, value: Value) {
        self.b
            .write_vector(self.columns, column.index() * COLUMN_WORDS * 4, value);
    }

    fn edges(&self) {
        let (b, reach) = (
            self.b,
            if self.key.centred {
                0
            } else {
                sample_reach(self.key.samples)
            },
        );
        let bounds = [0, 1].map(|axis| {
            let [least, most] = extremes(b, self.corners.map(|corner| corner.at[axis]));
            let low = b.sar(b.add(least, SUBPIXELS - 1 - reach), SUBPIXEL_BITS);
            let high = b.sar(b.add(most, reach), SUBPIXEL_BITS);
            [
                b.smax(low, argument!(b, Args, scissor[axis])),
                b.smin(high, argument!(b, Args, scissor[2 + axis])),
            ]
        });
        let mut outside = b.constant(0);
        for (axis, [low, high]) in bounds.into_iter().enumerate() {
            self.write(Column::Low(axis), low);
            self.write(Column::High(axis), high);
            outside = b.or(outside, b.sub(b.sub(high, low), TILE - 1));
        }
        for edge in 0..3 {
            outside = b.or(outside, self.edge(edge));
        }
        self.write(Column::Whole, b.select(b.sge(outside, 0), 1, 0));
    }

    /// Writes an edge's columns, and gives the least that its function is in the tile.
    fn edge(&self, edge: usize) -> Value {
        const FAR: f32 = (1 << 30) as f32;
        let b = self.b;
        let (from, to) = (self.corners[edge].at, self.corners[(edge + 1) % 3].at);
        let step = [b.sub(from[1], to[1]), b.sub(to[0], from[0])];
        let dot = |with: [Value; 2]| b.add(b.mul(step[0], with[0]), b.mul(step[1], with[1]));
        // A sample exactly on a shared edge must belong to one triangle only: that whose top or left it is.
        let bias = b.sar(b.add(step[0], b.sar(b.sub(step[1], 1), 31)), 31);
        let pixels = from.map(|from| b.sar(b.sub(SUBPIXELS / 2, from), SUBPIXEL_BITS));
        let rest =
            [0, 1].map(|axis| b.sub(b.sub(0, from[axis]), b.shl(pixels[axis], SUBPIXEL_BITS)));
        let fraction = b.add(dot(rest), bias);
        // The whole pixels may overflow, but then the edge is so far away that only its side matters.
        let [x, y] = [0, 1].map(|axis| (b.int_to_float(step[axis]), b.int_to_float(pixels[axis])));
        let estimate = b.fma(x.0, x.1, b.fmul(y.0, y.1));
        let exact = b.add(dot(pixels), b.sar(fraction, SUBPIXEL_BITS));
        let centre = b.select(
            b.flt(b.fabs(estimate), FAR),
            exact,
            b.float_to_int(b.fclamp(estimate, -FAR, FAR)),
        );
        let samples =
            sample_offsets(self.key.samples)
                .iter()
                .enumerate()
                .map(|(sample, offset)| {
                    let moved =
                        dot(offset.map(|sixteenths| b.constant(sixteenths * (SUBPIXELS / 16))));
                    let value = match offset {
                        [0, 0] => centre,
                        _ if self.key.centred => centre,
                        _ => b.add(
                            centre,
                            b.sar(b.add(b.and(fraction, SUBPIXELS - 1), moved), SUBPIXEL_BITS),
                        ),
                    };
                    self.write(Column::Edge { edge, sample }, value);
                    (value, value)
                });
        let (least, most) = samples
            .reduce(|a, c| (b.smin(a.0, c.0), b.smax(a.1, c.1)))
            .expect("there is a sample");
        (0..2).for_each(|axis| self.write(Column::Step { edge, axis }, step[axis]));
        let across_block = b.add(
            b.mul(b.smax(step[0], 0), b.lanes() / 2 - 1),
            b.smax(step[1], 0),
        );
        self.write(Column::BlockMost(edge), b.add(most, across_block));
        b.add(
            least,
            b.mul(b.add(b.smin(step[0], 0), b.smin(step[1], 0)), TILE - 1),
        )
    }

    fn slopes(&self) {
        let (b, [first, others @ ..]) = (self.b, self.corners);
        let [x, y] = [0, 1].map(|axis| {
            others.map(|corner| b.int_to_float(b.sub(corner.at[axis], first.at[axis])))
        });
        let scale = b.fdiv(SUBPIXELS as f32, doubled_area(b, x, y));
        let linear = [[y[1], b.fneg(x[1])], [b.fneg(y[0]), x[0]]]
            .map(|slope| slope.map(|delta| b.fmul(delta, scale)));
        let write = |which, slope: [Value; 2]| {
            (0..2).for_each(|axis| self.write(Column::Slope(which, axis), slope[axis]))
        };
        let slope_of = |rise: [Value; 2]| {
            [0, 1].map(|axis| b.fma(rise[0], linear[0][axis], b.fmul(rise[1], linear[1][axis])))
        };
        for axis in 0..2 {
            self.write(
                Column::Origin(axis),
                b.fmul(b.int_to_float(first.at[axis]), 1.0 / SUBPIXELS as f32),
            );
        }
        let depth = slope_of(others.map(|corner| b.fsub(corner.depth, first.depth)));
        write(Slope::Depth, depth);
        self.write(
            Column::Depth,
            if self.key.depth_bias {
                b.fadd(first.depth, self.bias(depth))
            } else {
                first.depth
            },
        );
        if self.key.shaded {
            let ratios = others.map(|corner| b.fdiv(corner.inverse_w, first.inverse_w));
            self.write(Column::InverseW, first.inverse_w);
            write(
                Slope::InverseW,
                slope_of(ratios.map(|ratio| b.fsub(ratio, 1.0))),
            );
            for vertex in 0..2 {
                write(Slope::Linear(vertex), linear[vertex]);
                write(
                    Slope::Perspective(vertex),
                    linear[vertex].map(|slope| b.fmul(slope, ratios[vertex])),
                );
            }
            (0..3)
                .for_each(|corner| self.write(Column::Vertex(corner), self.corners[corner].offset));
        }
    }

    fn bias(&self, slope: [Value; 2]) -> Value {
        const EXPONENT: u32 = 0x7f80_0000;
        let b = self.b;
        let [constant, factor, low, high, floating] =
            [0, 1, 2, 3, 4].map(|word| argument!(b, Args, bias[word]));
        let [_, exponent] = extremes(b, self.corners.map(|corner| b.and(corner.depth, EXPONENT)));
        let constant = b.fmul(constant, b.select(b.ne(floating, 0), exponent, 1.0));
        b.fclamp(
            b.fma(b.fmax(b.fabs(slope[0]), b.fabs(slope[1])), factor, constant),
            low,
            high,
        )
    }
}
