//! Decodes one block of a compressed format.

use super::{Codec, Encoding, Format, Numeric};

impl Format {
    /// The words of one decoded texel.
    pub fn decoded_words(&self) -> usize {
        self.channels.iter().flatten().map(|channel| channel.first as usize / 32 + 1).max().unwrap_or(1)
    }

    /// Writes the block's texels row by row, as `channels` describes them.
    pub fn decode_block(&self, block: u128, texels: &mut [u32]) {
        let Encoding::Compressed(codec) = self.encoding else { return };
        let signed = self.numeric() == Numeric::Snorm;
        match codec {
            Codec::Bc1 => bcdec_rs::bc1(&block.to_le_bytes(), bytemuck::cast_slice_mut(texels), 16),
            _ => {}
        }
    }
}
