//! The BC formats whose texels are wider than the bytes that `bcdec_rs` writes.

use super::bits;

/// A BC4 block, as 16-bit normalised values.
pub fn channel(block: u64, signed: bool) -> [u16; 16] {
    let (least, greatest, scale) = if signed {
        (-127, 127, i16::MAX.into())
    } else {
        (0, 255, i32::from(u16::MAX))
    };
    let [first, second] = [block as u8, (block >> 8) as u8].map(|end| {
        if signed {
            (end as i8).into()
        } else {
            i32::from(end)
        }
    });
    let steps = if first > second { 7 } else { 5 };
    let palette = [0, steps, 1, 2, 3, 4, 5, 6]
        .map(|step| first.max(least) * (steps - step) + second.max(least) * step);
    let mut palette = palette.map(|sum| {
        (sum as f32 * (scale as f32 / (steps * greatest) as f32)).round_ties_even() as i32
    });
    if first <= second {
        palette[6..].copy_from_slice(&[least / greatest * scale, scale]);
    }
    std::array::from_fn(|texel| palette[bits(block, 16 + 3 * texel as u32, 3) as usize] as u16)
}

/// A BC6H block, as two words of halves for each texel.
pub fn halves(block: &[u8], signed: bool, texels: &mut [u32]) {
    let mut decoded = [[0u16; 3]; 16];
    bcdec_rs::bc6h_half(block, decoded.as_flattened_mut(), 4 * 3, signed);
    for (words, [red, green, blue]) in texels.chunks_mut(2).zip(decoded) {
        words.copy_from_slice(&[u32::from(red) | u32::from(green) << 16, blue.into()]);
    }
}
