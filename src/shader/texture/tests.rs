//! Runs the sampler on small images, against the specification's formulas in double precision.

use ash::vk::{self, Filter, SamplerAddressMode as Mode};

use super::{
    Conversion, Dim, Lod, Lookup, Position, Sampler, SamplerInfo, Texture, View, ViewInfo,
};
use crate::format::{Format, ImageLayout, ImageShape, Surface};
use crate::jit::{Builder, Frames, Memory, Routine, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::interface::TextureKey;
use crate::{settings, transfer};

const MODES: [Mode; 5] = [
    Mode::REPEAT,
    Mode::MIRRORED_REPEAT,
    Mode::CLAMP_TO_EDGE,
    Mode::CLAMP_TO_BORDER,
    Mode::MIRROR_CLAMP_TO_EDGE,
];

struct Image {
    _memory: Vec<u8>,
    format: vk::Format,
    /// Levels, or planes.
    surfaces: Vec<Surface>,
}

impl Image {
    /// `color` takes the index of a surface, then x, y and layer.
    fn new(
        format: vk::Format,
        [width, height, layers]: [u32; 3],
        levels: u32,
        color: impl Fn([u32; 4]) -> [f32; 4],
    ) -> Self {
        let (extent, tiling) = (
            vk::Extent3D {
                width,
                height,
                depth: 1,
            },
            vk::ImageTiling::OPTIMAL,
        );
        let layout = ImageLayout::new(&ImageShape {
            format: Format::of(format),
            extent,
            levels,
            layers,
            samples: 1,
            tiling,
        });
        // Padding holds NaNs, which must never show.
        let mut memory = vec![0xff; layout.size() as usize];
        let address = memory.as_mut_ptr().expose_provenance() as u64;
        let each = (0..layout.format().planes.len())
            .flat_map(|plane| (0..levels).map(move |level| (plane, level)));
        let surface = |(plane, level)| {
            layout.surface(
                address + layout.plane_offset(plane),
                plane,
                level,
                0..layers,
            )
        };
        let surfaces: Vec<Surface> = each.map(surface).collect();
        for (surface, index) in surfaces
            .iter()
            .zip(0..)
            .filter(|_| !layout.format().is_compressed())
        {
            for n in 0..surface.width * surface.height * layers {
                let [x, y, z] = [
                    n % surface.width,
                    n / surface.width % surface.height,
                    n / surface.width / surface.height,
                ];
                let texel = surface.window([x, y], [1, 1]).slices(z..z + 1);
                // SAFETY: the texel lies in `memory`.
                unsafe { transfer::clear(&texel, color([index, x, y, z]).map(f32::to_bits)) };
            }
        }
        Self {
            _memory: memory,
            format,
            surfaces,
        }
    }

    fn info(&self) -> ViewInfo<'_> {
        ViewInfo {
            format: self.format,
            surfaces: &self.surfaces,
            ..ViewInfo::default()
        }
    }
}

type Access<'a> = &'a dyn Fn(&Builder, Texture, &[Value; 4]) -> [Value; 4];

/// The result of `access` for each input, which must be the same inlined and through a shared routine.
fn run(
    view: &ViewInfo<'_>,
    sampler: &SamplerInfo,
    dim: Dim,
    inputs: &[[f32; 4]],
    access: Access<'_>,
) -> Vec<[f32; 4]> {
    let (view, sampler, target) = (
        View::new(view),
        Sampler::new(sampler),
        settings::get().target,
    );
    let descriptor = Descriptor {
        address: std::ptr::from_ref(&view).expose_provenance() as u64,
        sampler: std::ptr::from_ref(&sampler).expose_provenance() as u64,
        view_key: view.key,
        sampler_key: sampler.key,
        size: 0,
    };
    let [inlined, shared] = [
        Some(TextureKey {
            view: view.key,
            sampler: sampler.key,
        }),
        None,
    ]
    .map(|key| {
        let b = Builder::new(target);
        let data = b.checked(b.param(1), size_of_val(inputs) as u32, Memory::Mutable);
        b.for_range(0, inputs.len() as u32, target.lanes, |first| {
            let offset = b.mul(b.add(b.lane_index(), first), 16);
            let texture = Texture {
                image: b.param(0),
                sampler: b.param(0),
                key,
                dim,
                arrayed: false,
            };
            b.store_words(
                data,
                offset,
                &access(&b, texture, &b.load_words(data, offset, 4)),
            );
        });
        let mut words: Vec<[u32; 4]> = inputs.iter().map(|input| input.map(f32::to_bits)).collect();
        let (descriptor, data) = (
            std::ptr::from_ref(&descriptor).cast(),
            words.as_mut_ptr().cast_const().cast(),
        );
        // SAFETY: the routine reaches only the view and the checked data.
        unsafe {
            Routine::compile("test", b.finish()).run(
                [descriptor, data, data, data],
                1,
                &mut Frames::default(),
            )
        };
        words
    });
    assert_eq!(inlined, shared);
    inlined
        .into_iter()
        .map(|words| words.map(f32::from_bits))
        .collect()
}

