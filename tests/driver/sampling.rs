//! Textures: filters, address modes, mip levels, view types and comparisons.

use ash::vk::{
    self, Filter, Format, ImageUsageFlags, ImageViewType, SamplerAddressMode as Address,
};
use scoria_client::noise::random;
use scoria_client::{Binding, Gpu, Image, ImageSpec, Result};

use crate::harness::{RGBA8, RGBA32F, expect, expect_near, gpu, shade};

const WIDTH: i32 = 5;
const HEIGHT: i32 = 4;

fn texel(x: i32, y: i32) -> [u8; 4] {
    [0, 1, 2, 3].map(|channel| (random(channel, (y * WIDTH + x) as usize) * 256.0) as u8)
}

/// The texel that a coordinate selects, or none for the border.
fn wrap(mode: Address, at: i32, size: i32) -> Option<i32> {
    let folded = at.rem_euclid(2 * size);
    match mode {
        Address::REPEAT => Some(at.rem_euclid(size)),
        Address::MIRRORED_REPEAT => Some(folded.min(2 * size - 1 - folded)),
        Address::CLAMP_TO_EDGE => Some(at.clamp(0, size - 1)),
        _ => (0..size).contains(&at).then_some(at),
    }
}

#[test]
fn filters_and_address_modes_follow_the_specification() -> Result {
    let gpu = gpu()?;
    let texture = gpu.texture(RGBA8, [WIDTH as u32, HEIGHT as u32], |x, y| {
        texel(x as i32, y as i32)
    })?;
    let target = gpu.target(RGBA32F, [80, 64])?;
    let source = "layout(binding = 0) uniform sampler2D image; void main() { color = texture(image, uv * 4 - 2); }";
    for mode in [
        Address::REPEAT,
        Address::MIRRORED_REPEAT,
        Address::CLAMP_TO_EDGE,
        Address::CLAMP_TO_BORDER,
    ] {
        let fetch = |x: f32, y: f32| match (
            wrap(mode, x.floor() as i32, WIDTH),
            wrap(mode, y.floor() as i32, HEIGHT),
        ) {
            (Some(x), Some(y)) => glam::Vec4::from_array(texel(x, y).map(f32::from)) / 255.0,
            _ => glam::Vec4::ZERO,
        };
        let place = |x, y| ((x as f32 + 0.5) / 4.0 - 10.0, (y as f32 + 0.5) / 4.0 - 8.0);
        shade(
            &gpu,
            target,
            &[Binding::Texture(
                texture,
                gpu.sampler(Filter::NEAREST, mode)?,
            )],
            source,
        )?;
        expect_near(&gpu, target, 1e-4, |x, y| {
            fetch(place(x, y).0, place(x, y).1).to_array()
        })?;
        shade(
            &gpu,
            target,
            &[Binding::Texture(
                texture,
                gpu.sampler(Filter::LINEAR, mode)?,
            )],
            source,
        )?;
        expect_near(&gpu, target, 0.012, |x, y| {
            let u = place(x, y).0 - 0.5;
            let v = place(x, y).1 - 0.5;
            let row = |v| fetch(u, v).lerp(fetch(u + 1.0, v), u - u.floor());
            row(v).lerp(row(v + 1.0), v - v.floor()).to_array()
        })?;
    }
    Ok(())
}

/// A texture whose every texel holds the number of its level.
fn numbered_levels(gpu: &Gpu) -> Result<Image> {
    let image = gpu.image(ImageSpec {
        levels: 7,
        ..ImageSpec::new(Format::R32_SFLOAT, [64; 2], ImageUsageFlags::SAMPLED)
    })?;
    for level in 0..7 {
        gpu.upload(image.level(level), &vec![level as f32; 4096 >> (2 * level)])?;
    }
    Ok(image)
}

#[test]
fn the_level_comes_from_derivatives_bias_and_clamps() -> Result {
    let gpu = gpu()?;
    let texture = numbered_levels(&gpu)?;
    let target = gpu.target(RGBA32F, [16; 2])?;
    let source = "layout(binding = 0) uniform sampler2D image;
        void main() {
            color.r = texture(image, uv).r;
            color.g = texture(image, uv * vec2(0.1, 2), 0.75).r;
            color.b = textureLod(image, uv, 0.25).r;
            color.a = textureGrad(image, uv, vec2(0.5, 0), vec2(0, 0.01)).r;
        }";
    let trilinear = gpu.sampler(Filter::LINEAR, Address::REPEAT)?;
    let limited = gpu.sampler_with(Filter::LINEAR, Address::REPEAT, |info| {
        info.min_lod(1.0).max_lod(4.5).mip_lod_bias(0.5)
    })?;
    let nearest = gpu.sampler(Filter::NEAREST, Address::REPEAT)?;
    for (sampler, levels) in [
        (trilinear, [2_f32, 3.75, 0.25, 5.0]),
        (limited, [2.5, 4.25, 1.0, 4.5]),
        (nearest, [2.0, 4.0, 0.0, 5.0]),
    ] {
        shade(&gpu, target, &[Binding::Texture(texture, sampler)], source)?;
        expect_near(&gpu, target, 0.02, |_, _| levels)?;
    }
    Ok(())
}

