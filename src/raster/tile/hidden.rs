//! Hidden surface removal: drops the samples that a later, opaque triangle covers.
//!
//! Records are walked from the last drawn to the first. All have passed their depth and stencil
//! tests, so the last opaque one to cover a sample is the one that shows.

use std::ops::Range;

use super::records::{BlockRecords, MAX_BLOCKS, sample_bits};
use crate::raster::link::FragmentStage;
use crate::shader::fixed::tile::{BlockRecord, SampleLanes};

/// The samples of each block that the opaque records so far have covered.
pub struct HiddenSamples {
    /// With one sample.
    lanes: [u16; MAX_BLOCKS],
    /// With several.
    sample_lanes: Vec<SampleLanes>,
}

impl HiddenSamples {
    pub fn new(samples: u32) -> Self {
        let multisampled_blocks = if samples > 1 { MAX_BLOCKS } else { 0 };
        Self {
            lanes: [0; MAX_BLOCKS],
            sample_lanes: vec![0; multisampled_blocks],
        }
    }

    /// Takes the hidden samples out of one batch's records, and adds its own if it is opaque. The
    /// records that are left move to the end of the range, in order, and it gives their range.
    pub fn cull(
        &mut self,
        blocks: &mut BlockRecords<'_>,
        range: Range<usize>,
        samples: u32,
        stage: &FragmentStage<'_>,
    ) -> Range<usize> {
        let opaque = stage.opaque;
        let records = &mut blocks.records[range.clone()];
        let mut first_kept = records.len();
        // So that nothing branches on what is hidden, every record is written, and is overwritten
        // by the next if it turns out to be empty.
        for index in (0..records.len()).rev() {
            let record = records[index];
            let block = BlockRecord::block(record) as usize;
            let visible = if samples == 1 {
                let visible = BlockRecord::lanes(record) as u16 & !self.lanes[block];
                self.lanes[block] |= if opaque { visible } else { 0 };
                visible
            } else {
                let covered = blocks.sample_lanes[range.start + index] & sample_bits(samples);
                let visible = covered & !self.sample_lanes[block];
                self.sample_lanes[block] |= if opaque { visible } else { 0 };
                blocks.sample_lanes[range.start + first_kept - 1] = visible;
                lanes_with_any_sample(visible)
            };
            records[first_kept - 1] = with_lanes(record, visible);
            first_kept -= usize::from(visible != 0);
        }
        range.start + first_kept..range.end
    }
}

#[inline(always)]
fn lanes_with_any_sample(lanes: SampleLanes) -> u16 {
    let four_samples = (lanes | lanes >> 64) as u64;
    (four_samples | four_samples >> 16 | four_samples >> 32 | four_samples >> 48) as u16
}

/// A record of the same triangle and block, with other lanes.
#[inline(always)]
fn with_lanes(record: u32, lanes: u16) -> u32 {
    let triangle_and_block = u32::from(record as u16);
    triangle_and_block | u32::from(lanes) << BlockRecord::LANES_SHIFT
}
