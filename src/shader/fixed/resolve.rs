//! Resolves the samples of one attachment of a tile into its first sample's planes.

use std::sync::Arc;

use ash::vk;

use super::SHARED;
use super::depth_stencil::depth_scale;
use super::tile::{Pixels, Planes, Sample, TILE_PIXELS};
use crate::format::Format;
use crate::jit::{Builder, Routine, Value};
use crate::shader::texel;

/// The routine's only parameter is the tile's first plane. It is not needed for `SAMPLE_ZERO`.
pub fn routine(planes: Planes, mode: vk::ResolveModeFlags) -> Arc<Routine> {
    SHARED.get("resolve", &(planes, mode), |b| {
        b.for_range(0, TILE_PIXELS as u32 * 4, b.lanes() * 4, |offset| {
            let pixels = Pixels::Block(b.ptr_add(b.param(0), offset));
            let texel = |sample| {
                (0..planes.words)
                    .map(|word| pixels.read(b, planes, Sample(b.constant(sample)), word))
                    .collect()
            };
            let samples: Vec<Vec<Value>> = (0..planes.samples).map(texel).collect();
            let changes = samples.iter().flat_map(|words| {
                words
                    .iter()
                    .zip(&samples[0])
                    .map(|(&word, &first)| b.xor(word, first))
            });
            b.when(
                b.ne(changes.fold(b.constant(0), |all, one| b.or(all, one)), 0),
                || {
                    for (word, index) in combine(b, planes.format, mode, &samples)
                        .into_iter()
                        .zip(0..planes.words)
                    {
                        let place = (planes, Sample(b.constant(0)), index);
                        pixels.write(b, place, b.active(), word, Some(samples[0][index as usize]));
                    }
                },
            );
        });
    })
}

fn combine(
    b: &Builder,
    format: vk::Format,
    mode: vk::ResolveModeFlags,
    samples: &[Vec<Value>],
) -> Vec<Value> {
    if mode != vk::ResolveModeFlags::AVERAGE {
        // Only depth and stencil have these modes.
        let values = samples
            .iter()
            .map(|words| b.and(words[0], depth_scale(format).unwrap_or(u32::MAX)));
        let less = |x, y| {
            if format == vk::Format::D32_SFLOAT {
                b.flt(x, y)
            } else {
                b.slt(x, y)
            }
        };
        let pick = |x, y| {
            b.select(
                if mode == vk::ResolveModeFlags::MIN {
                    less(y, x)
                } else {
                    less(x, y)
                },
                y,
                x,
            )
        };
        return values.reduce(pick).into_iter().collect();
    }
    let format = Format::of(format);
    let share = 1.0 / samples.len() as f32;
    let mean = samples.iter().fold([b.constant(0.0); 4], |sum, words| {
        let color = texel::decode(b, format, words);
        [0, 1, 2, 3].map(|channel| b.fma(color[channel], share, sum[channel]))
    });
    texel::encode(b, format, mean).to_vec()
}
