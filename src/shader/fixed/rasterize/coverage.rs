//! Finds the blocks and samples that a batch's triangles cover, and tests them against depth and stencil.
//!
//! All is in whole pixels from the tile's first, and in the exact 32-bit edge functions that `setup` derives: a
//! sample is inside a triangle if none of the three is negative there.
//!
//! # Phases
//! 1. **List** the blocks that each triangle may touch, with one lane for each block. A block is listed if each
//!    edge function is not negative at the block's most favourable sample. One vector tests a square of pixels whose
//!    side is the number of lanes, and a larger bounding box takes several. A triangle that covers the tile lists
//!    every block untested, with its lanes set.
//!
//!    ```text
//!    | lane 0 | lane 1 |      The square at 8 lanes: 8x8 pixels, in blocks of 4x2.
//!    | lane 2 | lane 3 |
//!    | lane 4 | lane 5 |
//!    | lane 6 | lane 7 |
//!    ```
//! 2. **Test** each listed block, with one lane for each pixel: every sample against the edges and the scissor,
//!    and then against depth and stencil. The records of the blocks that keep any sample are packed to the front of
//!    the same list, with the lanes that are left.
//!
//! Neither phase branches on the shape of a small triangle.
//!
//! # Invariants
//! - Records are in the order of their triangles, so each pixel is tested in primitive order.
//! - Between the phases a record has all its lanes set, if the block is certainly covered, or none.
//! - The second phase never writes further on in the list than it has read.

use std::sync::Arc;

use super::depth_stencil::{Fragment, Tests};
use crate::jit::{Builder, Region, Routine, Value, Var, Width};
use crate::shader::fixed::call::{SHARED_ROUTINES, argument, context};
use crate::shader::fixed::idioms::{AXES, WORD_BYTES, X, Y, byte_offset, if_else, writable};
pub use crate::shader::fixed::tile::Batch;
use crate::shader::fixed::tile::{
    Block, BlockRecord, Column, EdgeFunctions, Pixels, SAMPLE_LANES_BYTES, Sample, SampleLanes,
    TILE_SIDE, Triangles, block_width, blocks_per_tile, sample_lanes_offset, sample_offsets,
    sixteenths_to_pixels,
};

const RECORD_BYTES: u32 = WORD_BYTES;

#[repr(C)]
pub struct Args {
    /// Room for a [`BlockRecord`] for every block of every triangle, and for one vector more.
    pub records: *mut u32,
    /// As much room again, if there are several samples.
    pub sample_lanes: *mut SampleLanes,
    /// Receives the number of records.
    pub count: *mut u32,
    /// How many triangles the batch has.
    pub triangles: u32,
    /// Not zero if the scissor leaves out part of the tile.
    pub scissored: u32,
}

fn records(b: &Builder) -> Region {
    writable(b, argument!(b, Args, *records))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub samples: u32,
    pub sample_mask: u32,
    /// The tests that come before the shader.
    pub tests: Tests,
    /// Whether anything will read the records.
    pub recorded: bool,
}

impl Key {
    pub fn routine(self) -> Arc<Routine> {
        SHARED_ROUTINES.get("coverage", &self, |b| self.build(b))
    }

    fn build(self, b: &Builder) {
        // Where each phase writes its next record, in bytes.
        let listed_end = b.var(0);
        let kept_end = b.var(0);

        b.for_range(0, argument!(b, Args, triangles), 1, |triangle| {
            BlockLister::new(b, triangle, listed_end).list();
        });

        let first_to_test = b.select(self.list_is_final(b, listed_end), b.get(listed_end), 0);
        b.set(kept_end, first_to_test);
        b.for_range(first_to_test, b.get(listed_end), RECORD_BYTES, |offset| {
            self.test_block(b, Block(b.load(records(b), offset)), kept_end);
        });

        let count = writable(b, argument!(b, Args, *count));
        b.store(count, 0, b.shr(b.get(kept_end), RECORD_BYTES.ilog2()));
    }

    /// The records of a lone triangle that covers the tile are final as they are, if there is nothing to test.
    fn list_is_final(self, b: &Builder, listed_end: Var) -> Value {
        let untested = self.samples == 1 && self.sample_mask != 0 && self.tests == Tests::default();
        let first_triangle = Triangles::One {
            offset: b.constant(0),
        };
        let covers_tile = b.ne(first_triangle.column(b, Column::CoversTile), 0);
        let is_alone = b.eq(b.get(listed_end), blocks_per_tile(b.lanes()) * RECORD_BYTES);
        b.both(untested, b.both(covers_tile, is_alone))
    }

