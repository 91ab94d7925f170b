//! A *batch*: the triangles of one draw that are rasterized together in one tile.
//!
//! A batch keeps each fact about its triangles as a [`Column`], with a word for each triangle. Setup writes them a
//! vector of triangles at a time, and the later stages read one triangle's as uniforms.

use super::records::{Block, MAX_BATCH_TRIANGLES};
use crate::jit::{Builder, Memory, Value};
use crate::shader::fixed::call::context;
use crate::shader::fixed::idioms::{AXES, WORD_BYTES, X, Y, is_known_zero};
use crate::shader::fixed::triangle::BACK_FACING;
use crate::shader::state::Parameters;

/// The length of a column, with room for the last vector to run over.
pub const COLUMN_WORDS: usize = MAX_BATCH_TRIANGLES + 16;
pub const COLUMN_BYTES: usize = COLUMN_WORDS * WORD_BYTES as usize;

/// Edge n runs from corner n to the next.
pub const EDGES: [usize; 3] = [0, 1, 2];

/// A vertex from which something is interpolated, by its distance from the eye. `rasterize/slopes.rs` says why there
/// are two.
#[derive(Clone, Copy)]
pub enum Origin {
    /// For depth and 1/w.
    Farthest,
    /// For varyings.
    Nearest,
}

/// Something that is linear on the screen, and so has a slope along each axis. For all but depth, y is sheared.
#[derive(Clone, Copy)]
pub enum Slope {
    Depth,
    /// 1/w, relative to that of the farthest vertex.
    InverseW,
    /// The barycentric coordinate of the farthest vertex.
    Farthest,
    /// That of the vertex that is neither the farthest nor the nearest.
    Middle,
    /// The same, times that vertex's relative 1/w.
    MiddleOverW,
}

/// What setup works out for each triangle. Pixels count from the tile's first.
#[derive(Clone, Copy)]
pub enum Column {
    /// The bounding box, cut to the scissor.
    FirstPixel {
        axis: usize,
    },
    LastPixel {
        axis: usize,
    },
    /// Not zero if the triangle covers every sample of the tile.
    CoversTile,
    /// Where a vertex lies, as a float in pixels from the centre of the tile's first pixel.
    Origin {
        of: Origin,
        axis: usize,
    },
    /// At the farthest vertex, with the bias.
    Depth,
    /// At the farthest vertex.
    InverseW,
    /// What the relative 1/w starts from there. It is one, unless it needs a margin against rounding.
    InverseWStart,
    /// A float: the sheared y is y plus this times x.
    Shear,
    /// A float: what something gains for each pixel along an axis.
    Slope {
        of: Slope,
        axis: usize,
    },
    /// The offset of a vertex record, from the nearest corner to the farthest.
    Vertex {
        corner: usize,
    },
    /// The offset of the provoking vertex's record, with [`BACK_FACING`].
    Provoking,
    /// What an edge's function gains for each pixel along an axis.
    Step {
        edge: usize,
        axis: usize,
    },
    /// The most that an edge's function is for any sample of the tile's first block.
    BlockMax {
        edge: usize,
    },
    /// An edge's function at a sample of the tile's first pixel. It is negative outside.
    Edge {
        edge: usize,
        sample: usize,
    },
}

impl Column {
    pub const fn index(self) -> usize {
        match self {
            Column::FirstPixel { axis } => axis,
            Column::LastPixel { axis } => 2 + axis,
            Column::CoversTile => 4,
            Column::Origin { of, axis } => 5 + of as usize * AXES.len() + axis,
            Column::Depth => 9,
            Column::InverseW => 10,
            Column::InverseWStart => 11,
            Column::Shear => 12,
            Column::Slope { of, axis } => 13 + of as usize * AXES.len() + axis,
            Column::Vertex { corner } => 23 + corner,
            Column::Provoking => 26,
            Column::Step { edge, axis } => 27 + edge * AXES.len() + axis,
            Column::BlockMax { edge } => 33 + edge,
            Column::Edge { edge, sample } => 36 + sample * EDGES.len() + edge,
        }
    }

    /// How many columns a batch has.
    pub const fn count(samples: usize) -> usize {
        let past_the_end = Column::Edge {
            edge: 0,
            sample: samples,
        };
        past_the_end.index()
    }

    /// In bytes, from the first column.
    pub(in crate::shader::fixed) fn offset(self) -> usize {
        self.index() * COLUMN_BYTES
    }
}

