//! Each test is a small image, a sampler, and the colours that are expected of them.

use ash::vk::{self, Filter, SamplerAddressMode as Mode};

use super::harness::{Image, Scene, Texel, assert_near};
use super::reference::{filtered_noise, noise};
use crate::jit::{Builder, Value};
use crate::shader::texture::{
    Conversion, Dim, Lod, Lookup, Position, SamplerInfo, Texture, ViewInfo,
};
use crate::transfer;

fn every_mode_and_filter() -> impl Iterator<Item = (Mode, Filter)> {
    let modes = [
        Mode::REPEAT,
        Mode::MIRRORED_REPEAT,
        Mode::CLAMP_TO_EDGE,
        Mode::CLAMP_TO_BORDER,
        Mode::MIRROR_CLAMP_TO_EDGE,
    ];
    modes
        .into_iter()
        .flat_map(|mode| [(mode, Filter::NEAREST), (mode, Filter::LINEAR)])
}

fn sampler(filter: Filter, mode: Mode) -> SamplerInfo {
    SamplerInfo {
        mag_filter: filter,
        min_filter: filter,
        mipmap_mode: vk::SamplerMipmapMode::LINEAR,
        address_modes: [mode; 3],
        max_lod: 99.0,
        ..SamplerInfo::default()
    }
}

fn at(coords: &[Value]) -> Lookup<'_> {
    Lookup {
        coords,
        ..Lookup::default()
    }
}

/// The input's last component is the level of detail.
fn sample_at_lod(b: &Builder, texture: Texture, input: &[Value; 4]) -> [Value; 4] {
    texture.sample(b, at(input), Lod::Explicit(input[3]))
}

#[test]
fn every_address_mode_filters_as_specified() {
    let [width, height] = [5, 3];
    let scattered = |n: u32| {
        let u = n as f32 * 0.0313 - 3.001;
        let v = (n * 37 % 200) as f32 * 0.0271 - 2.503;
        [u, v, 0.0, 0.0]
    };
    let inputs: Vec<_> = (0..200).map(scattered).collect();

    let check = |image: &Image, mode: Mode, filter: Filter, offset: [i32; 2]| {
        let sample_with_offset = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
            let lookup = Lookup {
                offset: &offset.map(|texels| b.constant(texels)),
                ..at(coords)
            };
            texture.sample(b, lookup, Lod::Implicit(None))
        };
        let results = Scene::new(image, sampler(filter, mode)).run(&inputs, sample_with_offset);
        for (&[u, v, ..], [red, ..]) in inputs.iter().zip(results) {
            let position = [
                f64::from(u) * f64::from(width) + f64::from(offset[0]),
                f64::from(v) * f64::from(height) + f64::from(offset[1]),
            ];
            let expected = filtered_noise(filter, mode, [width, height], position);
            let context = (image.view().format, mode, filter, position);
            assert_near(red, expected, 0.005, context);
        }
    };
    for format in [
        vk::Format::B8G8R8A8_UNORM,
        vk::Format::R8_UNORM,
        vk::Format::R16G16B16A16_SFLOAT,
        vk::Format::R8G8B8_UNORM,
    ] {
        let image = Image::new(format, [width, height, 1], 1, noise);
        for (mode, filter) in every_mode_and_filter() {
            check(&image, mode, filter, [0, 0]);
            check(&image, mode, filter, [-7, 4]);
        }
    }
}

#[test]
fn derivatives_choose_and_blend_levels() {
    let grey_by_level = |texel: Texel| [texel.surface as f32 / 5.0; 4];
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [32, 32, 1], 6, grey_by_level);
    let texels_per_pixel = [0.25, 1.0, 1.5, 2.0, 3.0, 7.0, 32.0, 500.0];
    let quads = texels_per_pixel.map(|texels: f32| {
        let right = [0.01, 0.0, 0.0, 0.0];
        let below = [0.0, texels / 32.0, 0.0, 0.0];
        [[0.0; 4], right, below, [0.0; 4]]
    });
    let sample = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        texture.sample(b, at(coords), Lod::Implicit(None))
    };

    let scene = Scene::new(&image, sampler(Filter::LINEAR, Mode::REPEAT));
    let found = scene.run(quads.as_flattened(), sample);
    for (texels, quad) in texels_per_pixel.into_iter().zip(found.chunks(4)) {
        let level = f64::from(texels).log2().clamp(0.0, 5.0);
        assert_near(quad[3][1], level / 5.0, 0.002, texels);
    }
}

