//! Fills of buffers and clears of images.

use super::{for_each_band, for_each_part, pointer};
use crate::format::{Format, Surface};
use crate::shader::texel;

/// A multiple of every texel size, and of a cache line.
const PATTERN_BYTES: usize = 192;

struct Pattern([u8; PATTERN_BYTES]);

impl Pattern {
    fn of(texel: &[u8]) -> Self {
        Self(std::array::from_fn(|index| texel[index % texel.len()]))
    }

    /// # Safety
    /// `start` must be valid for `length` bytes, which nothing else is using.
    unsafe fn write(&self, start: *mut u8, length: usize) {
        // SAFETY: the caller's promise.
        let (whole, rest) =
            unsafe { std::slice::from_raw_parts_mut(start, length) }.as_chunks_mut();
        whole.fill(self.0);
        rest.copy_from_slice(&self.0[..rest.len()]);
    }
}

/// Repeats a word.
///
/// # Safety
/// `address` must be valid for `bytes` bytes.
pub unsafe fn fill(address: u64, bytes: u64, word: u32) {
    let pattern = Pattern::of(&word.to_le_bytes());
    // SAFETY: each part lies within the run, and belongs to one thread.
    for_each_part(bytes, |start, length| unsafe {
        pattern.write(pointer(address + start), length)
    });
}

/// Sets every sample to `value`: the bits of a `VkClearColorValue`, or a depth or stencil in the first word.
///
/// # Safety
/// The surface's memory must be valid.
pub unsafe fn clear(surface: &Surface, value: [u32; 4]) {
    let words = texel::encode_one(Format::of(surface.format), value);
    let pattern = Pattern::of(&bytemuck::bytes_of(&words)[..surface.block_bytes as usize]);
    let [columns, rows] = surface.blocks();
    let length = columns as usize * surface.block_bytes as usize;
    for_each_band(
        surface.layers,
        rows,
        length as u64 * u64::from(surface.samples),
        |layer, band| {
            for sample in 0..surface.samples {
                // SAFETY: each row lies within the surface, and belongs to one thread.
                band.clone().for_each(|y| unsafe {
                    pattern.write(surface.block(0, y, layer, sample), length)
                });
            }
        },
    );
}
