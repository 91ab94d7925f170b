//! Decodes a block: a void-extent block to one colour, and any other by interpolating between endpoints.

use super::block_mode::{BlockMode, MAX_WEIGHT};
use super::configuration::{Configuration, MAX_PARTITIONS};
use super::endpoints::{self, Endpoints};
use super::integer_sequence::Range;
use super::partition::PartitionPattern;
use super::unquantize;
use crate::format::blocks::bits::{Field, field};

/// Magenta, which stands for every illegal encoding.
const ERROR_COLOR: u32 = 0xffff_00ff;
const MAX_ENDPOINT_VALUES: usize = 18;

#[derive(Clone, Copy)]
pub enum ColorSpace {
    Linear,
    Srgb,
}

pub fn decode(block: u128, extent: [u32; 2], color_space: ColorSpace, texels: &mut [u32]) {
    if is_void_extent(block) {
        texels.fill(void_extent_color(block).unwrap_or(ERROR_COLOR));
    } else if decode_weighted(block, extent, color_space, texels).is_none() {
        texels.fill(ERROR_COLOR);
    }
}

fn is_void_extent(block: u128) -> bool {
    field(8, 0).get(block) == 0b1_1111_1100
}

/// The constant colour, if the block is legal. The extent is only checked.
fn void_extent_color(block: u128) -> Option<u32> {
    const DYNAMIC_RANGE: Field = field(9, 9);
    /// Both must be set.
    const RESERVED: Field = field(11, 10);
    /// The low and the high s, then the low and the high t.
    const EXTENT: [Field; 4] = [field(24, 12), field(37, 25), field(50, 38), field(63, 51)];
    const NO_EXTENT: [u32; 4] = [0x1fff; 4];
    /// The high byte of each 16-bit component.
    const COLOR: [Field; 4] = [
        field(79, 72),
        field(95, 88),
        field(111, 104),
        field(127, 120),
    ];

    let extent = EXTENT.map(|coordinate| coordinate.get(block));
    let [low_s, high_s, low_t, high_t] = extent;
    let extent_is_legal = extent == NO_EXTENT || (low_s < high_s && low_t < high_t);
    if DYNAMIC_RANGE.is_set(block) || RESERVED.get(block) != 0b11 || !extent_is_legal {
        return None;
    }
    let bytes = COLOR.map(|component| component.get(block) as u8);
    Some(u32::from_le_bytes(bytes))
}

/// Gives nothing, and writes nothing, if the block is illegal.
fn decode_weighted(
    block: u128,
    extent: [u32; 2],
    color_space: ColorSpace,
    texels: &mut [u32],
) -> Option<()> {
    let mode = BlockMode::of(block, extent)?;
    let configuration = Configuration::of(block, &mode)?;
    let endpoints = read_endpoints(block, &configuration, color_space)?;
    let grid = mode.read_weights(block, extent);
    let pattern = PartitionPattern::new(
        configuration.partition_index,
        configuration.partition_count,
        extent,
    );

    let [width, _] = extent;
    for (row, y) in texels.chunks_mut(width as usize).zip(0..) {
        for (texel, x) in row.iter_mut().zip(0..) {
            let mut weights = [grid.infill(x, y, 0); 4];
            if let Some(component) = configuration.second_plane_component {
                weights[component] = grid.infill(x, y, 1);
            }
            *texel = match &endpoints[pattern.partition_of(x, y)] {
                Some(endpoints) => interpolate(endpoints, weights),
                None => ERROR_COLOR,
            };
        }
    }
    Some(())
}

/// Each partition's endpoints in 16 bits, if the block has room for them. A partition whose mode is one for high
/// dynamic range has none.
fn read_endpoints(
    block: u128,
    configuration: &Configuration,
    color_space: ColorSpace,
) -> Option<[Option<Endpoints>; MAX_PARTITIONS]> {
    let modes = configuration.endpoint_modes();
    let value_count: usize = modes.iter().map(|mode| mode.value_count()).sum();
    let mut storage = [0; MAX_ENDPOINT_VALUES];
    let values = storage.get_mut(..value_count)?;
    let range = Range::for_endpoints(value_count as u32, configuration.endpoint_bits)?;
    let sequence = block >> configuration.endpoints_start;
    range.read(sequence, unquantize::endpoint_table(range), values);

    let to_16_bits = |byte: i32| match color_space {
        ColorSpace::Linear => byte << 8 | byte,
        ColorSpace::Srgb => byte << 8 | 0x80,
    };
    let mut by_partition = [None; MAX_PARTITIONS];
    let mut unread = &*values;
    for (partition, &mode) in by_partition.iter_mut().zip(modes) {
        let own_values = unread.split_off(..mode.value_count())?;
        if let Some(colors) = endpoints::decode(mode, own_values) {
            *partition = Some(colors.map(|color| color.map(to_16_bits)));
        }
    }
    Some(by_partition)
}

/// "Weight Application" in the specification. Each component keeps the high byte of its 16 bits.
fn interpolate([first, second]: &Endpoints, weights: [i32; 4]) -> u32 {
    let bytes = [0, 1, 2, 3].map(|component| {
        let weight = weights[component];
        let sum = first[component] * (MAX_WEIGHT - weight) + second[component] * weight;
        let rounded = (sum + MAX_WEIGHT / 2) >> MAX_WEIGHT.ilog2();
        (rounded >> 8) as u8
    });
    u32::from_le_bytes(bytes)
}
