//! ETC2's colour blocks. A block is big-endian, and numbers its pixels by columns.
//!
//! In four of the five modes, each pixel has a two-bit index into four *paint colours*. The individual and the
//! differential mode have a set of them for each of two *subblocks*, and the T and the H mode one set for the whole
//! block. The planar mode is a gradient. The last three are signalled by a differential colour that overflows.

use super::bits::{Field, bit, bits, field, replicate};

/// What the format has for alpha.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alpha {
    Opaque,
    /// There is no individual mode, and the `diff` bit is the `opaque` bit.
    PunchThrough,
}

/// A number whose bits are scattered over several fields, from the most significant.
type Scattered = &'static [Field];
/// Red, green and blue.
type ColorFields = [Scattered; 3];

const DIFF: Field = bit(33);
const OPAQUE: Field = bit(33);
/// Whether the subblocks lie one above the other, and not side by side.
const FLIP: Field = bit(32);
/// For each subblock, its row of [`MODIFIER_TABLES`].
const TABLE_CODEWORDS: [Field; 2] = [field(39, 37), field(36, 34)];
/// Where the high bits of the pixel indices start. The low bits start at zero.
const PIXEL_INDEX_MSBS: u32 = 16;
/// The pixel index that is transparent in a block that is not opaque.
const TRANSPARENT_INDEX: usize = 2;

const INDIVIDUAL_BASE_1: ColorFields = [&[field(63, 60)], &[field(55, 52)], &[field(47, 44)]];
const INDIVIDUAL_BASE_2: ColorFields = [&[field(59, 56)], &[field(51, 48)], &[field(43, 40)]];

const DIFFERENTIAL_BASE: [Field; 3] = [field(63, 59), field(55, 51), field(47, 43)];
/// Signed.
const DIFFERENTIAL_DELTA: [Field; 3] = [field(58, 56), field(50, 48), field(42, 40)];

#[rustfmt::skip]
const T_BASE_1: ColorFields = [&[field(60, 59), field(57, 56)], &[field(55, 52)], &[field(51, 48)]];
const T_BASE_2: ColorFields = [&[field(47, 44)], &[field(43, 40)], &[field(39, 36)]];
const T_DISTANCE: Scattered = &[field(35, 34), bit(32)];

#[rustfmt::skip]
const H_BASE_1: ColorFields = [&[field(62, 59)], &[field(58, 56), bit(52)], &[bit(51), field(49, 47)]];
const H_BASE_2: ColorFields = [&[field(46, 43)], &[field(42, 39)], &[field(38, 35)]];
/// All but the lowest bit, which is the order of the base colours.
const H_DISTANCE: Scattered = &[bit(34), bit(32)];

// The colours at (0, 0), (4, 0) and (0, 4).
#[rustfmt::skip]
const PLANAR_O: ColorFields = [&[field(62, 57)], &[bit(56), field(54, 49)], &[bit(48), field(44, 43), field(41, 39)]];
#[rustfmt::skip]
const PLANAR_H: ColorFields = [&[field(38, 34), bit(32)], &[field(31, 25)], &[field(24, 19)]];
const PLANAR_V: ColorFields = [&[field(18, 13)], &[field(12, 6)], &[field(5, 0)]];

/// The small and the large intensity modifier of each table.
#[rustfmt::skip]
const MODIFIER_TABLES: [[i32; 2]; 8] = [
    [2, 8], [5, 17], [9, 29], [13, 42], [18, 60], [24, 80], [33, 106], [47, 183],
];
/// For the T and the H mode.
const DISTANCES: [i32; 8] = [3, 6, 11, 16, 23, 32, 41, 64];

/// Bytes, until a modifier is added.
type Rgb = [i32; 3];
/// Texels, by pixel index.
type PaintColors = [u32; 4];

enum Mode {
    /// The individual and the differential mode, with the base colour of each subblock.
    Subblocks([Rgb; 2]),
    T,
    H,
    Planar,
}

