//! The block records that coverage leaves for shading, and the counting of what they cover.

use std::ops::Range;

use crate::shader::fixed::tile::{BlockRecord, SampleLanes, TILE_QUADS};

/// A tile's blocks, where vectors are narrowest.
pub const MAX_BLOCKS: usize = TILE_QUADS / 2;
/// The pixels of a quad, each of which is one lane.
pub const QUAD_LANES: usize = 4;
/// The bits that each sample has in a [`SampleLanes`].
const SAMPLE_BITS: u32 = 16;

/// The records of all the batches that wait to be shaded.
pub struct BlockRecords<'r> {
    /// Each is a [`BlockRecord`].
    pub records: &'r mut [u32],
    /// The samples that each covers, if there are several.
    pub sample_lanes: &'r mut [SampleLanes],
}

/// The bits of a [`SampleLanes`] that belong to the first `samples` samples.
#[inline]
pub fn sample_bits(samples: u32) -> SampleLanes {
    SampleLanes::MAX >> (SampleLanes::BITS - SAMPLE_BITS * samples)
}

impl BlockRecords<'_> {
    /// How many groups of `group_size` consecutive samples of a pixel have a sample covered. So a
    /// size of one counts samples, and a size of `samples` counts pixels.
    pub fn count_sample_groups(&self, range: Range<usize>, samples: u32, group_size: u32) -> u64 {
        if group_size == samples {
            return self.count_pixels(range);
        }
        let mut group_leaders: SampleLanes = 0;
        for sample in (0..samples).step_by(group_size as usize) {
            group_leaders |= sample_bits(1) << (SAMPLE_BITS * sample);
        }
        let mut count = 0;
        for &lanes in &self.sample_lanes[range] {
            // Each group's samples are gathered into its first.
            let mut any = 0;
            for sample in 0..group_size {
                any |= lanes >> (SAMPLE_BITS * sample);
            }
            count += u64::from((any & group_leaders).count_ones());
        }
        count
    }

    fn count_pixels(&self, range: Range<usize>) -> u64 {
        let pixels = |&record: &u32| u64::from(BlockRecord::lanes(record).count_ones());
        self.records[range].iter().map(pixels).sum()
    }

    /// How many quads have a pixel covered.
    pub fn count_quads(&self, range: Range<usize>) -> u32 {
        let records = self.records[range].iter();
        records.map(|&record| covered_quads(record)).sum()
    }
}

/// It uses only shifts and additions, so that a loop over records is vectorised.
#[inline]
fn covered_quads(record: u32) -> u32 {
    // The four lanes of each quad are gathered into its first.
    let pairs = record | record >> 2;
    let quads = (pairs | pairs >> 1) >> BlockRecord::LANES_SHIFT & 0x1111;
    // Those four bits are then summed.
    let halves = quads + (quads >> 8);
    (halves + (halves >> 4)) & 0xf
}
