//! EAC's blocks of one channel: ETC2's alpha, and the 11-bit formats. A block is big-endian, and numbers its pixels by
//! columns.
//!
//! Each pixel is the base codeword, plus the multiplier times one of eight modifiers.

use super::bits::{Field, bits, field, replicate};

const BASE_CODEWORD: Field = field(63, 56);
const MULTIPLIER: Field = field(55, 52);
const TABLE_INDEX: Field = field(51, 48);
/// The first pixel's index. Each later one lies below the one before.
const FIRST_PIXEL_INDEX: Field = field(47, 45);

/// The modifiers for the pixel indices 4 to 7. Those for 0 to 3 are their complements, and so negative.
#[rustfmt::skip]
const POSITIVE_MODIFIERS: [[i32; 4]; 16] = [
    [2, 5, 8, 14], [2, 6, 9, 12], [1, 4, 7, 12], [1, 3, 5, 12],
    [2, 5, 7, 11], [2, 6, 8, 10], [3, 6, 7, 10], [2, 4, 7, 10],
    [1, 5, 7, 9],  [1, 4, 7, 9],  [1, 3, 7, 9],  [1, 4, 6, 9],
    [2, 3, 6, 9],  [0, 1, 2, 9],  [3, 5, 7, 8],  [2, 4, 6, 8],
];

/// A block, in the byte order that its fields count in.
#[derive(Clone, Copy)]
struct Block(u64);

impl Block {
    fn from_memory(block: u64) -> Self {
        Self(block.swap_bytes())
    }

    fn base_codeword(self) -> u8 {
        BASE_CODEWORD.get(self.0) as u8
    }

    fn multiplier(self) -> i32 {
        MULTIPLIER.get(self.0) as i32
    }

    /// The 11-bit formats count in eighths of a codeword, and take a multiplier of zero as one eighth.
    fn multiplier_in_eighths(self) -> i32 {
        (self.multiplier() * 8).max(1)
    }

    /// The texels row by row, given the value for each modifier.
    fn texels(self, value_of: impl Fn(i32) -> u16) -> [u16; 16] {
        let [a, b, c, d] = POSITIVE_MODIFIERS[TABLE_INDEX.get(self.0) as usize];
        let palette = [!a, !b, !c, !d, a, b, c, d].map(value_of);
        let Field { first, count } = FIRST_PIXEL_INDEX;
        std::array::from_fn(|position| {
            let x = position as u32 % 4;
            let y = position as u32 / 4;
            let pixel = x * 4 + y;
            palette[bits(self.0, first - pixel * count, count) as usize]
        })
    }
}

/// Decodes an alpha block into the top byte of each texel.
pub fn replace_alpha(block: u64, texels: &mut [u32]) {
    const RGB: u32 = 0x00ff_ffff;
    let block = Block::from_memory(block);
    let base = i32::from(block.base_codeword());
    let alphas =
        block.texels(|modifier| (base + block.multiplier() * modifier).clamp(0, 255) as u16);
    for (texel, alpha) in texels.iter_mut().zip(alphas) {
        *texel = (*texel & RGB) | u32::from(alpha) << 24;
    }
}

/// An 11-bit block, as 16-bit normalised values.
pub fn r11_unsigned(block: u64) -> [u16; 16] {
    let block = Block::from_memory(block);
    let base = i32::from(block.base_codeword()) * 8 + 4;
    block.texels(|modifier| {
        let value = (base + block.multiplier_in_eighths() * modifier).clamp(0, 2047);
        replicate(value as u32, 11, 16) as u16
    })
}

pub fn r11_signed(block: u64) -> [u16; 16] {
    let block = Block::from_memory(block);
    let base = i32::from(block.base_codeword().cast_signed()).max(-127) * 8;
    block.texels(|modifier| {
        let value = (base + block.multiplier_in_eighths() * modifier).clamp(-1023, 1023);
        let magnitude = replicate(value.unsigned_abs(), 10, 15) as i32;
        (magnitude * value.signum()) as u16
    })
}
