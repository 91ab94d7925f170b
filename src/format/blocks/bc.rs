//! The BC formats whose texels are wider than the bytes that `bcdec_rs` writes.

use super::bits::{Field, bits, field};

// A BC4 block is two endpoints, and then an index for each texel, row by row.
const RED_0: Field = field(7, 0);
const RED_1: Field = field(15, 8);
const FIRST_INDEX: u32 = 16;
const INDEX_BITS: u32 = 3;

/// The numbers of a normalised channel.
struct Codes {
    /// The endpoints that stand for the least value and for one.
    min: i32,
    max: i32,
    /// The decoded 16 bits that stand for one.
    decoded_max: i32,
}

const UNSIGNED: Codes = Codes {
    min: 0,
    max: 255,
    decoded_max: u16::MAX as i32,
};

const SIGNED: Codes = Codes {
    min: -127,
    max: 127,
    decoded_max: i16::MAX as i32,
};

/// A BC4 block, as 16-bit normalised values.
pub fn bc4_unsigned(block: u64) -> [u16; 16] {
    let endpoints = [RED_0, RED_1].map(|red| red.get(block) as i32);
    bc4(block, endpoints, UNSIGNED)
}

pub fn bc4_signed(block: u64) -> [u16; 16] {
    let endpoints = [RED_0, RED_1].map(|red| i32::from(red.get(block) as i8));
    bc4(block, endpoints, SIGNED)
}

fn bc4(block: u64, [red_0, red_1]: [i32; 2], codes: Codes) -> [u16; 16] {
    // The order of the endpoints chooses between six values between them, and four with both extremes.
    let has_extremes = red_0 <= red_1;
    let steps = if has_extremes { 5 } else { 7 };
    let scale = codes.decoded_max as f32 / (steps * codes.max) as f32;
    let at_step = |step: i32| {
        let sum = red_0.max(codes.min) * (steps - step) + red_1.max(codes.min) * step;
        (sum as f32 * scale).round_ties_even() as i32
    };
    let mut palette = [0, steps, 1, 2, 3, 4, 5, 6].map(at_step);
    if has_extremes {
        palette[6] = codes.min / codes.max * codes.decoded_max;
        palette[7] = codes.decoded_max;
    }
    std::array::from_fn(|texel| {
        let index = bits(block, FIRST_INDEX + INDEX_BITS * texel as u32, INDEX_BITS);
        palette[index as usize] as u16
    })
}

/// A BC6H block, as two words of halves for each texel.
pub fn bc6h(block: &[u8], signed: bool, texels: &mut [u32]) {
    const HALVES_PER_ROW: usize = 4 * 3;
    let mut decoded = [[0u16; 3]; 16];
    bcdec_rs::bc6h_half(block, decoded.as_flattened_mut(), HALVES_PER_ROW, signed);
    for (words, [red, green, blue]) in texels.chunks_mut(2).zip(decoded) {
        words.copy_from_slice(&[u32::from(red) | u32::from(green) << 16, blue.into()]);
    }
}
