//! Splits block records into quad records, so that the quads of several small triangles fill one
//! vector.
//!
//! ```text
//! three vectors of blocks:  | a a . . | . b . . | . . c . |      Each letter is a quad.
//! one vector of quads:      | a a b c |
//! ```

use std::ops::Range;

use super::records::{BlockRecords, QUAD_LANES};
use crate::raster::link::FragmentStage;
use crate::shader::fixed::tile::{BlockRecord, QuadRecord, SampleLanes};

/// The bits of a [`QuadRecord`] that are its lanes.
const LANE_BITS: u32 = (1 << QUAD_LANES) - 1;
/// Room for padding, and for the routine to read a vector from the last record.
const SPARE_RECORDS: usize = 32;

#[derive(Default)]
pub struct QuadRecords {
    /// Each is a [`QuadRecord`].
    pub records: Vec<u32>,
    /// The samples that each covers, if there are several.
    pub samples: Vec<u32>,
}

impl QuadRecords {
    /// Splits some block records, and gives the number of quad records, which fill whole vectors.
    pub fn split(
        &mut self,
        blocks: &BlockRecords<'_>,
        range: Range<usize>,
        stage: &FragmentStage<'_>,
        quads_per_vector: usize,
    ) -> usize {
        match quads_per_vector {
            2 => self.split_blocks_of::<2>(blocks, range, stage),
            4 => self.split_blocks_of::<4>(blocks, range, stage),
            quads => unreachable!("no target has vectors of {quads} quads"),
        }
    }

    /// `QUADS` is the quads of a block, and so of a vector.
    fn split_blocks_of<const QUADS: usize>(
        &mut self,
        blocks: &BlockRecords<'_>,
        range: Range<usize>,
        stage: &FragmentStage<'_>,
    ) -> usize {
        let is_multisampled = stage.key.multisample.samples > 1;
        // A vector reads the tile before it writes, so it must not then cover a pixel twice.
        let keep_apart = stage.reads_tile;
        // Room for the worst case, in which padding follows every block.
        let padding_factor = if keep_apart { QUADS } else { 2 };
        self.reserve(range.len() * QUADS * padding_factor + SPARE_RECORDS);

        let out = &mut self.records[..];
        let mut count = 0;
        let mut previous_group = 0;
        for (index, &record) in range.clone().zip(&blocks.records[range]) {
            // The triangles of a vector's quads must lie in one aligned vector of the batch.
            let triangle = BlockRecord::triangle(record);
            let group = triangle / (QUADS * QUAD_LANES) as u32;
            if group != previous_group {
                count = pad::<QUADS>(out, &mut self.samples, count);
            }
            previous_group = group;

            let first = QuadRecord::pack(triangle, BlockRecord::block(record) * QUADS as u32, 0);
            let overlaps = |&earlier: &u32| {
                // This is which of the block's quads the earlier one is, if it lies in the block.
                let quad = usize::from((earlier ^ first) as u16 >> QuadRecord::QUAD_SHIFT);
                quad < QUADS && earlier & lanes_of_quad(record, quad) != 0
            };
            let vector_start = count - count % QUADS;
            if keep_apart && out[vector_start..count].iter().any(overlaps) {
                count = pad::<QUADS>(out, &mut self.samples, count);
            }

            // So that nothing branches on coverage, every quad is written, and is overwritten by
            // the next if it is empty.
            for quad in 0..QUADS {
                let lanes = lanes_of_quad(record, quad);
                out[count] = first + QuadRecord::pack(0, quad as u32, lanes);
                if is_multisampled {
                    self.samples[count] = samples_of_quad(blocks.sample_lanes[index], quad);
                }
                count += usize::from(lanes != 0);
            }
        }
        pad::<QUADS>(out, &mut self.samples, count)
    }

    #[inline]
    fn reserve(&mut self, count: usize) {
        if self.records.len() < count {
            self.records.resize(count, 0);
            self.samples.resize(count, 0);
        }
    }
}

/// Fills the last vector of `count` records with quads that cover nothing, and gives the new count.
fn pad<const QUADS: usize>(records: &mut [u32], samples: &mut [u32], count: usize) -> usize {
    let empty = records[count.saturating_sub(1)] & !LANE_BITS;
    records[count..count + QUADS].fill(empty);
    samples[count..count + QUADS].fill(0);
    count.next_multiple_of(QUADS)
}

#[inline(always)]
fn lanes_of_quad(block_record: u32, quad: usize) -> u32 {
    BlockRecord::lanes(block_record) >> (QUAD_LANES * quad) & LANE_BITS
}

/// Packs one quad's four lanes of each sample together.
#[inline]
fn samples_of_quad(block: SampleLanes, quad: usize) -> u32 {
    // The product moves the low four bits of each 16 next to each other, in the top 16.
    let pack_four_samples = |samples: u64| {
        let lanes = samples & 0x000f_000f_000f_000f;
        (lanes.wrapping_mul(0x0001_0010_0100_1000) >> 48) as u32
    };
    let shifted = block >> (QUAD_LANES * quad);
    pack_four_samples(shifted as u64) | pack_four_samples((shifted >> 64) as u64) << 16
}
