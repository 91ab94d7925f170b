//! Multisample resolves outside a render pass.

use std::mem::offset_of;

use super::copy::copy;
use super::kernel::{Kernel, Position};
use crate::format::{Format, Surface};
use crate::jit::{Builder, Memory, Value};
use crate::shader::texel;

/// The kernel's arguments. The pitches are in bytes.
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
    let format = Format::of(source.format);
    if format.is_integer() || !format.is_color() {
        // SAFETY: the caller's promise.
        unsafe { copy(source, destination) };
        return;
    }

    let destination = destination
        .crop([0, 0], [source.width, source.height])
        .slices(0..source.layers);
    let arguments = Source {
        address: source.address,
        row_pitch: source.row_pitch,
        sample_pitch: source.sample_pitch as u32,
        layer_pitch: source.layer_pitch as u32,
    };
    let kernel = Kernel {
        name: "resolve",
        key: (format.id, source.samples),
        shade: |b: &Builder, arguments, position| {
            average(b, format, source.samples, arguments, position)
        },
    };
    // SAFETY: the destination was cut to the source's extent, so every active lane reads within the source.
    unsafe { kernel.run(&destination, &arguments) };
}

/// The mean of the samples at `position`. `source` points to a [`Source`].
fn average(
    b: &Builder,
    format: &Format,
    samples: u32,
    source: Value,
    position: Position,
) -> [Value; 4] {
    let times_pitch = |count: Value, member: usize| b.mul(count, b.member(source, member));
    let row_offset = b.add(
        times_pitch(position.y, offset_of!(Source, row_pitch)),
        times_pitch(position.layer, offset_of!(Source, layer_pitch)),
    );
    let weighted_sample = |sample: u32| {
        let sample_offset = times_pitch(b.constant(sample), offset_of!(Source, sample_pitch));
        let offset = b.add(row_offset, sample_offset);
        let start = b.member_ptr(source, offset_of!(Source, address));
        let row = b.raw(b.ptr_add(start, offset), Memory::ReadOnly);
        let components = texel::load(b, format, row, b.mul(position.x, format.block_bytes));
        components.map(|component| b.fmul(component, 1.0 / samples as f32))
    };

    let mut sums = weighted_sample(0);
    for sample in 1..samples {
        for (sum, term) in sums.iter_mut().zip(weighted_sample(sample)) {
            *sum = b.fadd(*sum, term);
        }
    }
    sums
}
