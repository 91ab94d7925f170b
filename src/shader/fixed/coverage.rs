//! Finds the blocks and samples that a batch's triangles cover, and tests them against depth and stencil.
//!
//! A first loop lists the blocks that each triangle may touch, with one lane for each block. A second loop
//! runs down that list with one lane for each pixel. Neither branches on the shape of a small triangle.

use std::sync::Arc;

use super::depth_stencil::{Fragment, Tests, interpolated_depth};
use super::setup::Column;
use super::tile::{
    BlockRecord, Pixels, Sample, SampleLanes, TILE, TILE_PIXELS, Triangles, block_origin,
    block_pixels, lane_position, sample_offsets,
};
use super::{SHARED, argument};
use crate::jit::{Builder, Memory, Routine, Value, Var, Width};
use crate::shader::state::Parameters;

/// What coverage and shading both know about a batch. It is their third parameter.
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

impl Batch {
    pub(super) fn pointer(b: &Builder, offset: usize) -> Value {
        b.member_ptr(b.param(2), offset)
    }

    pub(super) fn setup(b: &Builder, triangles: Triangles, column: Column) -> Value {
        triangles.read(
            b,
            Self::pointer(b, std::mem::offset_of!(Self, setup)),
            column.index(),
        )
    }

    pub(super) fn planes(b: &Builder) -> Value {
        Self::pointer(b, std::mem::offset_of!(Self, planes))
    }
}

#[repr(C)]
pub struct Args {
    /// Room for a [`BlockRecord`] for every block of every triangle, and for one vector more.
    pub records: *mut u32,
    /// As much room again, if there are several samples.
    pub sample_lanes: *mut SampleLanes,
    /// Receives the number of records.
    pub count: *mut u32,
    pub triangles: u32,
    /// Not zero if the scissor leaves out part of the tile.
    pub scissored: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub samples: u32,
    pub sample_mask: u32,
    pub tests: Tests,
    /// Whether anything will read the records.
    pub recorded: bool,
}

impl Key {
    pub fn routine(self) -> Arc<Routine> {
        SHARED.get("coverage", &self, |b| {
            let (listed, kept) = (b.var(0), b.var(0));
            b.for_range(0, argument!(b, Args, triangles), 1, |triangle| {
                list_blocks(b, triangle, listed)
            });
            let untested =
                self.samples == 1 && self.sample_mask != 0 && self.tests == Tests::default();
            // The records of a lone triangle that covers the tile are final as they are.
            let whole = Batch::setup(b, Triangles::One(b.constant(0)), Column::Whole);
            let done = b.both(
                untested,
                b.both(
                    b.ne(whole, 0),
                    b.eq(b.get(listed), TILE_PIXELS as u32 / b.lanes() * 4),
                ),
            );
            let first = b.select(done, b.get(listed), 0);
            b.set(kept, first);
            b.for_range(first, b.get(listed), 4, |offset| {
                self.cover(b, b.load(records(b), offset), kept)
            });
            b.store(
                b.trusted(argument!(b, Args, *count), Memory::Mutable),
                0,
                b.shr(b.get(kept), 2),
            );
        })
    }

    /// Tests one listed block, and puts its record at `kept` if anything is left of it.
    fn cover(self, b: &Builder, record: Value, kept: Var) {
        let triangle = Triangles::of_block(b, record);
        let whole = b.ne(b.shr(record, BlockRecord::LANES_SHIFT), 0);
        let finish = |inside: &dyn Fn(usize) -> Value| {
            let pixels = Pixels::of_block(b, Batch::planes(b), record);
            let mut any = b.constant(0);
            for (sample, &offset) in sample_offsets(self.samples).iter().enumerate() {
                let lanes = if self.sample_mask >> sample & 1 == 0 {
                    b.constant(0)
                } else {
                    let offset = offset.map(|sixteenths| b.constant(sixteenths as f32 / 16.0));
                    let depth = interpolated_depth(b, triangle, block_pixels(b, record), offset);
                    let sample_index = Sample(b.constant(sample as u32));
                    let fragment = Fragment {
                        triangles: triangle,
                        sample: sample_index,
                        depth,
                        reference: None,
                    };
                    b.ballot(self.tests.run(b, &pixels, fragment, inside(sample)))
                };
                if self.samples > 1 && self.recorded {
                    let all = b.trusted(argument!(b, Args, *sample_lanes), Memory::Mutable);
                    b.store_narrow(
                        all,
                        b.add(b.shl(b.get(kept), 2), sample as u32 * 2),
                        Width::Half,
                        lanes,
                    );
                }
                any = b.or(any, lanes);
            }
            if self.recorded {
                let name = b.field(record, 0, BlockRecord::LANES_SHIFT);
                b.store(
                    records(b),
                    b.get(kept),
                    b.or(name, b.shl(any, BlockRecord::LANES_SHIFT)),
                );
                b.set(kept, b.add(b.get(kept), b.shl(b.umin(any, 1), 2)));
            }
            []
        };
        b.choose(
            whole,
            || finish(&|_| b.constant(true)),
            || finish(&edge_test(b, record)),
        );
    }
}

