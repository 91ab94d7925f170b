//! Sampling at coordinates that are many repeats from the origin, and in the widest images.

use ash::vk::{Filter, Format, SamplerAddressMode as Address};
use scoria_client::noise::random;
use scoria_client::{Binding, Result};

use super::strip::LARGEST_SIDE;
use crate::harness::{RGBA32F, expect_near, gpu, shade};

const SAMPLES: u32 = 1024;

/// Neighbours differ by up to one.
fn texel(index: u32) -> f32 {
    random(0, index as usize)
}

/// The texel that an index selects under an address mode.
fn wrapped(mode: Address, index: f64, size: u32) -> f64 {
    let size = f64::from(size);
    let folded = index.rem_euclid(2.0 * size);
    let index = match mode {
        Address::REPEAT => index.rem_euclid(size),
        Address::MIRRORED_REPEAT => folded.min(2.0 * size - 1.0 - folded),
        Address::CLAMP_TO_EDGE => index.clamp(0.0, size - 1.0),
        _ if (0.0..size).contains(&index) => index,
        _ => return 0.0,
    };
    texel(index as u32).into()
}

#[test]
fn huge_coordinates_keep_every_bit_that_they_have() -> Result {
    const OFFSET: f64 = -3.0;
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [SAMPLES, 1])?;
    // Of either sign, and up to 2^32, where a float has no fraction left.
    let coordinates: Vec<f32> = (0..SAMPLES as usize)
        .map(|index| (random(1, index) - 0.5) * (1_u64 << (index % 34)) as f32)
        .collect();
    let buffer = gpu.buffer(&coordinates)?;
    let source = format!(
        "layout(binding = 0) uniform sampler2D nearest;
        layout(binding = 1) uniform sampler2D linear;
        layout(binding = 2) readonly buffer B {{ float coordinates[]; }};
        void main() {{
            vec2 at = vec2(coordinates[int(gl_FragCoord.x)], 0.5);
            const ivec2 offset = ivec2({OFFSET}, 0);
            color = vec4(
                textureLod(nearest, at, 0).r, textureLodOffset(nearest, at, 0, offset).r,
                textureLod(linear, at, 0).r, textureLodOffset(linear, at, 0, offset).r);
        }}"
    );
    for size in [5, 1000, LARGEST_SIDE] {
        let texture = gpu.texture(Format::R32_SFLOAT, [size, 1], |x, _| texel(x))?;
        for mode in [
            Address::REPEAT,
            Address::MIRRORED_REPEAT,
            Address::CLAMP_TO_EDGE,
            Address::CLAMP_TO_BORDER,
        ] {
            let bindings = [
                Binding::Texture(texture, gpu.sampler(Filter::NEAREST, mode)?),
                Binding::Texture(texture, gpu.sampler(Filter::LINEAR, mode)?),
                Binding::Storage(buffer),
            ];
            shade(&gpu, target, &bindings, &source)?;
            // A weight has eight bits.
            expect_near(&gpu, target, 1.0 / 256.0, |x, _| {
                let at = f64::from(coordinates[x as usize]) * f64::from(size);
                let nearest = |at: f64| wrapped(mode, at.floor(), size);
                let linear = |at: f64| {
                    let weight = (at - 0.5).rem_euclid(1.0);
                    nearest(at - 0.5) * (1.0 - weight) + nearest(at + 0.5) * weight
                };
                let moved = at + OFFSET;
                [nearest(at), nearest(moved), linear(at), linear(moved)].map(|value| value as f32)
            })?;
        }
    }
    Ok(())
}

#[test]
fn the_level_of_detail_is_right_far_from_the_origin_and_at_any_scale() -> Result {
    let gpu = gpu()?;
    let texture = gpu.texture(Format::R32_SFLOAT, [256; 2], |x, _| texel(x))?;
    let sampler = gpu.sampler(Filter::LINEAR, Address::REPEAT)?;
    let target = gpu.target(RGBA32F, [16, 64])?;
    // Each row of quads has a scale of its own, from 2^-10 to 2^21 repeats a pixel, and is a million pixels away.
    let source = "layout(binding = 0) uniform sampler2D image;
        void main() {
            float scale = ldexp(1.0, int(gl_FragCoord.y) / 2 - 10);
            vec2 at = (gl_FragCoord.xy * 3 + vec2(3e6, -3e6)) * scale;
            color = vec4(textureQueryLod(image, at), 0, 0);
        }";
    shade(&gpu, target, &[Binding::Texture(texture, sampler)], source)?;
    expect_near(&gpu, target, 1.0 / 128.0, |_, y| {
        let lod = (3_f32 * 256.0).log2() + (y / 2) as f32 - 10.0;
        [lod.clamp(0.0, 8.0), lod, 0.0, 0.0]
    })
}
