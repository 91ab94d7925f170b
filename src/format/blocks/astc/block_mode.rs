//! The block mode, which describes the weight grid, and the infill from that grid to the texels.

use std::ops::RangeInclusive;

use super::integer_sequence::Range;
use super::unquantize;
use crate::format::blocks::bits::{Field, bit, field};

/// The weight that gives the second endpoint.
pub const MAX_WEIGHT: i32 = 64;
const MAX_WEIGHT_COUNT: usize = 64;
const LEGAL_WEIGHT_BITS: RangeInclusive<u32> = 24..=96;

// "2D Block Mode Layout" in the specification. The weight range R has three bits. Its high two are the first of these
// two pairs that is not zero.
const LOW_PAIR: Field = field(1, 0);
const HIGH_PAIR: Field = field(3, 2);
const R0: Field = bit(4);
const A: Field = field(6, 5);
const B: Field = field(8, 7);
const HIGH_PRECISION: Field = bit(9);
const DUAL_PLANE: Field = bit(10);
/// One layout has B here, in place of the two flags.
const DISPLACED_B: Field = field(10, 9);

pub struct BlockMode {
    /// The width and the height of the weight grid.
    grid_size: [u32; 2],
    pub is_dual_plane: bool,
    weight_range: Range,
}

impl BlockMode {
    /// Gives nothing if the mode is reserved, or is illegal for a block of this extent.
    pub fn of(block: u128, [width, height]: [u32; 2]) -> Option<Self> {
        let mode = Self::read(block)?;
        let [grid_width, grid_height] = mode.grid_size;
        let is_legal = grid_width <= width
            && grid_height <= height
            && mode.weight_count() as usize <= MAX_WEIGHT_COUNT
            && LEGAL_WEIGHT_BITS.contains(&mode.weight_bits());
        is_legal.then_some(mode)
    }

    fn read(block: u128) -> Option<Self> {
        let low_pair = LOW_PAIR.get(block);
        let high_pair = HIGH_PAIR.get(block);
        let a = A.get(block);
        let b = B.get(block);
        let mut is_high_precision = HIGH_PRECISION.is_set(block);
        let mut is_dual_plane = DUAL_PLANE.is_set(block);

        let range_pair = if low_pair != 0 { low_pair } else { high_pair };
        let grid_size = if low_pair != 0 {
            match high_pair {
                0 => [b + 4, a + 2],
                1 => [b + 8, a + 2],
                2 => [a + 2, b + 8],
                // Here B has only its low bit, and the other chooses between two layouts.
                _ if b & 2 == 0 => [a + 2, (b & 1) + 6],
                _ => [(b & 1) + 2, a + 2],
            }
        } else if high_pair != 0 {
            // Here the bits of B choose the layout.
            match b {
                0 => [12, a + 2],
                1 => [a + 2, 12],
                2 => {
                    is_high_precision = false;
                    is_dual_plane = false;
                    [a + 6, DISPLACED_B.get(block) + 6]
                }
                _ if a == 0 => [6, 10],
                _ if a == 1 => [10, 6],
                _ => return None,
            }
        } else {
            return None;
        };

        let r = range_pair << 1 | R0.get(block);
        let weight_range = if is_high_precision {
            Range::high_precision_weights(r)
        } else {
            Range::low_precision_weights(r)
        };
        Some(Self {
            grid_size,
            is_dual_plane,
            weight_range,
        })
    }

    fn planes(&self) -> u32 {
        if self.is_dual_plane { 2 } else { 1 }
    }

    fn weight_count(&self) -> u32 {
        self.grid_size[0] * self.grid_size[1] * self.planes()
    }

    /// How many of the block's top bits are weights.
    pub fn weight_bits(&self) -> u32 {
        self.weight_range.sequence_bits(self.weight_count())
    }

    pub fn read_weights(&self, block: u128, extent: [u32; 2]) -> WeightGrid {
        let mut weights = [0; _];
        self.weight_range.read(
            block.reverse_bits(),
            unquantize::weight_table(self.weight_range),
            &mut weights[..self.weight_count() as usize],
        );
        let step = |axis: usize| {
            let block_per_texel = (1024 + extent[axis] / 2) / (extent[axis] - 1);
            block_per_texel * (self.grid_size[axis] - 1)
        };
        WeightGrid {
            weights,
            width: self.grid_size[0],
            planes: self.planes(),
            step: [step(0), step(1)],
        }
    }
}

pub struct WeightGrid {
    /// Row by row, with the planes interleaved. The infill reads one column and one row past the grid, to no effect.
    weights: [u8; 2 * MAX_WEIGHT_COUNT],
    width: u32,
    planes: u32,
    /// The distance between texels in x and y, in 1024ths of a cell of the grid.
    step: [u32; 2],
}

impl WeightGrid {
    /// "Weight Infill" in the specification: a texel's weight in one plane, from the four around it.
    #[inline]
    pub fn infill(&self, x: u32, y: u32, plane: u32) -> i32 {
        // In sixteenths of a cell.
        let s = (self.step[0] * x + 32) >> 6;
        let t = (self.step[1] * y + 32) >> 6;
        let weight = |right: u32, down: u32| {
            let point = (t / 16 + down) * self.width + s / 16 + right;
            u32::from(self.weights[(point * self.planes + plane) as usize])
        };

        // The four factors add up to 16.
        let fraction_s = s % 16;
        let fraction_t = t % 16;
        let bottom_right = (fraction_s * fraction_t + 8) >> 4;
        let bottom_left = fraction_t - bottom_right;
        let top_right = fraction_s - bottom_right;
        let top_left = 16 + bottom_right - fraction_s - fraction_t;
        let sum = weight(0, 0) * top_left
            + weight(1, 0) * top_right
            + weight(0, 1) * bottom_left
            + weight(1, 1) * bottom_right;
        ((sum + 8) >> 4) as i32
    }
}