fn records(b: &Builder) -> crate::jit::Region {
    b.trusted(argument!(b, Args, *records), Memory::Mutable)
}

/// The change of each edge's function from the tile's first pixel to `at`.
pub(super) fn edge_steps(b: &Builder, triangle: Triangles, at: [Value; 2]) -> [Value; 3] {
    let along = |edge, axis| {
        b.mul(
            at[axis],
            Batch::setup(b, triangle, Column::Step { edge, axis }),
        )
    };
    [0, 1, 2].map(|edge| b.add(along(edge, 0), along(edge, 1)))
}

/// Which lanes of a record's block have a given sample inside its triangle and the scissor.
fn edge_test(b: &Builder, record: Value) -> impl Fn(usize) -> Value {
    let (triangle, origin) = (Triangles::of_block(b, record), block_origin(b, record));
    let column = move |column| Batch::setup(b, triangle, column);
    let at = [0, 1].map(|axis| {
        b.add(
            b.member(origin, 4 * axis),
            b.pattern(|lane| lane_position(lane)[axis]),
        )
    });
    let steps = edge_steps(b, triangle, at);
    let within = |axis| {
        b.or(
            b.sub(at[axis], column(Column::Low(axis))),
            b.sub(column(Column::High(axis)), at[axis]),
        )
    };
    let scissored = b.ne(argument!(b, Args, scissored), 0);
    let [scissor] = b.choose(
        scissored,
        || [b.or(within(0), within(1))],
        || [b.constant(0)],
    );
    move |sample| {
        let edges = (0..3).map(|edge| b.add(steps[edge], column(Column::Edge { edge, sample })));
        b.sge(edges.fold(scissor, |signs, edge| b.or(signs, edge)), 0)
    }
}

/// Appends a record for each block that a triangle may touch. Its lanes are set if it is certainly covered.
fn list_blocks(b: &Builder, index: Value, listed: Var) {
    let (triangle, lanes) = (Triangles::One(b.shl(index, 2)), b.lanes());
    let column = |column| Batch::setup(b, triangle, column);
    let name = b.shl(index, BlockRecord::BLOCK_BITS);
    let append = |records: Value, count: Value| {
        b.write_vector(
            b.ptr_add(argument!(b, Args, *records), b.get(listed)),
            0,
            records,
        );
        b.set(listed, b.add(b.get(listed), b.shl(count, 2)));
    };
    let whole = || {
        let name = b.or(name, ((1u32 << lanes) - 1) << BlockRecord::LANES_SHIFT);
        let each = |first| append(b.add(b.add(name, first), b.lane_index()), b.constant(lanes));
        b.for_range(0, TILE_PIXELS as u32 / lanes, lanes, each);
        []
    };
    // The lanes are a square of blocks, two across.
    let (width, high) = (lanes / 2, [0, 1].map(|axis| column(Column::High(axis))));
    let square = |x: Value, y: Value| {
        let at = [
            b.add(x, b.pattern(|lane| (lane & 1) * width)),
            b.add(y, b.pattern(|lane| lane & !1)),
        ];
        let steps = edge_steps(b, triangle, at);
        let edges = (0..3).map(|edge| b.add(steps[edge], column(Column::BlockMost(edge))));
        let signs = edges.fold(
            b.or(b.sub(high[0], at[0]), b.sub(high[1], at[1])),
            |signs, edge| b.or(signs, edge),
        );
        let first = b.add(b.shr(x, width.ilog2()), b.mul(y, TILE / lanes));
        let blocks = b.add(
            b.add(name, first),
            b.pattern(|lane| (lane & 1) + (lane & !1) * (TILE / lanes)),
        );
        let touched = b.sge(signs, 0);
        append(b.compress(touched, blocks), b.popcount(b.ballot(touched)));
    };
    let part = || {
        let low = [
            b.and(column(Column::Low(0)), !(width - 1)),
            b.and(column(Column::Low(1)), !1),
        ];
        let end = high.map(|high| b.add(high, 1));
        let large = b.sgt(b.smax(b.sub(end[0], low[0]), b.sub(end[1], low[1])), lanes);
        let squares = || {
            b.for_range(low[1], end[1], lanes, |y| {
                b.for_range(low[0], end[0], lanes, |x| square(x, y))
            });
            []
        };
        b.choose(large, squares, || {
            square(low[0], low[1]);
            []
        })
    };
    b.choose(b.ne(column(Column::Whole), 0), whole, part);
}
