//! Picks the decoder for a format's codec.

use super::astc::{self, ColorSpace};
use super::etc2::{self, Alpha};
use super::{bc, eac};
use crate::format::description::{Codec, Encoding, Format, Numeric};

/// The bytes of a row of four RGBA texels.
const RGBA_PITCH: usize = 16;

/// Decodes 64 bits to one channel of 4x4 texels, in 16 bits.
type ChannelDecoder = fn(u64) -> [u16; 16];

impl Format {
    /// The words of one decoded texel.
    pub fn decoded_words(&self) -> usize {
        let channels = self.channels.iter().flatten();
        let last_word = channels.map(|channel| channel.word()).max();
        last_word.unwrap_or(0) + 1
    }

    /// Writes the texels of a little-endian block row by row, as `channels` describes them.
    pub fn decode_block(&self, block: u128, texels: &mut [u32]) {
        let Encoding::Compressed(codec) = self.encoding else {
            return;
        };
        let bytes = block.to_le_bytes();
        let [first_half, second_half] = halves(block);
        let is_signed = self.numeric() == Numeric::Snorm;
        match codec {
            Codec::Bc1 => bcdec_rs::bc1(&bytes, bytemuck::cast_slice_mut(texels), RGBA_PITCH),
            Codec::Bc2 => bcdec_rs::bc2(&bytes, bytemuck::cast_slice_mut(texels), RGBA_PITCH),
            Codec::Bc3 => bcdec_rs::bc3(&bytes, bytemuck::cast_slice_mut(texels), RGBA_PITCH),
            Codec::Bc7 => bcdec_rs::bc7(&bytes, bytemuck::cast_slice_mut(texels), RGBA_PITCH),
            Codec::Bc6 { signed } => bc::bc6h(&bytes, signed, texels),
            Codec::Rgtc if is_signed => self.decode_channels(block, bc::bc4_signed, texels),
            Codec::Rgtc => self.decode_channels(block, bc::bc4_unsigned, texels),
            Codec::Eac if is_signed => self.decode_channels(block, eac::r11_signed, texels),
            Codec::Eac => self.decode_channels(block, eac::r11_unsigned, texels),
            Codec::Etc2 => etc2::decode(first_half, Alpha::Opaque, texels),
            Codec::Etc2PunchThrough => etc2::decode(first_half, Alpha::PunchThrough, texels),
            Codec::Etc2Alpha => {
                etc2::decode(second_half, Alpha::Opaque, texels);
                eac::replace_alpha(first_half, texels);
            }
            Codec::Astc => {
                let color_space = match self.numeric() {
                    Numeric::Srgb => ColorSpace::Srgb,
                    _ => ColorSpace::Linear,
                };
                astc::decode(block, self.block_extent, color_space, texels);
            }
        }
    }

    /// Red is in the first half of the block, and green, if the format has it, in the second.
    fn decode_channels(&self, block: u128, decode: ChannelDecoder, texels: &mut [u32]) {
        let [red_block, green_block] = halves(block);
        let red = decode(red_block);
        let green = match self.channels[1] {
            Some(_) => decode(green_block),
            None => [0; 16],
        };
        for (index, texel) in texels[..16].iter_mut().enumerate() {
            *texel = u32::from(red[index]) | u32::from(green[index]) << 16;
        }
    }
}

fn halves(block: u128) -> [u64; 2] {
    [block as u64, (block >> 64) as u64]
}