pub fn decode(block: u64, alpha: Alpha, texels: &mut [u32]) {
    let block = block.swap_bytes();
    let has_transparency = alpha == Alpha::PunchThrough && !OPAQUE.is_set(block);
    let mut by_subblock = match mode(block, alpha) {
        Mode::Subblocks(bases) => [0, 1].map(|subblock| {
            let table = TABLE_CODEWORDS[subblock].get(block) as usize;
            let [mut small, large] = MODIFIER_TABLES[table];
            if has_transparency {
                small = 0;
            }
            [small, large, -small, -large].map(|modifier| texel(bases[subblock], modifier))
        }),
        Mode::T => [t_paint_colors(block); 2],
        Mode::H => [h_paint_colors(block); 2],
        Mode::Planar => return decode_planar(block, texels),
    };
    if has_transparency {
        for paint_colors in &mut by_subblock {
            paint_colors[TRANSPARENT_INDEX] = 0;
        }
    }

    let is_flipped = FLIP.is_set(block);
    for (texel, position) in texels.iter_mut().zip(0..) {
        let x = position % 4;
        let y = position / 4;
        let pixel = x * 4 + y;
        let index = bits(block, PIXEL_INDEX_MSBS + pixel, 1) << 1 | bits(block, pixel, 1);
        let subblock = if is_flipped { y / 2 } else { x / 2 };
        *texel = by_subblock[subblock as usize][index as usize];
    }
}

fn mode(block: u64, alpha: Alpha) -> Mode {
    if alpha == Alpha::Opaque && !DIFF.is_set(block) {
        let bases = [
            color(block, INDIVIDUAL_BASE_1),
            color(block, INDIVIDUAL_BASE_2),
        ];
        return Mode::Subblocks(bases);
    }

    let first: Rgb = DIFFERENTIAL_BASE.map(|base| base.get(block) as i32);
    let second: Rgb = [0, 1, 2].map(|channel| {
        let delta = DIFFERENTIAL_DELTA[channel].get(block) as i32;
        // This extends the sign of three bits.
        first[channel] + (delta ^ 4) - 4
    });
    let overflows = |channel: i32| !(0..32).contains(&channel);
    let [red, green, blue] = second;
    if overflows(red) {
        Mode::T
    } else if overflows(green) {
        Mode::H
    } else if overflows(blue) {
        Mode::Planar
    } else {
        let to_bytes = |color: Rgb| color.map(|channel| replicate(channel as u32, 5, 8) as i32);
        Mode::Subblocks([to_bytes(first), to_bytes(second)])
    }
}

fn t_paint_colors(block: u64) -> PaintColors {
    let base_1 = color(block, T_BASE_1);
    let base_2 = color(block, T_BASE_2);
    let distance = DISTANCES[gather(block, T_DISTANCE) as usize];
    [
        texel(base_1, 0),
        texel(base_2, distance),
        texel(base_2, 0),
        texel(base_2, -distance),
    ]
}

fn h_paint_colors(block: u64) -> PaintColors {
    let base_1 = color(block, H_BASE_1);
    let base_2 = color(block, H_BASE_2);
    let lowest_bit = u32::from(base_1 >= base_2);
    let distance = DISTANCES[(gather(block, H_DISTANCE) << 1 | lowest_bit) as usize];
    [
        texel(base_1, distance),
        texel(base_1, -distance),
        texel(base_2, distance),
        texel(base_2, -distance),
    ]
}

fn decode_planar(block: u64, texels: &mut [u32]) {
    let origin = color(block, PLANAR_O);
    let horizontal = color(block, PLANAR_H);
    let vertical = color(block, PLANAR_V);
    for (result, position) in texels.iter_mut().zip(0..) {
        let x = position % 4;
        let y = position / 4;
        let interpolated = [0, 1, 2].map(|channel| {
            let quarters =
                x * horizontal[channel] + y * vertical[channel] + (4 - x - y) * origin[channel];
            (quarters + 2) >> 2
        });
        *result = texel(interpolated, 0);
    }
}

fn gather(block: u64, fields: Scattered) -> u32 {
    let mut value = 0;
    for field in fields {
        value = value << field.count | field.get(block);
    }
    value
}

/// A colour, with each channel widened to a byte.
fn color(block: u64, channels: ColorFields) -> Rgb {
    channels.map(|fields| {
        let width = fields.iter().map(|field| field.count).sum();
        replicate(gather(block, fields), width, 8) as i32
    })
}

/// An opaque texel, with `modifier` added to each channel.
fn texel(color: Rgb, modifier: i32) -> u32 {
    let [red, green, blue] = color.map(|channel| (channel + modifier).clamp(0, 255) as u8);
    u32::from_le_bytes([red, green, blue, u8::MAX])
}
