//! What happens to a fragment after its shader: depth, stencil, blending and conversion.

use ash::vk::{self, BlendFactor, BlendOp, CompareOp, Format, ImageAspectFlags, StencilOp};
use scoria_client::{ALPHA_BLEND, Attachment, Graphics, ImageSpec, Pass, Result, blend};

use crate::harness::{
    CLEAR, GREEN, RED, RGBA8, RGBA32F, expect, expect_near, full_screen, gpu, paint, quad, shade,
    shader,
};

const SIZE: [u32; 2] = [64, 10];

fn ramp(x: u32) -> f32 {
    (x as f32 + 0.5) / SIZE[0] as f32
}

#[test]
fn each_depth_comparison_keeps_its_side() -> Result {
    let gpu = gpu()?;
    let color = gpu.target(RGBA8, SIZE)?;
    let depth = gpu.target(Format::D32_SFLOAT, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(color, CLEAR)])
        .with_depth(Attachment::clear_depth(depth, 0.5));
    // The bits of a comparison's number say whether it passes for less, equal and greater.
    for number in 0..8 {
        for (depths, bit) in [([0.0, 1.0], None), ([0.5; 2], Some(1))] {
            paint(&gpu, &pass, &quad(depths, RED), |state| {
                state.depth.depth_compare_op = CompareOp::from_raw(number)
            })?;
            let passes = |x| number >> bit.unwrap_or(if ramp(x) < 0.5 { 0 } else { 2 }) & 1 == 1;
            expect(&gpu, color, |x, _| {
                if passes(x) {
                    [255_u8, 0, 0, 255]
                } else {
                    [0; 4]
                }
            })?;
            expect_near(&gpu, depth, 1e-6, |x, _| {
                [if passes(x) && bit.is_none() {
                    ramp(x)
                } else {
                    0.5
                }]
            })?;
        }
    }
    Ok(())
}

#[test]
fn crossing_surfaces_hide_each_other_in_sixteen_bit_depth() -> Result {
    let gpu = gpu()?;
    let color = gpu.target(RGBA32F, SIZE)?;
    let depth = gpu.target(Format::D16_UNORM, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(color, CLEAR)])
        .with_depth(Attachment::clear_depth(depth, 1.0));
    paint(
        &gpu,
        &pass,
        &[quad([0.0, 1.0], RED), quad([1.0, 0.0], GREEN)].concat(),
        |_| {},
    )?;
    expect_near(&gpu, color, 1e-5, |x, _| if x < 32 { RED } else { GREEN })?;
    expect_near(&gpu, depth, 1.0, |x, _| {
        [(ramp(x).min(1.0 - ramp(x)) * 65535.0).round() as u16]
    })
}

#[test]
fn a_shader_discards_and_sets_depth() -> Result {
    let gpu = gpu()?;
    let depth = gpu.target(Format::D32_SFLOAT, SIZE)?;
    let pass = Pass::default().with_depth(Attachment::clear_depth(depth, 0.75));
    let source = "void main() { if (int(gl_FragCoord.y) % 3 == 0) discard; gl_FragDepth = gl_FragCoord.x / 64; }";
    gpu.draw(
        &Graphics::new(&pass, &full_screen(), &shader("frag", source)),
        3,
    )?;
    expect(&gpu, depth, |x, y| {
        if y % 3 == 0 { 0.75 } else { ramp(x).min(0.75) }
    })
}

