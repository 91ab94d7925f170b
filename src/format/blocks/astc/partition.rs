//! "Partition Pattern Generation" in the specification.
//!
//! A hash of the partition index gives each partition a sawtooth wave over the block. A texel lies in the partition
//! whose wave is highest there.

use super::configuration::MAX_PARTITIONS;
use crate::format::blocks::bits::bits;

/// A block with fewer texels than this doubles its coordinates.
const SMALL_BLOCK_TEXELS: u32 = 31;

#[derive(Clone, Copy, Default)]
struct Sawtooth {
    x_slope: u32,
    y_slope: u32,
    phase: u32,
}

impl Sawtooth {
    fn height(&self, x: u32, y: u32) -> u32 {
        (self.x_slope * x + self.y_slope * y + self.phase) & 0x3f
    }
}

pub struct PartitionPattern {
    waves: [Sawtooth; MAX_PARTITIONS],
    count: usize,
}

impl PartitionPattern {
    pub fn new(partition_index: u32, count: u32, [width, height]: [u32; 2]) -> Self {
        let mut pattern = Self {
            waves: Default::default(),
            count: count as usize,
        };
        if count == 1 {
            return pattern;
        }

        let seed = partition_index + (count - 1) * 1024;
        let random = hash52(seed);
        let shift_by_seed = if seed & 2 != 0 { 4 } else { 5 };
        let shift_by_count = if count == 3 { 6 } else { 5 };
        let (x_shift, y_shift) = if seed & 1 != 0 {
            (shift_by_seed, shift_by_count)
        } else {
            (shift_by_count, shift_by_seed)
        };
        let is_small = width * height < SMALL_BLOCK_TEXELS;
        let scale = if is_small { 2 } else { 1 };
        let slope = |nibble: u32, shift: u32| (bits(random, 4 * nibble, 4).pow(2) >> shift) * scale;

        for (wave, partition) in pattern.waves.iter_mut().zip(0..count) {
            *wave = Sawtooth {
                x_slope: slope(2 * partition, x_shift),
                y_slope: slope(2 * partition + 1, y_shift),
                phase: random >> (14 - 4 * partition),
            };
        }
        pattern
    }

    #[inline]
    pub fn partition_of(&self, x: u32, y: u32) -> usize {
        if self.count == 1 {
            return 0;
        }
        // The first partition wins a tie, and `max_by_key` gives the last of equals.
        let last_to_first = (0..self.count).rev();
        last_to_first
            .max_by_key(|&partition| self.waves[partition].height(x, y))
            .unwrap_or(0)
    }
}

/// The specification's function of this name, with the steps that only multiply merged into one.
fn hash52(seed: u32) -> u32 {
    let mut hash = seed ^ (seed >> 15);
    hash = hash.wrapping_mul(0xeede_0891);
    hash ^= hash >> 5;
    hash = hash.wrapping_add(hash << 16);
    hash ^= hash >> 7;
    hash ^= hash >> 3;
    hash ^= hash << 6;
    hash ^= hash >> 17;
    hash
}
