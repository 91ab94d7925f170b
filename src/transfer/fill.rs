//! Fills of buffers and clears of images.

use std::{array, slice};

use super::jobs::{Rows, for_each_band, for_each_chunk};
use crate::format::{Format, Surface};
use crate::shader::texel;

/// A multiple of every texel size, and of a cache line.
const PATTERN_BYTES: usize = 192;

/// One texel, repeated to a fixed length so that it can be written with wide stores.
struct Pattern([u8; PATTERN_BYTES]);

impl Pattern {
    fn repeating(texel: &[u8]) -> Self {
        Self(array::from_fn(|index| texel[index % texel.len()]))
    }

    /// # Safety
    /// `start` must be valid for `length` bytes, which nothing else is using.
    unsafe fn write(&self, start: *mut u8, length: usize) {
        // SAFETY: the caller's promise.
        let bytes = unsafe { slice::from_raw_parts_mut(start, length) };
        let (whole_patterns, rest) = bytes.as_chunks_mut();
        whole_patterns.fill(self.0);
        rest.copy_from_slice(&self.0[..rest.len()]);
    }
}

/// Repeats a word.
///
/// # Safety
/// `address` must be valid for `bytes` bytes.
pub unsafe fn fill(address: u64, bytes: u64, word: u32) {
    let pattern = Pattern::repeating(&word.to_le_bytes());
    for_each_chunk(bytes, |chunk| {
        // SAFETY: each chunk lies within the run, and belongs to one thread.
        unsafe { pattern.write(chunk.start_in(address), chunk.length) };
    });
}

/// Sets every sample to `value`: the bits of a `VkClearColorValue`, or a depth or stencil in the first word.
///
/// # Safety
/// The surface's memory must be valid.
pub unsafe fn clear(surface: &Surface, value: [u32; 4]) {
    let texel_bytes = surface.block_bytes as usize;
    let words = texel::encode_clear_value(Format::of(surface.format), value);
    let pattern = Pattern::repeating(&bytemuck::bytes_of(&words)[..texel_bytes]);

    let [columns, rows_per_layer] = surface.blocks();
    let row_bytes = columns as usize * texel_bytes;
    let rows = Rows {
        layers: surface.layers,
        per_layer: rows_per_layer,
        row_cost: row_bytes as u64 * u64::from(surface.samples),
    };
    for_each_band(rows, |layer, band| {
        for sample in 0..surface.samples {
            for y in band.clone() {
                // SAFETY: each row lies within the surface, and belongs to one thread.
                unsafe { pattern.write(surface.block(0, y, layer, sample), row_bytes) };
            }
        }
    });
}