#[test]
fn a_view_of_some_levels_reports_and_fetches_just_those() -> Result {
    let gpu = gpu()?;
    let mut part = numbered_levels(&gpu)?.level(2);
    part.range.level_count = 3;
    let target = gpu.target(RGBA32F, [4; 2])?;
    let bindings = [
        Binding::SampledImage(gpu.view(part)?),
        Binding::Sampler(gpu.sampler(Filter::NEAREST, Address::REPEAT)?),
    ];
    let source = "layout(binding = 0) uniform texture2D image; layout(binding = 1) uniform sampler nearest;
        #define BOTH sampler2D(image, nearest)
        void main() {
            color = vec4(textureSize(BOTH, 1).x, textureQueryLevels(BOTH), texelFetch(BOTH, ivec2(1), 1).r, textureLod(BOTH, uv, 9).r);
        }";
    shade(&gpu, target, &bindings, source)?;
    expect(&gpu, target, |_, _| [8_f32, 3.0, 3.0, 4.0])
}

#[test]
fn arrays_volumes_and_cubes_select_their_slices() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, [6, 2])?;
    let sampler = gpu.sampler(Filter::LINEAR, Address::CLAMP_TO_EDGE)?;
    let flat = ImageSpec::new(Format::R32_SFLOAT, [4; 2], ImageUsageFlags::SAMPLED);
    let specs = [
        ImageSpec {
            kind: ImageViewType::TYPE_2D_ARRAY,
            layers: 6,
            ..flat
        },
        ImageSpec {
            kind: ImageViewType::TYPE_3D,
            size: [4, 4, 6],
            ..flat
        },
        ImageSpec {
            kind: ImageViewType::CUBE,
            layers: 6,
            ..flat
        },
    ];
    let mut bindings = Vec::new();
    for spec in specs {
        let image = gpu.image(spec)?;
        gpu.upload(
            image,
            &(0..96).map(|index| (index / 16) as f32).collect::<Vec<_>>(),
        )?;
        bindings.push(Binding::Texture(image, sampler));
    }
    let source = "layout(binding = 0) uniform sampler2DArray array;
        layout(binding = 1) uniform sampler3D volume;
        layout(binding = 2) uniform samplerCube cube;
        void main() {
            int slice = int(gl_FragCoord.x);
            vec3 direction = vec3(0.1);
            direction[slice / 2] = slice % 2 == 0 ? 2 : -2;
            color = vec4(texture(array, vec3(uv, slice + 0.3)).r, texture(volume, vec3(uv, (slice + 1) / 6.0)).r,
                texture(cube, direction).r, 0);
        }";
    shade(&gpu, target, &bindings, source)?;
    expect_near(&gpu, target, 0.01, |x, _| {
        [x as f32, (x as f32 + 0.5).min(5.0), x as f32, 0.0]
    })
}

#[test]
fn comparisons_are_filtered_and_gathers_keep_their_order() -> Result {
    let gpu = gpu()?;
    let depth = gpu.image(ImageSpec::new(
        Format::D32_SFLOAT,
        [2; 2],
        ImageUsageFlags::SAMPLED,
    ))?;
    gpu.upload(depth, &[0.125_f32, 0.375, 0.625, 0.875])?;
    let compare = gpu.sampler_with(Filter::LINEAR, Address::REPEAT, |info| {
        info.compare_enable(true).compare_op(vk::CompareOp::LESS)
    })?;
    let bindings = [compare, gpu.sampler(Filter::NEAREST, Address::REPEAT)?]
        .map(|sampler| Binding::Texture(depth, sampler));
    let target = gpu.target(RGBA32F, [5, 2])?;
    let source = "layout(binding = 0) uniform sampler2DShadow shadow; layout(binding = 1) uniform sampler2D depth;
        void main() {
            color = uv.y < 0.5 ? vec4(textureLod(shadow, vec3(0.5, 0.5, floor(gl_FragCoord.x) / 4), 0)) : textureGather(depth, vec2(0.5));
        }";
    shade(&gpu, target, &bindings, source)?;
    expect_near(&gpu, target, 0.01, |x, y| {
        if y == 0 {
            [1.0 - x as f32 / 4.0; 4]
        } else {
            [0.625, 0.875, 0.375, 0.125]
        }
    })
}

#[test]
fn srgb_texels_are_decoded_before_filtering() -> Result {
    let gpu = gpu()?;
    let texture = gpu.texture(Format::R8G8B8A8_SRGB, [2, 1], |x, _| {
        [[0_u8, 188, 255, 0], [255, 188, 10, 255]][x as usize]
    })?;
    let target = gpu.target(RGBA32F, [2; 2])?;
    let bindings = [Binding::Texture(
        texture,
        gpu.sampler(Filter::LINEAR, Address::REPEAT)?,
    )];
    shade(
        &gpu,
        target,
        &bindings,
        "layout(binding = 0) uniform sampler2D image; void main() { color = texture(image, vec2(0.5)); }",
    )?;
    expect_near(&gpu, target, 0.005, |_, _| [0.5_f32, 0.5029, 0.5015, 0.5])
}
