//! Multisample resolves outside a render pass.

use std::mem::offset_of;

use super::{copy, kernel};
use crate::format::{Format, Surface};
use crate::jit::{Builder, Memory, Value};
use crate::shader::texel;

#[repr(C)]
struct Source {
    address: u64,
    row_pitch: u32,
    sample_pitch: u32,
    layer_pitch: u32,
}

/// Averages the samples of the texels and layers that both surfaces have, from corner to corner. An integer,
/// depth or stencil format takes its first sample.
///
/// # Safety
/// The memory of both surfaces must be valid.
pub unsafe fn resolve(source: &Surface, destination: &Surface) {
    let (format, samples) = (Format::of(source.format), source.samples);
    if format.is_integer() || !format.is_color() {
        // SAFETY: the caller's promise.
        return unsafe { copy(source, destination) };
    }
    let destination = destination
        .window([0, 0], [source.width, source.height])
        .slices(0..source.layers);
    let (sample_pitch, layer_pitch) = (source.sample_pitch as u32, source.layer_pitch as u32);
    let arguments = Source {
        address: source.address,
        row_pitch: source.row_pitch,
        sample_pitch,
        layer_pitch,
    };
    let average = |b: &Builder, arguments: Value, [x, y, layer]: [Value; 3]| {
        let steps = |count: Value, pitch: usize| b.mul(count, b.member(arguments, pitch));
        let row = b.add(
            steps(y, offset_of!(Source, row_pitch)),
            steps(layer, offset_of!(Source, layer_pitch)),
        );
        let load = |sample: u32| {
            let offset = b.add(
                row,
                steps(b.constant(sample), offset_of!(Source, sample_pitch)),
            );
            let start = b.ptr_add(b.member_ptr(arguments, offset_of!(Source, address)), offset);
            let components = texel::load(
                b,
                format,
                b.raw(start, Memory::ReadOnly),
                b.mul(x, format.block_bytes),
            );
            components.map(|component| b.fmul(component, 1.0 / samples as f32))
        };
        (1..samples).map(load).fold(load(0), |sum, next| {
            std::array::from_fn(|n| b.fadd(sum[n], next[n]))
        })
    };
    // SAFETY: the destination was cut to the source's extent, so every active lane reads within the source.
    unsafe {
        kernel::run(
            ("resolve", (format.id, samples)),
            &destination,
            &arguments,
            average,
        )
    };
}