/// What coverage and shading both know about a batch. It is the context of their routines.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Batch {
    /// The tile's first plane.
    pub planes: *mut u32,
    /// The columns from triangle setup.
    pub setup: *const u32,
    pub parameters: *const Parameters,
    /// What depth is clamped to.
    pub depth_range: [f32; 2],
}

/// The triangles that a vector works on, by which it reads a batch's columns.
#[derive(Clone, Copy)]
pub enum Triangles {
    /// Every lane has the triangle at this uniform offset in a column.
    One { offset: Value },
    /// A vector of triangles starts at this uniform offset, and `choice` says which of them each lane has.
    Several { offset: Value, choice: Value },
}

impl Triangles {
    pub fn of_block(b: &Builder, block: Block) -> Self {
        Self::One {
            offset: block.column_offset(b),
        }
    }

    /// Each lane's word of one of the columns at `columns`.
    pub fn read(self, b: &Builder, columns: Value, column: usize) -> Value {
        let displacement = column * COLUMN_BYTES;
        match self {
            Self::One { offset } => b.member(b.ptr_add(columns, offset), displacement),
            Self::Several { offset, choice } => {
                let all = b.read_vector(b.ptr_add(columns, offset), displacement, Memory::Constant);
                b.shuffle(all, choice)
            }
        }
    }

    /// Each lane's word of one of setup's columns.
    pub fn column(self, b: &Builder, column: Column) -> Value {
        self.read(b, context!(b, Batch, *setup), column.index())
    }

    pub fn slope(self, b: &Builder, of: Slope, axis: usize) -> Value {
        self.column(b, Column::Slope { of, axis })
    }

    /// The way from a vertex to each lane's pixel, in pixels. It is exact, being in subpixels and below 2^24 of them.
    pub fn way_from(self, b: &Builder, of: Origin, pixel: [Value; 2]) -> [Value; 2] {
        AXES.map(|axis| b.fsub(pixel[axis], self.column(b, Column::Origin { of, axis })))
    }

    pub fn is_back_facing(self, b: &Builder) -> Value {
        b.test(self.column(b, Column::Provoking), BACK_FACING)
    }

    /// The depth at `offset` from the centre of each lane's pixel. Both are floats, in pixels.
    pub fn depth_at(self, b: &Builder, pixel: [Value; 2], offset: [Value; 2]) -> Value {
        let slope = AXES.map(|axis| self.slope(b, Slope::Depth, axis));
        let moved = |depth, by: [Value; 2]| b.fma(by[X], slope[X], b.fma(by[Y], slope[Y], depth));

        let at_origin = self.column(b, Column::Depth);
        let at_centre = moved(at_origin, self.way_from(b, Origin::Farthest, pixel));
        if is_known_zero(b, offset[X]) && is_known_zero(b, offset[Y]) {
            at_centre
        } else {
            moved(at_centre, offset)
        }
    }
}

/// A triangle's three edge functions, moved from the tile's first pixel to each lane's.
pub struct EdgeFunctions {
    triangles: Triangles,
    /// What each function gains on the way.
    gains: [Value; 3],
}

impl EdgeFunctions {
    /// `pixel` is in integers.
    pub fn at(b: &Builder, triangles: Triangles, pixel: [Value; 2]) -> Self {
        let gains = EDGES.map(|edge| {
            let along = |axis| {
                let step = triangles.column(b, Column::Step { edge, axis });
                b.mul(pixel[axis], step)
            };
            b.add(along(X), along(Y))
        });
        Self { triangles, gains }
    }

    /// Whether a sample is inside all three edges, and `other_tests` is not negative either.
    pub fn contain(&self, b: &Builder, sample: usize, other_tests: Value) -> Value {
        let signs = self.signs(b, other_tests, |edge| Column::Edge { edge, sample });
        b.sge(signs, 0)
    }

    /// A word that is negative if `other_tests` is, or if any edge's function is. `start` gives the column that has
    /// an edge's function at the tile's first pixel. One OR of the sign bits stands for all the comparisons.
    pub fn signs(&self, b: &Builder, other_tests: Value, start: impl Fn(usize) -> Column) -> Value {
        let mut signs = other_tests;
        for edge in EDGES {
            let function = b.add(self.gains[edge], self.triangles.column(b, start(edge)));
            signs = b.or(signs, function);
        }
        signs
    }
}
