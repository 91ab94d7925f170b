//! The low dynamic range profile of ASTC, decoded to bytes.

use super::astc_endpoints::{self, value_count};
use super::astc_integers::Range;
use super::bits;

/// Magenta, which stands for every illegal encoding.
const ERROR_COLOR: u32 = 0xffff_00ff;
const VOID_EXTENT: u32 = 0x1fc;
const MAX_WEIGHTS: u32 = 64;
const MAX_COLOR_VALUES: usize = 18;

pub fn decode(block: u128, extent: [u32; 2], srgb: bool, texels: &mut [u32]) {
    if bits(block, 0, 9) == VOID_EXTENT {
        texels.fill(constant_color(block).unwrap_or(ERROR_COLOR));
    } else if interpolate(block, extent, srgb, texels).is_none() {
        texels.fill(ERROR_COLOR);
    }
}

fn constant_color(block: u128) -> Option<u32> {
    let bounds = [12, 25, 38, 51].map(|first| bits(block, first, 13));
    let bounds_legal = bounds == [0x1fff; 4] || (bounds[0] < bounds[1] && bounds[2] < bounds[3]);
    let is_low_range = bits(block, 9, 3) == 0b110;
    (is_low_range && bounds_legal)
        .then(|| u32::from_le_bytes([72, 88, 104, 120].map(|first| (block >> first) as u8)))
}

struct Grid {
    size: [u32; 2],
    planes: u32,
    range: Range,
}

impl Grid {
    fn of(block: u128) -> Option<Self> {
        let field = |first, count| bits(block, first, count);
        let (a, b, mut high, mut dual) = (field(5, 2), field(7, 2), field(9, 1), field(10, 1));
        let (precision, size) = match (field(0, 2), field(2, 2), b) {
            (0, 0, _) => return None,
            (0, precision, 0) => (precision, [12, a + 2]),
            (0, precision, 1) => (precision, [a + 2, 12]),
            (0, precision, 2) => {
                (high, dual) = (0, 0);
                (precision, [a + 6, field(9, 2) + 6])
            }
            (0, precision, _) => (precision, *[[6, 10], [10, 6]].get(a as usize)?),
            (precision, 0, _) => (precision, [b + 4, a + 2]),
            (precision, 1, _) => (precision, [b + 8, a + 2]),
            (precision, 2, _) => (precision, [a + 2, b + 8]),
            (precision, _, 0 | 1) => (precision, [a + 2, b + 6]),
            (precision, ..) => (precision, [b, a + 2]),
        };
        Some(Self {
            size,
            planes: dual + 1,
            range: Range((precision * 2 + field(4, 1) - 2 + 6 * high) as usize),
        })
    }

    fn count(&self) -> u32 {
        self.size[0] * self.size[1] * self.planes
    }

    /// One plane's weight at a position in sixteenths of the grid.
    fn infill(&self, weights: &[u8], [s, t]: [u32; 2], plane: u32) -> i32 {
        let at = |x: u32, y: u32| {
            u32::from(
                weights
                    [(((t / 16 + y) * self.size[0] + s / 16 + x) * self.planes + plane) as usize],
            )
        };
        let (right, below) = (s % 16, t % 16);
        let both = (right * below + 8) >> 4;
        let top = at(0, 0) * (16 + both - right - below) + at(1, 0) * (right - both);
        ((top + at(0, 1) * (below - both) + at(1, 1) * both + 8) >> 4) as i32
    }
}

/// The planes whose sawtooth waves cut a block into partitions.
struct Partitions(Vec<[u32; 3]>);

impl Partitions {
    fn new(seed: u32, count: u32, small_block: bool) -> Self {
        let seed = seed + (count - 1) * 1024;
        let mut hash = (seed ^ seed >> 15).wrapping_mul(0xeede_0891);
        hash ^= hash >> 5;
        hash = hash.wrapping_add(hash << 16);
        hash ^= hash >> 7;
        hash ^= hash >> 3;
        hash ^= hash << 6;
        hash ^= hash >> 17;
        let (by_seed, by_count) = (
            if seed & 2 != 0 { 4 } else { 5 },
            if count == 3 { 6 } else { 5 },
        );
        let shifts = if seed & 1 != 0 {
            [by_seed, by_count]
        } else {
            [by_count, by_seed]
        };
        let slope = |n: u32| {
            bits(hash, 4 * n, 4).pow(2) >> shifts[n as usize % 2] << u32::from(small_block)
        };
        Self(
            (0..count)
                .map(|n| [slope(2 * n), slope(2 * n + 1), hash >> (14 - 4 * n)])
                .collect(),
        )
    }