#[test]
fn each_stencil_operation_applies_under_its_masks() -> Result {
    let gpu = gpu()?;
    let color = gpu.target(RGBA8, SIZE)?;
    let both = gpu.target(Format::D32_SFLOAT_S8_UINT, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(color, CLEAR)]).with_depth(Attachment::load(both));
    let before = |x: u32, y: u32| [0, 1, 0x35, 0x7F, 0xFF][(x + y) as usize % 5];
    type Effect = fn(u8) -> u8;
    let operations: [(StencilOp, Effect); 8] = [
        (StencilOp::KEEP, |old| old),
        (StencilOp::ZERO, |_| 0),
        (StencilOp::REPLACE, |_| 0x51),
        (StencilOp::INCREMENT_AND_CLAMP, |old| old.saturating_add(1)),
        (StencilOp::DECREMENT_AND_CLAMP, |old| old.saturating_sub(1)),
        (StencilOp::INVERT, |old| !old),
        (StencilOp::INCREMENT_AND_WRAP, |old| old.wrapping_add(1)),
        (StencilOp::DECREMENT_AND_WRAP, |old| old.wrapping_sub(1)),
    ];
    for first in 0..operations.len() {
        let [fail, depth_fail, pass_both] =
            [0, 1, 2].map(|step| operations[(first + step) % operations.len()]);
        gpu.upload(both.aspect(ImageAspectFlags::DEPTH), &[0.5_f32; 640])?;
        gpu.upload(
            both.aspect(ImageAspectFlags::STENCIL),
            &(0..640)
                .map(|at| before(at % 64, at / 64))
                .collect::<Vec<u8>>(),
        )?;
        paint(&gpu, &pass, &quad([0.0, 1.0], RED), |state| {
            state.depth = state
                .depth
                .stencil_test_enable(true)
                .front(vk::StencilOpState {
                    fail_op: fail.0,
                    pass_op: pass_both.0,
                    depth_fail_op: depth_fail.0,
                    compare_op: CompareOp::LESS,
                    compare_mask: 0x0F,
                    write_mask: 0xF7,
                    reference: 0x51,
                });
        })?;
        expect(&gpu, both.aspect(ImageAspectFlags::STENCIL), |x, y| {
            let old = before(x, y);
            let (_, apply) = if old & 0x0F <= 1 {
                fail
            } else if x < 32 {
                pass_both
            } else {
                depth_fail
            };
            apply(old) & 0xF7 | old & 0x08
        })?;
        expect(&gpu, color, |x, y| {
            if before(x, y) & 0x0F > 1 && x < 32 {
                [255_u8, 0, 0, 255]
            } else {
                [0; 4]
            }
        })?;
    }
    Ok(())
}

#[test]
fn blending_follows_its_equation() -> Result {
    const SOURCE: [f32; 4] = [0.9, 0.5, 0.2, 0.25];
    const UNDER: [f32; 4] = [0.2, 0.6, 0.8, 0.6];
    let sum = blend(BlendFactor::ONE, BlendFactor::ONE);
    let with_op = |op| sum.color_blend_op(op).alpha_blend_op(op);
    type Formula = fn(f32, f32) -> f32;
    let cases: [(_, Formula); 8] = [
        (ALPHA_BLEND, |s, d| 0.25 * s + 0.75 * d),
        (sum, |s, d| s + d),
        (
            blend(BlendFactor::DST_COLOR, BlendFactor::ONE_MINUS_SRC_COLOR),
            |s, d| s * d + d * (1.0 - s),
        ),
        (
            blend(BlendFactor::ONE_MINUS_DST_ALPHA, BlendFactor::ZERO),
            |s, _| 0.4 * s,
        ),
        (with_op(BlendOp::SUBTRACT), |s, d| s - d),
        (with_op(BlendOp::REVERSE_SUBTRACT), |s, d| d - s),
        (with_op(BlendOp::MIN), f32::min),
        (with_op(BlendOp::MAX), f32::max),
    ];
    let gpu = gpu()?;
    let bytes = gpu.target(RGBA8, SIZE)?;
    let floats = gpu.target(RGBA32F, SIZE)?;
    for (state, equation) in cases {
        let exact: [f32; 4] =
            std::array::from_fn(|channel| equation(SOURCE[channel], UNDER[channel]));
        for target in [bytes, floats] {
            paint(
                &gpu,
                &Pass::new(&[Attachment::clear(target, UNDER)]),
                &quad([0.0; 2], SOURCE),
                |each| each.blend = state,
            )?;
        }
        expect_near(&gpu, bytes, 1.0, |_, _| {
            exact.map(|channel| (channel * 255.0).round() as u8)
        })?;
        expect_near(&gpu, floats, 1e-5, |_, _| exact)?;
    }
    Ok(())
}

#[test]
fn the_write_mask_spares_channels() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(Format::B8G8R8A8_UNORM, SIZE)?;
    paint(
        &gpu,
        &Pass::new(&[Attachment::clear(target, [0.2; 4])]),
        &quad([0.0; 2], [1.0; 4]),
        |state| {
            state.blend.color_write_mask = vk::ColorComponentFlags::R | vk::ColorComponentFlags::A;
        },
    )?;
    expect(&gpu, target, |_, _| [51_u8, 51, 255, 255])
}

