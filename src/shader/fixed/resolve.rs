//! Resolves the samples of one attachment of a tile into its first sample's planes.
//!
//! Away from the edges of triangles all the samples of a pixel are equal. Such a pixel is left as it is.

use std::sync::Arc;

use ash::vk;

use super::call::{ARGS_PARAM, SHARED_ROUTINES};
use super::idioms::WORD_BYTES;
use super::rasterize::depth_stencil::{NumberKind, depth_scale};
use super::tile::{Pixels, Planes, Sample, TILE_PIXELS};
use crate::format::Format;
use crate::jit::{Builder, Routine, Value};
use crate::shader::texel;

/// The words of one sample.
type Texel = Vec<Value>;

/// The routine's only parameter is the tile's first plane. It is not needed for `SAMPLE_ZERO`.
pub fn routine(planes: Planes, mode: vk::ResolveModeFlags) -> Arc<Routine> {
    SHARED_ROUTINES.get("resolve", &(planes, mode), |b| {
        let end = TILE_PIXELS as u32 * WORD_BYTES;
        b.for_range(0, end, b.lanes() * WORD_BYTES, |offset| {
            let pixels = Pixels::Block(b.ptr_add(b.param(ARGS_PARAM), offset));
            resolve_block(b, &pixels, planes, mode);
        });
    })
}

fn resolve_block(b: &Builder, pixels: &Pixels, planes: Planes, mode: vk::ResolveModeFlags) {
    let samples: Vec<Texel> = (0..planes.samples)
        .map(|sample| pixels.read_texel(b, planes, Sample::constant(b, sample)))
        .collect();
    b.when(any_differ(b, &samples), || {
        let resolved = if mode == vk::ResolveModeFlags::AVERAGE {
            average(b, Format::of(planes.format), &samples)
        } else {
            vec![min_or_max(b, planes.format, mode, &samples)]
        };
        for (word, (new, &old)) in (0..).zip(resolved.into_iter().zip(&samples[0])) {
            let plane = planes.plane(Sample::constant(b, 0), word);
            pixels.write(b, plane, b.active(), new, Some(old));
        }
    });
}

fn any_differ(b: &Builder, samples: &[Texel]) -> Value {
    let mut differences = b.constant(0);
    for sample in samples {
        for (&word, &first) in sample.iter().zip(&samples[0]) {
            differences = b.or(differences, b.xor(word, first));
        }
    }
    b.ne(differences, 0)
}

fn average(b: &Builder, format: &Format, samples: &[Texel]) -> Texel {
    let weight = 1.0 / samples.len() as f32;
    let mut sums = [b.constant(0.0); 4];
    for sample in samples {
        for (sum, component) in sums.iter_mut().zip(texel::decode(b, format, sample)) {
            *sum = b.fma(component, weight, *sum);
        }
    }
    texel::encode(b, format, sums).to_vec()
}

/// Only depth and stencil have these modes, so a texel is one word.
fn min_or_max(
    b: &Builder,
    format: vk::Format,
    mode: vk::ResolveModeFlags,
    samples: &[Texel],
) -> Value {
    let kind = if format == vk::Format::D32_SFLOAT {
        NumberKind::Float
    } else {
        NumberKind::Integer
    };
    let used_bits = depth_scale(format).unwrap_or(u32::MAX);

    let mut best = b.and(samples[0][0], used_bits);
    for sample in &samples[1..] {
        let value = b.and(sample[0], used_bits);
        let is_better = if mode == vk::ResolveModeFlags::MIN {
            kind.less(b, value, best)
        } else {
            kind.less(b, best, value)
        };
        best = b.select(is_better, value, best);
    }
    best
}