    fn at(&self, x: u32, y: u32) -> usize {
        let height = |&index: &usize| {
            (self.0[index][0] * x + self.0[index][1] * y + self.0[index][2]) & 0x3f
        };
        (0..self.0.len()).rev().max_by_key(height).unwrap_or(0)
    }
}

/// Each partition's endpoint mode, and how many of the bits below the weights they take.
fn endpoint_modes(block: u128, partitions: u32, weights_start: u32) -> ([u32; 4], u32) {
    match (partitions, bits(block, 23, 2)) {
        (1, _) => ([bits(block, 13, 4); 4], 0),
        (_, 0) => ([bits(block, 25, 4); 4], 0),
        (_, class) => {
            let extra = 3 * partitions - 4;
            let all = bits(block, 25, 4) | bits(block, weights_start - extra, extra) << 4;
            (
                [0, 1, 2, 3]
                    .map(|n| (class - 1 + bits(all, n, 1)) * 4 + bits(all, partitions + 2 * n, 2)),
                extra,
            )
        }
    }
}

fn interpolate(
    block: u128,
    [width, height]: [u32; 2],
    srgb: bool,
    texels: &mut [u32],
) -> Option<()> {
    let grid = Grid::of(block)?;
    let (weight_bits, count) = (grid.range.bits(grid.count()), bits(block, 11, 2) + 1);
    let fits = grid.count() <= MAX_WEIGHTS && grid.size[0] <= width && grid.size[1] <= height;
    if !fits || !(24..=96).contains(&weight_bits) || count + grid.planes > 5 {
        return None;
    }
    let (modes, extra) = endpoint_modes(block, count, 128 - weight_bits);
    let (colors_start, colors_end) = (
        if count == 1 { 17 } else { 29 },
        128 - weight_bits - extra - 2 * (grid.planes - 1),
    );
    let second_plane_channel = bits(block, colors_end, 2) as usize;

    let (modes, mut storage) = (&modes[..count as usize], [0; MAX_COLOR_VALUES]);
    let values = storage.get_mut(..modes.iter().copied().map(value_count).sum())?;
    Range::for_colors(values.len() as u32, colors_end.checked_sub(colors_start)?)?
        .read_colors(block >> colors_start, values);
    let (mut endpoints, mut values) = ([None; 4], &*values);
    let widen = |byte: i32| byte << 8 | if srgb { 0x80 } else { byte };
    for (ends, &mode) in endpoints.iter_mut().zip(modes) {
        let own = values.split_off(..value_count(mode))?;
        *ends = astc_endpoints::decode(mode, own).map(|ends| ends.map(|end| end.map(widen)));
    }

    // The infill reads one column and one row past the grid, with no weight.
    let mut weights = [0; 2 * MAX_WEIGHTS as usize];
    grid.range
        .read_weights(block.reverse_bits(), &mut weights[..grid.count() as usize]);
    let partitions =
        (count > 1).then(|| Partitions::new(bits(block, 13, 10), count, width * height < 31));
    let steps = [(width, 0), (height, 1)]
        .map(|(length, axis)| (1024 + length / 2) / (length - 1) * (grid.size[axis] - 1));
    for (row, y) in texels.chunks_mut(width as usize).zip(0..) {
        for (texel, x) in row.iter_mut().zip(0..) {
            let position = [(steps[0] * x + 32) >> 6, (steps[1] * y + 32) >> 6];
            let mut weight = [grid.infill(&weights, position, 0); 4];
            if grid.planes == 2 {
                weight[second_plane_channel] = grid.infill(&weights, position, 1);
            }
            let ends = endpoints[partitions
                .as_ref()
                .map_or(0, |partitions| partitions.at(x, y))];
            *texel =
                ends.map_or(ERROR_COLOR, |[from, to]| {
                    u32::from_le_bytes([0, 1, 2, 3].map(|n| {
                        ((from[n] * (64 - weight[n]) + to[n] * weight[n] + 32) >> 14) as u8
                    }))
                });
        }
    }
    Some(())
}