fn at_lod(b: &Builder, texture: Texture, input: &[Value; 4]) -> [Value; 4] {
    texture.sample(
        b,
        Lookup {
            coords: input,
            ..Lookup::default()
        },
        Lod::Explicit(input[3]),
    )
}

fn sampler(filter: Filter, mode: Mode) -> SamplerInfo {
    let (mipmap_mode, address_modes) = (vk::SamplerMipmapMode::LINEAR, [mode; 3]);
    SamplerInfo {
        mag_filter: filter,
        min_filter: filter,
        mipmap_mode,
        address_modes,
        max_lod: 99.0,
        ..SamplerInfo::default()
    }
}

#[track_caller]
fn assert_near(found: f32, expected: f64, tolerance: f64, context: impl std::fmt::Debug) {
    assert!(
        (f64::from(found) - expected).abs() <= tolerance,
        "{found} is not {expected} for {context:?}"
    );
}

fn noise([level, x, y, z]: [u32; 4]) -> [f32; 4] {
    [0, 1, 2, 3].map(|channel| {
        ((level * 101 + x * 67 + y * 149 + z * 31 + channel * 59) % 256) as f32 / 255.0
    })
}

/// "Wrapping Operation" in the specification. The border has no index.
fn wrap(mode: Mode, index: i64, size: i64) -> Option<u32> {
    let mirror = |n: i64| if n >= 0 { n } else { -(1 + n) };
    let wrapped = match mode {
        Mode::REPEAT => index.rem_euclid(size),
        Mode::MIRRORED_REPEAT => size - 1 - mirror(index.rem_euclid(2 * size) - size),
        Mode::CLAMP_TO_EDGE => index.clamp(0, size - 1),
        Mode::MIRROR_CLAMP_TO_EDGE => mirror(index).min(size - 1),
        _ => index,
    };
    (0..size).contains(&wrapped).then_some(wrapped as u32)
}

/// The red of [`noise`] at a position in texels, with a black border.
fn filtered(filter: Filter, mode: Mode, size: [i64; 2], position: [f64; 2]) -> f64 {
    let [columns, rows] = [0, 1].map(|axis| {
        let start = if filter == Filter::LINEAR {
            position[axis] - 0.5
        } else {
            position[axis].floor()
        };
        let (first, weight) = (start.floor() as i64, start - start.floor());
        [
            (wrap(mode, first, size[axis]), 1.0 - weight),
            (wrap(mode, first + 1, size[axis]), weight),
        ]
    });
    let term = |(x, across): (Option<u32>, f64), (y, down): (Option<u32>, f64)| {
        Some(f64::from(noise([0, x?, y?, 0])[0]) * across * down)
    };
    columns
        .iter()
        .flat_map(|&column| rows.iter().filter_map(move |&row| term(column, row)))
        .sum()
}

#[test]
fn every_address_mode_filters_as_specified() {
    let inputs: Vec<_> = (0..200)
        .map(|n| {
            [
                n as f32 * 0.0313 - 3.001,
                (n * 37 % 200) as f32 * 0.0271 - 2.503,
                0.0,
                0.0,
            ]
        })
        .collect();
    for format in [
        vk::Format::B8G8R8A8_UNORM,
        vk::Format::R8_UNORM,
        vk::Format::R16G16B16A16_SFLOAT,
        vk::Format::R8G8B8_UNORM,
    ] {
        let image = Image::new(format, [5, 3, 1], 1, noise);
        for (mode, filter) in MODES
            .into_iter()
            .flat_map(|mode| [(mode, Filter::NEAREST), (mode, Filter::LINEAR)])
        {
            for offset in [[0, 0], [-7, 4]] {
                let access = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
                    let lookup = Lookup {
                        coords,
                        offset: &offset.map(|n: i32| b.constant(n)),
                        ..Lookup::default()
                    };
                    texture.sample(b, lookup, Lod::Implicit(None))
                };
                for (input, found) in inputs.iter().zip(run(
                    &image.info(),
                    &sampler(filter, mode),
                    Dim::D2,
                    &inputs,
                    &access,
                )) {
                    let position = [0, 1].map(|axis| {
                        f64::from(input[axis]) * [5.0, 3.0][axis] + f64::from(offset[axis])
                    });
                    assert_near(
                        found[0],
                        filtered(filter, mode, [5, 3], position),
                        0.005,
                        (format, mode, filter, position),
                    );
                }
            }
        }
    }
}