    /// Tests one listed block, and puts its record at `kept_end` if anything is left of it.
    fn test_block(self, b: &Builder, block: Block, kept_end: Var) {
        let tester = BlockTester {
            b,
            key: self,
            block,
            triangle: Triangles::of_block(b, block),
            kept_end,
        };
        let is_covered = b.ne(block.lane_bits(b), 0);
        if_else(
            b,
            is_covered,
            || tester.test(None),
            || tester.test(Some(&EdgeTest::new(b, block))),
        );
    }
}

/// Builds the first phase for one triangle.
struct BlockLister<'a> {
    b: &'a Builder,
    triangle: Triangles,
    /// The bits that all the triangle's records share.
    triangle_bits: Value,
    last_pixel: [Value; 2],
    listed_end: Var,
}

impl<'a> BlockLister<'a> {
    /// `number` is the triangle's place in the batch.
    fn new(b: &'a Builder, number: Value, listed_end: Var) -> Self {
        let triangle = Triangles::One {
            offset: byte_offset::<u32>(b, number),
        };
        Self {
            b,
            triangle,
            triangle_bits: b.shl(number, BlockRecord::BLOCK_BITS),
            last_pixel: AXES.map(|axis| triangle.column(b, Column::LastPixel { axis })),
            listed_end,
        }
    }

    fn list(&self) {
        let b = self.b;
        let covers_tile = b.ne(self.triangle.column(b, Column::CoversTile), 0);
        if_else(
            b,
            covers_tile,
            || self.list_whole_tile(),
            || self.list_bounding_box(),
        );
    }

    fn list_whole_tile(&self) {
        let b = self.b;
        let all_lanes = (1u32 << b.lanes()) - 1;
        let shared_bits = b.or(self.triangle_bits, all_lanes << BlockRecord::LANES_SHIFT);
        b.for_range(0, blocks_per_tile(b.lanes()), b.lanes(), |first_block| {
            let records = b.add(b.add(shared_bits, first_block), b.lane_index());
            self.append(records, b.constant(b.lanes()));
        });
    }

    fn list_bounding_box(&self) {
        let b = self.b;
        let side = b.lanes();
        // The squares start at the corner of a block.
        let block_size = [block_width(b.lanes()), 2];
        let start = AXES.map(|axis| {
            let first_pixel = self.triangle.column(b, Column::FirstPixel { axis });
            b.and(first_pixel, !(block_size[axis] - 1))
        });
        let end = self.last_pixel.map(|last| b.add(last, 1));
        let [width, height] = AXES.map(|axis| b.sub(end[axis], start[axis]));

        let several_squares = || {
            b.for_range(start[Y], end[Y], side, |y| {
                b.for_range(start[X], end[X], side, |x| self.list_square([x, y]));
            });
        };
        let is_large = b.sgt(b.smax(width, height), side);
        if_else(b, is_large, several_squares, || self.list_square(start));
    }

    /// Lists those blocks of the square at `corner` that the triangle may touch.
    fn list_square(&self, corner: [Value; 2]) {
        let b = self.b;
        let width = block_width(b.lanes());
        // Each lane's block within the square, which is two blocks across.
        let column_of = |lane: u32| lane % 2;
        let top_of = |lane: u32| lane / 2 * 2;
        let first_pixel = [
            b.add(corner[X], b.pattern(|lane| column_of(lane) * width)),
            b.add(corner[Y], b.pattern(top_of)),
        ];

        let edges = EdgeFunctions::at(b, self.triangle, first_pixel);
        let [room_right, room_below] =
            AXES.map(|axis| b.sub(self.last_pixel[axis], first_pixel[axis]));
        let in_box = b.or(room_right, room_below);
        let signs = edges.signs(b, in_box, |edge| Column::BlockMax { edge });

        // A row of blocks is two rows of pixels, so each of those counts for half of its blocks.
        let blocks_per_y = TILE_SIDE / b.lanes();
        let blocks_to_the_left = b.shr(corner[X], width.ilog2());
        let blocks_above = b.mul(corner[Y], blocks_per_y);
        let first_record = b.add(self.triangle_bits, b.add(blocks_to_the_left, blocks_above));
        let from_first = b.pattern(|lane| column_of(lane) + top_of(lane) * blocks_per_y);
        let records = b.add(first_record, from_first);

        let touched = b.sge(signs, 0);
        self.append(b.compress(touched, records), b.popcount(b.ballot(touched)));
    }

