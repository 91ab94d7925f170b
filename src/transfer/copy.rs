//! Copies of raw bytes and of texel blocks.

use super::{for_each_band, for_each_part, pointer};
use crate::format::Surface;

/// # Safety
/// Both addresses must be valid for `bytes` bytes.
pub unsafe fn copy_bytes(source: u64, destination: u64, bytes: u64) {
    for_each_part(bytes, |start, length| {
        // SAFETY: the part lies within both runs.
        unsafe { pointer(destination + start).copy_from(pointer(source + start), length) };
    });
}

/// Copies the blocks, layers and samples that both surfaces have, from corner to corner. Their formats may
/// differ if their blocks have one size.
///
/// # Safety
/// The memory of both surfaces must be valid.
pub unsafe fn copy(source: &Surface, destination: &Surface) {
    let row_bytes = |surface: &Surface| surface.blocks()[0] as usize * surface.block_bytes as usize;
    let length = row_bytes(source).min(row_bytes(destination));
    let rows = source.blocks()[1].min(destination.blocks()[1]);
    let samples = source.samples.min(destination.samples);
    let contiguous = [source, destination]
        .iter()
        .all(|surface| surface.row_pitch as usize == length);
    for_each_band(
        source.layers.min(destination.layers),
        rows,
        length as u64 * u64::from(samples),
        |layer, band| {
            let rows_at_once = if contiguous { band.len() } else { 1 };
            for sample in 0..samples {
                for y in band.clone().step_by(rows_at_once) {
                    let [from, to] =
                        [source, destination].map(|surface| surface.block(0, y, layer, sample));
                    // SAFETY: these rows lie within both surfaces.
                    unsafe { to.copy_from(from, length * rows_at_once) };
                }
            }
        },
    );
}