#[test]
fn anisotropy_keeps_detail_across_a_long_footprint() {
    let stripes = |texel: Texel| match texel.surface {
        0 => [(texel.y % 2) as f32; 4],
        _ => [0.5; 4],
    };
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [16, 16, 1], 5, stripes);
    let sample_along_stripe = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        let dx = [b.constant(0.5), b.constant(0.0)];
        let dy = [b.constant(0.0), b.constant(1.0 / 16.0)];
        texture.sample(b, at(coords), Lod::Gradients(&dx, &dy))
    };
    let on_white_stripe = [0.3, 1.5 / 16.0, 0.0, 0.0];

    for (max_anisotropy, expected) in [(None, 0.5), (Some(8.0), 1.0)] {
        let info = SamplerInfo {
            max_anisotropy,
            ..sampler(Filter::LINEAR, Mode::REPEAT)
        };
        let found = Scene::new(&image, info).run(&[on_white_stripe], sample_along_stripe);
        assert_near(found[0][0], expected, 0.003, info);
    }
}

#[test]
fn a_cube_is_continuous_across_every_edge() {
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [4, 4, 6], 1, noise);
    // A pair of directions for each of the twelve edges, one on either side.
    let mut inputs = Vec::new();
    for along in 0..3 {
        for signs in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]] {
            for lean in [0.9999, 1.0001] {
                let mut direction = [0.0; 4];
                direction[along] = 0.4;
                direction[(along + 1) % 3] = signs[0];
                direction[(along + 2) % 3] = signs[1] * lean;
                inputs.push(direction);
            }
        }
    }
    inputs.push([0.75, -1.0, 0.25, 0.0]);

    let scene = Scene::new(&image, sampler(Filter::LINEAR, Mode::REPEAT)).with_dim(Dim::Cube);
    let found = scene.run(&inputs, sample_at_lod);
    for (pair, directions) in found.chunks_exact(2).zip(inputs.chunks(2)) {
        assert_near(pair[0][0], pair[1][0].into(), 0.005, directions);
    }
    let [red, ..] = noise(Texel {
        surface: 0,
        x: 3,
        y: 1,
        layer: 3,
    });
    let context = "a texel's centre on the face at -y";
    assert_near(found[24][0], red.into(), 1e-6, context);
}

#[test]
fn gathers_comparisons_and_reductions_see_the_same_four_texels() {
    let eighths = |texel: Texel| [(1 + texel.x + 2 * texel.y) as f32 / 8.0; 4];
    let image = Image::new(vk::Format::D32_SFLOAT, [2, 2, 1], 1, eighths);
    let linear = sampler(Filter::LINEAR, Mode::CLAMP_TO_EDGE);
    let centre = [[0.5, 0.5, 0.2, 0.0]];

    let gather =
        |b: &Builder, texture: Texture, coords: &[Value; 4]| texture.gather(b, at(coords), 0);
    let gathered = Scene::new(&image, linear).run(&centre, gather);
    assert_eq!(gathered, [[0.375, 0.5, 0.25, 0.125]]);

    let compare = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        let lookup = Lookup {
            reference: Some(coords[2]),
            ..at(coords)
        };
        texture.sample(b, lookup, Lod::Implicit(None))
    };
    let less = SamplerInfo {
        compare: Some(vk::CompareOp::LESS),
        ..linear
    };
    let compared = Scene::new(&image, less).run(&centre, compare);
    assert_eq!(compared[0][0], 0.75);

    let greatest = SamplerInfo {
        reduction: vk::SamplerReductionMode::MAX,
        ..linear
    };
    let reduced = Scene::new(&image, greatest).run(&centre, sample_at_lod);
    assert_eq!(reduced[0][0], 0.5);
}