#[test]
fn srgb_targets_blend_in_linear_light() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(Format::R8G8B8A8_SRGB, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(target, [0.0, 1.0, 0.2, 1.0])]);
    paint(
        &gpu,
        &pass,
        &quad([0.0; 2], [1.0, 0.0, 0.2, 0.5]),
        |state| state.blend = ALPHA_BLEND,
    )?;
    expect_near(&gpu, target, 1.0, |_, _| [188_u8, 188, 124, 191])
}

#[test]
fn colours_are_packed_into_each_format() -> Result {
    let gpu = gpu()?;
    for (format, word) in [
        (RGBA8, 0xFF_FF_00_FF_u32),
        (Format::R8G8B8A8_SNORM, 0x7F_7F_00_7F),
        (Format::A2B10G10R10_UNORM_PACK32, 0xFFF0_03FF),
        (Format::R16G16_SFLOAT, 0x0000_4000),
        (Format::R16G16_UNORM, 0x0000_FFFF),
        (Format::B10G11R11_UFLOAT_PACK32, 15 << 27 | 16 << 6),
        (Format::R32_SFLOAT, 0x4000_0000),
    ] {
        let target = gpu.target(format, SIZE)?;
        shade(
            &gpu,
            target,
            &[],
            "void main() { color = vec4(2, 0, 1, 1); }",
        )?;
        expect(&gpu, target, |_, _| word)?;
    }
    Ok(())
}

#[test]
fn each_logic_operation_combines_the_bits() -> Result {
    let gpu = gpu()?;
    let (target, [s, d]) = (gpu.target(RGBA8, SIZE)?, [0x33u8, 0x55]);
    let expected = [
        0,
        s & d,
        s & !d,
        s,
        !s & d,
        d,
        s ^ d,
        s | d,
        !(s | d),
        !(s ^ d),
        !d,
        s | !d,
        !s,
        !s | d,
        !(s & d),
        255,
    ];
    let pass = Pass::new(&[Attachment::clear(target, [f32::from(d) / 255.0; 4])]);
    for (number, byte) in (0..).zip(expected) {
        let vertices = quad([0.0; 2], [f32::from(s) / 255.0; 4]);
        paint(&gpu, &pass, &vertices, |state| {
            state.logic_op = Some(vk::LogicOp::from_raw(number))
        })?;
        expect(&gpu, target, |_, _| [byte; 4])?;
    }
    Ok(())
}

#[test]
fn demoted_fragments_write_nothing_and_still_serve_derivatives() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA32F, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    for slope in [
        "dFdxFine(gl_FragCoord.x * gl_FragCoord.y) / gl_FragCoord.y",
        "1",
    ] {
        let source = format!(
            "#version 450
            #extension GL_EXT_demote_to_helper_invocation : require
            layout(location = 0) out vec4 color;
            void main() {{ if (int(gl_FragCoord.x) % 7 < 4) demote; color = vec4(round({slope}), 0, 0, 1); }}"
        );
        gpu.draw(
            &Graphics::new(&pass, &full_screen(), &shader("frag", &source)),
            3,
        )?;
        expect(&gpu, target, |x, _| if x % 7 < 4 { CLEAR } else { RED })?;
    }
    Ok(())
}

#[test]
fn each_view_is_drawn_into_its_own_layer() -> Result {
    let gpu = gpu()?;
    let kind = vk::ImageViewType::TYPE_2D_ARRAY;
    let target = gpu.image(ImageSpec {
        layers: 3,
        kind,
        ..ImageSpec::target(RGBA32F, SIZE)
    })?;
    gpu.upload(target, &[GREEN; 3 * 640])?;
    let pass = Pass {
        view_mask: 0b101,
        ..Pass::new(&[Attachment::load(target)])
    };
    let source = "#version 450
        #extension GL_EXT_multiview : require
        layout(location = 0) out vec4 color; void main() { color = vec4(gl_ViewIndex); }";
    gpu.draw(
        &Graphics::new(&pass, &full_screen(), &shader("frag", source)),
        3,
    )?;
    expect(&gpu, target, |_, y| {
        [[0.0; 4], GREEN, [2.0; 4]][(y / SIZE[1]) as usize]
    })
}
