//! Decodes one block of a compressed format, as the Khronos Data Format Specification defines it.

mod astc;
mod astc_endpoints;
mod astc_integers;
mod bc;
mod etc;
#[cfg(test)]
mod tests;

use super::{Codec, Encoding, Format, Numeric};

impl Format {
    /// The words of one decoded texel.
    pub fn decoded_words(&self) -> usize {
        self.channels
            .iter()
            .flatten()
            .map(|channel| channel.first as usize / 32 + 1)
            .max()
            .unwrap_or(1)
    }

    /// Writes the texels of a little-endian block row by row, as `channels` describes them.
    pub fn decode_block(&self, block: u128, texels: &mut [u32]) {
        let Encoding::Compressed(codec) = self.encoding else {
            return;
        };
        let (bytes, [low, high]) = (block.to_le_bytes(), [block as u64, (block >> 64) as u64]);
        let mut by_channel = |decode: fn(u64, bool) -> [u16; 16]| {
            let signed = self.numeric() == Numeric::Snorm;
            let (red, green) = (
                decode(low, signed),
                self.channels[1].map_or([0; 16], |_| decode(high, signed)),
            );
            (0..16).for_each(|n| texels[n] = u32::from(red[n]) | u32::from(green[n]) << 16);
        };
        match codec {
            Codec::Rgtc => by_channel(bc::channel),
            Codec::Eac => by_channel(etc::channel),
            Codec::Bc1 => bcdec_rs::bc1(&bytes, bytemuck::cast_slice_mut(texels), 16),
            Codec::Bc2 => bcdec_rs::bc2(&bytes, bytemuck::cast_slice_mut(texels), 16),
            Codec::Bc3 => bcdec_rs::bc3(&bytes, bytemuck::cast_slice_mut(texels), 16),
            Codec::Bc7 => bcdec_rs::bc7(&bytes, bytemuck::cast_slice_mut(texels), 16),
            Codec::Bc6 { signed } => bc::halves(&bytes, signed, texels),
            Codec::Etc2 => etc::color(low, false, texels),
            Codec::Etc2PunchThrough => etc::color(low, true, texels),
            Codec::Etc2Alpha => {
                etc::color(high, false, texels);
                etc::replace_alpha(low, texels);
            }
            Codec::Astc => astc::decode(
                block,
                self.block_extent,
                self.numeric() == Numeric::Srgb,
                texels,
            ),
        }
    }
}

/// The `count` bits (at most 31) from bit `first`.
fn bits(word: impl Into<u128>, first: u32, count: u32) -> u32 {
    (word.into() >> first) as u32 & ((1 << count) - 1)
}

/// Widens a value by repeating its bits.
fn replicate(value: u32, from: u32, to: u32) -> u32 {
    (0..to)
        .step_by(from as usize)
        .fold(0, |wide, used| wide | value << (to - from) >> used)
}