#[test]
fn derivatives_choose_and_blend_levels() {
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [32, 32, 1], 6, |[level, ..]| {
        [level as f32 / 5.0; 4]
    });
    let steps = [0.25, 1.0, 1.5, 2.0, 3.0, 7.0, 32.0, 500.0];
    let quad = |texels: f32| {
        [
            [0.0; 4],
            [0.01, 0.0, 0.0, 0.0],
            [0.0, texels / 32.0, 0.0, 0.0],
            [0.0; 4],
        ]
    };
    let implicit = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        texture.sample(
            b,
            Lookup {
                coords,
                ..Lookup::default()
            },
            Lod::Implicit(None),
        )
    };
    let found = run(
        &image.info(),
        &sampler(Filter::LINEAR, Mode::REPEAT),
        Dim::D2,
        steps.map(quad).as_flattened(),
        &implicit,
    );
    for (step, quad) in steps.into_iter().zip(found.chunks(4)) {
        assert_near(
            quad[3][1],
            f64::from(step).log2().clamp(0.0, 5.0) / 5.0,
            0.002,
            step,
        );
    }
}

#[test]
fn anisotropy_keeps_detail_across_a_long_footprint() {
    let stripes = |[level, _, y, _]: [u32; 4]| [if level == 0 { (y % 2) as f32 } else { 0.5 }; 4];
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [16, 16, 1], 5, stripes);
    let stretched = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        let [x, y] = [[0.5, 0.0], [0.0, 1.0 / 16.0]].map(|step| step.map(|n: f32| b.constant(n)));
        texture.sample(
            b,
            Lookup {
                coords,
                ..Lookup::default()
            },
            Lod::Gradients(&x, &y),
        )
    };
    for (max_anisotropy, expected) in [(None, 0.5), (Some(8.0), 1.0)] {
        let info = SamplerInfo {
            max_anisotropy,
            ..sampler(Filter::LINEAR, Mode::REPEAT)
        };
        assert_near(
            run(
                &image.info(),
                &info,
                Dim::D2,
                &[[0.3, 1.5 / 16.0, 0.0, 0.0]],
                &stretched,
            )[0][0],
            expected,
            0.003,
            info,
        );
    }
}

#[test]
fn a_cube_is_continuous_across_every_edge() {
    let image = Image::new(vk::Format::R8G8B8A8_UNORM, [4, 4, 6], 1, noise);
    let mut inputs = Vec::new();
    for (along, signs) in (0..3).flat_map(|along| {
        [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(|signs| (along, signs))
    }) {
        for lean in [0.9999, 1.0001] {
            let mut direction = [0.0; 4];
            (
                direction[along],
                direction[(along + 1) % 3],
                direction[(along + 2) % 3],
            ) = (0.4, signs[0], signs[1] * lean);
            inputs.push(direction);
        }
    }
    inputs.push([0.75, -1.0, 0.25, 0.0]);
    let found = run(
        &image.info(),
        &sampler(Filter::LINEAR, Mode::REPEAT),
        Dim::Cube,
        &inputs,
        &at_lod,
    );
    for (pair, input) in found.chunks_exact(2).zip(inputs.chunks(2)) {
        assert_near(pair[0][0], pair[1][0].into(), 0.005, input);
    }
    assert_near(
        found[24][0],
        noise([0, 3, 1, 3])[0].into(),
        1e-6,
        "a texel's centre on the face at -y",
    );
}

#[test]
fn gathers_comparisons_and_reductions_see_the_same_four_texels() {
    let image = Image::new(vk::Format::D32_SFLOAT, [2, 2, 1], 1, |[_, x, y, _]| {
        [(1 + x + 2 * y) as f32 / 8.0; 4]
    });
    let (linear, inputs) = (
        sampler(Filter::LINEAR, Mode::CLAMP_TO_EDGE),
        [[0.5, 0.5, 0.2, 0.0]],
    );
    let gather = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        texture.gather(
            b,
            Lookup {
                coords,
                ..Lookup::default()
            },
            0,
        )
    };
    assert_eq!(
        run(&image.info(), &linear, Dim::D2, &inputs, &gather),
        [[0.375, 0.5, 0.25, 0.125]]
    );
    let compare = |b: &Builder, texture: Texture, coords: &[Value; 4]| {
        texture.sample(
            b,
            Lookup {
                coords,
                reference: Some(coords[2]),
                ..Lookup::default()
            },
            Lod::Implicit(None),
        )
    };
    let less = SamplerInfo {
        compare: Some(vk::CompareOp::LESS),
        ..linear
    };
    assert_eq!(
        run(&image.info(), &less, Dim::D2, &inputs, &compare)[0][0],
        0.75
    );
    let greatest = SamplerInfo {
        reduction: vk::SamplerReductionMode::MAX,
        ..linear
    };
    assert_eq!(
        run(&image.info(), &greatest, Dim::D2, &inputs, &at_lod)[0][0],
        0.5
    );
}

