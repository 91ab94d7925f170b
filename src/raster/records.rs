//! Work on coverage records between rasterization and shading: dropping the hidden, and packing into quads.

use std::ops::Range;

use crate::shader::fixed::tile::{BlockRecord, QuadRecord, SampleLanes, TILE_QUADS};

/// A tile's blocks, where vectors are narrowest.
pub const MAX_BLOCKS: usize = TILE_QUADS / 2;

/// Block records, and the samples of each if there are several.
pub struct Blocks<'r> {
    pub records: &'r mut [u32],
    pub sample_lanes: &'r mut [SampleLanes],
}

/// The samples that later, opaque triangles cover.
pub struct Hidden {
    lanes: [u16; MAX_BLOCKS],
    sample_lanes: Vec<SampleLanes>,
}

/// The bits of a [`SampleLanes`] that belong to samples that exist.
fn existing(samples: u32) -> SampleLanes {
    SampleLanes::MAX >> (SampleLanes::BITS - 16 * samples)
}

impl Blocks<'_> {
    /// The pixels that some records cover.
    fn pixels(&self, range: Range<usize>) -> u64 {
        self.records[range]
            .iter()
            .map(|&record| u64::from(BlockRecord::lanes(record).count_ones()))
            .sum()
    }

    /// How many groups of `size` consecutive samples have a sample covered.
    pub fn groups(&self, range: Range<usize>, samples: u32, size: u32) -> u64 {
        if samples == size {
            return self.pixels(range);
        }
        let firsts = (0..samples)
            .step_by(size as usize)
            .fold(0, |bits, first| bits | existing(1) << (16 * first));
        let count =
            |&lanes: &SampleLanes| (0..size).fold(0, |any, n| any | lanes >> (16 * n)) & firsts;
        self.sample_lanes[range]
            .iter()
            .map(|lanes| u64::from(count(lanes).count_ones()))
            .sum()
    }

    /// How many quads of some records have a pixel covered.
    pub fn quads(&self, range: Range<usize>) -> u32 {
        let each = self.records[range].iter().map(|&record| {
            let pairs = record | record >> 2;
            let quads = (pairs | pairs >> 1) >> BlockRecord::LANES_SHIFT & 0x1111;
            let halves = quads + (quads >> 8);
            (halves + (halves >> 4)) & 15
        });
        each.sum()
    }
}

impl Hidden {
    pub fn new(samples: u32) -> Self {
        Self {
            lanes: [0; MAX_BLOCKS],
            sample_lanes: vec![0; if samples > 1 { MAX_BLOCKS } else { 0 }],
        }
    }

    /// Takes the hidden samples out of some records, last first, and gives the range of those that are left.
    pub fn cull(
        &mut self,
        blocks: &mut Blocks<'_>,
        range: Range<usize>,
        samples: u32,
        opaque: bool,
    ) -> Range<usize> {
        let records = &mut blocks.records[range.clone()];
        let mut kept = records.len();
        for index in (0..records.len()).rev() {
            let (record, block) = (records[index], BlockRecord::block(records[index]) as usize);
            let lanes = if samples == 1 {
                let lanes = BlockRecord::lanes(record) as u16 & !self.lanes[block];
                self.lanes[block] |= if opaque { lanes } else { 0 };
                lanes
            } else {
                let lanes = blocks.sample_lanes[range.start + index]
                    & existing(samples)
                    & !self.sample_lanes[block];
                self.sample_lanes[block] |= if opaque { lanes } else { 0 };
                blocks.sample_lanes[range.start + kept - 1] = lanes;
                let half = (lanes | lanes >> 64) as u64;
                (half | half >> 16 | half >> 32 | half >> 48) as u16
            };
            records[kept - 1] =
                u32::from(record as u16) | u32::from(lanes) << BlockRecord::LANES_SHIFT;
            kept -= usize::from(lanes != 0);
        }
        range.start + kept..range.end
    }
}

/// Quad records, with the samples of each if there are several.
#[derive(Default)]
pub struct Quads {
    pub records: Vec<u32>,
    pub samples: Vec<u32>,
}

impl Quads {
    /// Splits block records of `QUADS` quads each, and gives the number of quad records, which fill whole
    /// vectors. If they are to be `apart`, no vector covers a pixel twice.
    pub fn split<const QUADS: usize>(
        &mut self,
        blocks: &Blocks<'_>,
        range: Range<usize>,
        samples: u32,
        apart: bool,
    ) -> usize {
        let room = range.len() * QUADS * if apart { QUADS } else { 2 } + 32;
        if self.records.len() < room {
            self.records.resize(room, 0);
            self.samples.resize(room, 0);
        }
        let (out, mut count) = (&mut self.records[..], 0);
        let mut last_vector = 0;
        for (index, &record) in range.clone().zip(&blocks.records[range]) {
            let triangle = BlockRecord::triangle(record);
            let vector = triangle / (4 * QUADS as u32);
            if std::mem::replace(&mut last_vector, vector) != vector {
                count = pad::<QUADS>(out, &mut self.samples, count);
            }
            let first = QuadRecord::pack(triangle, BlockRecord::block(record) * QUADS as u32, 0);
            let lanes = |quad: usize| BlockRecord::lanes(record) >> (4 * quad) & 15;
            let overlaps = |&earlier: &u32| {
                let quad = (earlier ^ first) as u16 >> 4;
                usize::from(quad) < QUADS && earlier & lanes(usize::from(quad)) != 0
            };
            if apart && out[count - count % QUADS..count].iter().any(overlaps) {
                count = pad::<QUADS>(out, &mut self.samples, count);
            }
            for quad in 0..QUADS {
                out[count] = first + QuadRecord::pack(0, quad as u32, lanes(quad));
                if samples > 1 {
                    self.samples[count] = quad_samples(blocks.sample_lanes[index] >> (4 * quad));
                }
                count += usize::from(lanes(quad) != 0);
            }
        }
        pad::<QUADS>(out, &mut self.samples, count)
    }
}

/// Fills the last vector with quads that cover nothing.
fn pad<const QUADS: usize>(records: &mut [u32], samples: &mut [u32], count: usize) -> usize {
    let end = count.next_multiple_of(QUADS);
    let empty = records[count.saturating_sub(1)] & !15;
    records[count..count + QUADS].fill(empty);
    samples[count..count + QUADS].fill(0);
    end
}

/// Packs the lowest four lanes of each sample together.
fn quad_samples(lanes: SampleLanes) -> u32 {
    let four = |half: u64| {
        ((half & 0x000f_000f_000f_000f).wrapping_mul(0x0001_0010_0100_1000) >> 48) as u32
    };
    four(lanes as u64) | four((lanes >> 64) as u64) << 16
}
