//! Copies of raw bytes and of texel blocks.

use super::jobs::{Rows, for_each_band, for_each_chunk};
use crate::format::Surface;

/// Copies a run of bytes.
///
/// # Safety
/// Both addresses must be valid for `bytes` bytes.
pub unsafe fn copy_bytes(source: u64, destination: u64, bytes: u64) {
    for_each_chunk(bytes, |chunk| {
        let from = chunk.start_in(source);
        let to = chunk.start_in(destination);
        // SAFETY: the chunk lies within both runs.
        unsafe { to.copy_from(from, chunk.length) };
    });
}

/// Copies the blocks, layers and samples that both surfaces have, from corner to corner. Their formats may
/// differ if their blocks have one size.
///
/// # Safety
/// The memory of both surfaces must be valid.
pub unsafe fn copy(source: &Surface, destination: &Surface) {
    let [source_columns, source_rows] = source.blocks();
    let [destination_columns, destination_rows] = destination.blocks();
    let row_bytes = usize::min(
        source_columns as usize * source.block_bytes as usize,
        destination_columns as usize * destination.block_bytes as usize,
    );
    let samples = source.samples.min(destination.samples);
    let rows = Rows {
        layers: source.layers.min(destination.layers),
        per_layer: source_rows.min(destination_rows),
        row_cost: row_bytes as u64 * u64::from(samples),
    };
    let contiguous =
        source.row_pitch as usize == row_bytes && destination.row_pitch as usize == row_bytes;

    for_each_band(rows, |layer, band| {
        let rows_at_once = if contiguous { band.len() } else { 1 };
        for sample in 0..samples {
            for y in band.clone().step_by(rows_at_once) {
                let from = source.block(0, y, layer, sample);
                let to = destination.block(0, y, layer, sample);
                // SAFETY: these rows lie within both surfaces.
                unsafe { to.copy_from(from, row_bytes * rows_at_once) };
            }
        }
    });
}