    /// Appends the records in the first `count` lanes. The other lanes are written too, past the list's end.
    fn append(&self, records: Value, count: Value) {
        let b = self.b;
        let end = b.ptr_add(argument!(b, Args, *records), b.get(self.listed_end));
        b.write_vector(end, 0, records);
        let new_end = b.add(b.get(self.listed_end), byte_offset::<u32>(b, count));
        b.set(self.listed_end, new_end);
    }
}

/// Tells which pixels of a block have a given sample inside its triangle and the scissor.
struct EdgeTest {
    edges: EdgeFunctions,
    /// Negative in the pixels that the scissor leaves out.
    scissor_signs: Value,
}

impl EdgeTest {
    fn new(b: &Builder, block: Block) -> Self {
        let triangle = Triangles::of_block(b, block);
        let pixel = block.pixels(b);
        let edges = EdgeFunctions::at(b, triangle, pixel);

        // Setup has cut the bounding box to the scissor.
        let box_signs = |axis: usize| {
            let after_first = b.sub(pixel[axis], triangle.column(b, Column::FirstPixel { axis }));
            let before_last = b.sub(triangle.column(b, Column::LastPixel { axis }), pixel[axis]);
            b.or(after_first, before_last)
        };
        let [scissor_signs] = b.choose(
            b.ne(argument!(b, Args, scissored), 0),
            || [b.or(box_signs(X), box_signs(Y))],
            || [b.constant(0)],
        );
        Self {
            edges,
            scissor_signs,
        }
    }

    fn inside(&self, b: &Builder, sample: usize) -> Value {
        self.edges.contain(b, sample, self.scissor_signs)
    }
}

/// Builds the second phase for one block.
struct BlockTester<'a> {
    b: &'a Builder,
    key: Key,
    block: Block,
    triangle: Triangles,
    kept_end: Var,
}

impl BlockTester<'_> {
    /// A block that is certainly covered needs no `edge_test`.
    fn test(&self, edge_test: Option<&EdgeTest>) {
        let b = self.b;
        let pixels = Pixels::of_block(b, context!(b, Batch, *planes), self.block);
        let mut any_sample_bits = b.constant(0);
        for sample in 0..sample_offsets(self.key.samples).len() {
            let lane_bits = self.test_sample(&pixels, sample, edge_test);
            if self.key.samples > 1 && self.key.recorded {
                self.record_sample(sample, lane_bits);
            }
            any_sample_bits = b.or(any_sample_bits, lane_bits);
        }
        if self.key.recorded {
            self.record_block(any_sample_bits);
        }
    }

    /// Gives a bit for each lane in which the sample is covered and passes the tests.
    fn test_sample(&self, pixels: &Pixels, sample: usize, edge_test: Option<&EdgeTest>) -> Value {
        let b = self.b;
        if self.key.sample_mask & (1 << sample) == 0 {
            return b.constant(0);
        }
        let offset = sample_offsets(self.key.samples)[sample]
            .map(|sixteenths| b.constant(sixteenths_to_pixels(sixteenths)));
        let depth = self
            .triangle
            .depth_at(b, self.block.float_pixels(b), offset);
        let fragment = Fragment {
            triangles: self.triangle,
            sample: Sample::constant(b, sample as u32),
            depth,
            stencil_reference: None,
        };
        let covered = match edge_test {
            Some(edge_test) => edge_test.inside(b, sample),
            None => b.constant(true),
        };
        b.ballot(self.key.tests.run(b, pixels, fragment, covered))
    }

    fn record_sample(&self, sample: usize, lane_bits: Value) {
        let b = self.b;
        let sample_lanes = writable(b, argument!(b, Args, *sample_lanes));
        let entry = sample_lanes_offset(b, b.get(self.kept_end));
        let offset = b.add(entry, sample as u32 * SAMPLE_LANES_BYTES);
        b.store_narrow(sample_lanes, offset, Width::Half, lane_bits);
    }

    /// Branch-free on purpose: the record is always written, and the end moves past it only if it has any lanes.
    fn record_block(&self, lane_bits: Value) {
        let b = self.b;
        let without_lanes = self.block.without_lanes(b);
        let records = records(b);
        let end = b.get(self.kept_end);
        let record = b.or(without_lanes, b.shl(lane_bits, BlockRecord::LANES_SHIFT));
        b.store(records, end, record);

        let end = b.get(self.kept_end);
        let count = b.umin(lane_bits, 1);
        b.set(self.kept_end, b.add(end, byte_offset::<u32>(b, count)));
    }
}