#[test]
fn narrow_range_video_converts_to_rgb() {
    let red = |[plane, ..]: [u32; 4]| {
        [[81.0, 0.0, 0.0, 0.0], [90.0, 240.0, 0.0, 0.0]][plane as usize].map(|code| code / 255.0)
    };
    let image = Image::new(vk::Format::G8_B8R8_2PLANE_420_UNORM, [4, 4, 1], 1, red);
    let model = vk::SamplerYcbcrModelConversion::YCBCR_601;
    let conversion = Some(Conversion {
        model,
        narrow_range: true,
        cosited: [true, false],
        linear_chroma: true,
    });
    let (view, linear) = (
        ViewInfo {
            conversion,
            ..image.info()
        },
        sampler(Filter::LINEAR, Mode::CLAMP_TO_EDGE),
    );
    let found = run(&view, &linear, Dim::D2, &[[0.6, 0.3, 0.0, 0.0]], &at_lod)[0];
    found
        .into_iter()
        .zip([1.0, 0.0, 0.0, 1.0])
        .for_each(|(found, expected)| assert_near(found, expected, 0.005, "red"));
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
        .map(|n| [n % 8, n / 8 % 8, n / 64, n % 7].map(|index| wild[index]))
        .collect();
    let image = Image::new(vk::Format::R32_SFLOAT, [3, 3, 6], 2, |_| [0.5; 4]);
    for dim in [Dim::D1, Dim::D2, Dim::D3, Dim::Cube] {
        for (mode, filter) in MODES
            .into_iter()
            .flat_map(|mode| [(mode, Filter::NEAREST), (mode, Filter::LINEAR)])
        {
            let info = SamplerInfo {
                border: [0.5f32.to_bits(); 4],
                ..sampler(filter, mode)
            };
            assert!(
                run(&image.info(), &info, dim, &inputs, &at_lod)
                    .iter()
                    .all(|found| found[0] == 0.5),
                "{dim:?} {mode:?}"
            );
        }
    }
}

#[test]
fn a_fetch_outside_the_image_or_of_no_image_gives_zeros() {
    let image = Image::new(vk::Format::R8G8_UNORM, [4, 2, 1], 2, |_| [1.0; 4]);
    let fetch = |b: &Builder, texture: Texture, input: &[Value; 4]| {
        let coords = input.map(|coord| b.float_to_int(coord));
        texture.fetch(
            b,
            Position {
                coords: &coords,
                level: Some(coords[2]),
                sample: None,
            },
        )
    };
    let inputs = [
        [1.0, 0.0, 1.0, 0.0],
        [2.0, 0.0, 1.0, 0.0],
        [-1.0, 0.0, 0.0, 0.0],
        [0.0, 2.0, 0.0, 0.0],
        [0.0, 0.0, 16.0, 0.0],
    ];
    let found = run(
        &image.info(),
        &SamplerInfo::default(),
        Dim::D2,
        &inputs,
        &fetch,
    );
    assert_eq!(
        (found[0], &found[1..]),
        ([1.0, 1.0, 0.0, 1.0], &[[0.0, 0.0, 0.0, 1.0]; 4][..])
    );
    assert_eq!(
        run(
            &ViewInfo::default(),
            &SamplerInfo::default(),
            Dim::D2,
            &inputs,
            &fetch
        ),
        [[0.0; 4]; 5]
    );
}

#[test]
fn a_compressed_image_shows_what_was_last_written() {
    let image = Image::new(vk::Format::BC1_RGB_UNORM_BLOCK, [8, 4, 1], 1, noise);
    let blocks = image.surfaces[0].viewed_as(vk::Format::R32G32_UINT);
    for (right, expected) in [
        (0x001f, [0.5, 0.0, 0.5, 1.0]),
        (0x07e0, [0.5, 0.5, 0.0, 1.0]),
    ] {
        for (x, color) in [(0, 0xf800), (1, right)] {
            // SAFETY: the block lies in the image.
            unsafe { transfer::clear(&blocks.window([x, 0], [1, 1]), [color, 0, 0, 0]) };
        }
        assert_eq!(
            run(
                &image.info(),
                &sampler(Filter::LINEAR, Mode::REPEAT),
                Dim::D2,
                &[[0.5; 4]],
                &at_lod
            ),
            [expected]
        );
    }
}