#[test]
fn narrow_range_video_converts_to_rgb() {
    let red = |texel: Texel| match texel.surface {
        0 => [81.0 / 255.0, 0.0, 0.0, 0.0],
        _ => [90.0 / 255.0, 240.0 / 255.0, 0.0, 0.0],
    };
    let image = Image::new(vk::Format::G8_B8R8_2PLANE_420_UNORM, [4, 4, 1], 1, red);
    let mut scene = Scene::new(&image, sampler(Filter::LINEAR, Mode::CLAMP_TO_EDGE));
    scene.view.conversion = Some(Conversion {
        model: vk::SamplerYcbcrModelConversion::YCBCR_601,
        narrow_range: true,
        cosited: [true, false],
        linear_chroma: true,
    });

    let color = scene.run(&[[0.6, 0.3, 0.0, 0.0]], sample_at_lod)[0];
    for (found, expected) in color.into_iter().zip([1.0, 0.0, 0.0, 1.0]) {
        assert_near(found, expected, 0.005, "red");
    }
}

#[test]
fn wild_coordinates_read_only_the_images_own_texels() {
    let wild = [
        f32::NAN,
        f32::INFINITY,
        f32::NEG_INFINITY,
        3e38,
        -3e38,
        1e9,
        -16_777_216.0,
        -1e-30,
    ];
    let inputs: Vec<_> = (0..512)
        .map(|n| [wild[n % 8], wild[n / 8 % 8], wild[n / 64], wild[n % 7]])
        .collect();
    let image = Image::new(vk::Format::R32_SFLOAT, [3, 3, 6], 2, |_| [0.5; 4]);

    for dim in [Dim::D1, Dim::D2, Dim::D3, Dim::Cube] {
        for (mode, filter) in every_mode_and_filter() {
            let info = SamplerInfo {
                border: [0.5f32.to_bits(); 4],
                ..sampler(filter, mode)
            };
            let scene = Scene::new(&image, info).with_dim(dim);
            for [red, ..] in scene.run(&inputs, sample_at_lod) {
                assert_eq!(red, 0.5, "{dim:?} {mode:?}");
            }
        }
    }
}

#[test]
fn a_fetch_outside_the_image_or_of_no_image_gives_zeros() {
    let image = Image::new(vk::Format::R8G8_UNORM, [4, 2, 1], 2, |_| [1.0; 4]);
    // An input is x, y and the level.
    let fetch = |b: &Builder, texture: Texture, input: &[Value; 4]| {
        let coords = input.map(|coord| b.float_to_int(coord));
        let position = Position {
            coords: &coords,
            level: Some(coords[2]),
            sample: None,
        };
        texture.fetch(b, position)
    };
    let inputs = [
        [1.0, 0.0, 1.0, 0.0],
        [2.0, 0.0, 1.0, 0.0],
        [-1.0, 0.0, 0.0, 0.0],
        [0.0, 2.0, 0.0, 0.0],
        [0.0, 0.0, 16.0, 0.0],
    ];

    let mut scene = Scene::new(&image, SamplerInfo::default());
    let found = scene.run(&inputs, fetch);
    assert_eq!(found[0], [1.0, 1.0, 0.0, 1.0]);
    assert_eq!(found[1..], [[0.0, 0.0, 0.0, 1.0]; 4]);

    scene.view = ViewInfo::default();
    assert_eq!(scene.run(&inputs, fetch), [[0.0; 4]; 5]);
}

#[test]
fn a_compressed_image_shows_what_was_last_written() {
    // In 5, 6 and 5 bits.
    const RED: u32 = 0xf800;
    const GREEN: u32 = 0x07e0;
    const BLUE: u32 = 0x001f;
    let image = Image::new(vk::Format::BC1_RGB_UNORM_BLOCK, [8, 4, 1], 1, noise);
    let blocks = image.surfaces[0].viewed_as(vk::Format::R32G32_UINT);
    let fill_block = |x: u32, color: u32| {
        // SAFETY: the block lies in the image.
        unsafe { transfer::clear(&blocks.crop([x, 0], [1, 1]), [color, 0, 0, 0]) };
    };
    let scene = Scene::new(&image, sampler(Filter::LINEAR, Mode::REPEAT));
    let between_blocks = || scene.run(&[[0.5; 4]], sample_at_lod);

    fill_block(0, RED);
    fill_block(1, BLUE);
    assert_eq!(between_blocks(), [[0.5, 0.0, 0.5, 1.0]]);
    fill_block(1, GREEN);
    assert_eq!(between_blocks(), [[0.5, 0.5, 0.0, 1.0]]);
}
