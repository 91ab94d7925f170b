//! Extensions that change how fragments are made and written.

use ash::vk::{
    self, BlendOp, Format, ImageUsageFlags as Usage, LineRasterizationModeKHR as LineMode,
};
use ash::{ext, khr};
use scoria_client::{Attachment, Binding, Gpu, Graphics, Image, ImageSpec, Instance, Pass, Result};

use crate::harness::{CLEAR, RGBA32F, expect, expect_near, full_screen, paint, quad, shader};

/// The validation layer that Debian 12 has is older than some of these.
fn gpu(extension: &std::ffi::CStr) -> Result<Gpu> {
    Gpu::with_extensions(
        Instance::new(crate::harness::loader(), &[], &[])?,
        &[extension],
        &mut [],
    )
}

#[test]
fn advanced_blending_weighs_the_overlap_and_each_side_of_it() -> Result {
    let gpu = gpu(ext::blend_operation_advanced::NAME)?;
    let target = gpu.target(RGBA32F, [4, 4])?;
    // Both are half covered, so each part is a quarter: (0.8, 0.4, 0.2) lands on (0.2, 0.6, 1).
    let source = [0.4, 0.2, 0.1, 0.5];
    let destination = [0.1, 0.3, 0.5, 0.5];
    let over = |both: [f32; 3]| {
        [
            (both[0] + 1.0) / 4.0,
            (both[1] + 1.0) / 4.0,
            (both[2] + 1.2) / 4.0,
            0.75,
        ]
    };
    for (op, expected) in [
        (BlendOp::MULTIPLY_EXT, over([0.16, 0.24, 0.2])),
        (BlendOp::OVERLAY_EXT, over([0.32, 0.52, 1.0])),
        (BlendOp::COLORDODGE_EXT, over([1.0, 1.0, 1.0])),
        (BlendOp::HSL_COLOR_EXT, over([0.826, 0.426, 0.226])),
        (BlendOp::DST_OUT_EXT, [0.05, 0.15, 0.25, 0.25]),
        (BlendOp::MINUS_CLAMPED_EXT, [0.0, 0.1, 0.4, 0.0]),
    ] {
        paint(
            &gpu,
            &Pass::new(&[Attachment::clear(target, destination)]),
            &quad([0.0; 2], source),
            |state| {
                state.blend = state
                    .blend
                    .blend_enable(true)
                    .color_blend_op(op)
                    .alpha_blend_op(op);
            },
        )?;
        expect_near(&gpu, target, 1e-5, |_, _| expected)?;
    }
    Ok(())
}

#[test]
fn hard_mix_takes_a_sum_of_one_as_one_though_the_attachment_rounded_down() -> Result {
    let gpu = gpu(ext::blend_operation_advanced::NAME)?;
    let target = gpu.target(vk::Format::R8G8B8A8_UNORM, [4, 4])?;
    // 0.75 is stored as 191/255, which is less.
    let pass = Pass::new(&[Attachment::clear(target, [0.75, 0.75, 0.75, 1.0])]);
    paint(
        &gpu,
        &pass,
        &quad([0.0; 2], [0.25, 0.24, 0.26, 1.0]),
        |state| {
            let op = BlendOp::HARDMIX_EXT;
            state.blend = state
                .blend
                .blend_enable(true)
                .color_blend_op(op)
                .alpha_blend_op(op);
        },
    )?;
    expect(&gpu, target, |_, _| [255u8, 0, 255, 255])
}

/// Draws a white strip through points that are given in pixels.
fn strip(
    gpu: &Gpu,
    size: [u32; 2],
    lines: vk::PipelineRasterizationLineStateCreateInfoKHR<'static>,
    points: &[[f32; 2]],
) -> Result<Image> {
    let target = gpu.target(RGBA32F, size)?;
    let vertex = |&[x, y]: &[f32; 2]| {
        [
            [
                2.0 * x / size[0] as f32 - 1.0,
                2.0 * y / size[1] as f32 - 1.0,
                0.0,
                1.0,
            ],
            [1.0; 4],
        ]
    };
    let vertices: Vec<_> = points.iter().map(vertex).collect();
    paint(
        gpu,
        &Pass::new(&[Attachment::clear(target, CLEAR)]),
        &vertices,
        |state| {
            state.assembly.topology = vk::PrimitiveTopology::LINE_STRIP;
            state.raster.p_next = (&raw const lines).cast();
        },
    )?;
    Ok(target)
}

#[test]
fn a_stipple_runs_on_through_a_strip_that_is_split_among_threads() -> Result {
    let gpu = gpu(khr::line_rasterization::NAME)?;
    let points: Vec<_> = (0..=8192).map(|n| [2.0 * n as f32, 0.5]).collect();
    for mode in [LineMode::BRESENHAM, LineMode::RECTANGULAR] {
        let lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
            .line_rasterization_mode(mode);
        let lines = lines
            .stippled_line_enable(true)
            .line_stipple_factor(3)
            .line_stipple_pattern(0xc5f2);
        expect(&gpu, strip(&gpu, [16_384, 1], lines, &points)?, |x, _| {
            [(0xc5f2 >> (x / 3 % 16) & 1) as f32; 4]
        })?;
    }
    Ok(())
}

#[test]
fn a_smooth_line_puts_its_coverage_in_alpha() -> Result {
    let gpu = gpu(khr::line_rasterization::NAME)?;
    let lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(LineMode::RECTANGULAR_SMOOTH);
    expect_near(
        &gpu,
        strip(&gpu, [8, 4], lines, &[[1.25, 1.75], [5.75, 1.75]])?,
        1e-5,
        |x, y| match (x, y) {
            (1..6, 1 | 2) => [
                1.0,
                1.0,
                1.0,
                [0.75, 0.25][y as usize - 1] * if x == 1 || x == 5 { 0.75 } else { 1.0 },
            ],
            _ => CLEAR,
        },
    )
}

#[test]
fn an_input_attachment_sees_earlier_fragments_of_the_same_draw() -> Result {
    let gpu = gpu(ext::rasterization_order_attachment_access::NAME)?;
    let target = gpu.image(ImageSpec::new(
        Format::R32_UINT,
        [100, 70],
        Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT,
    ))?;
    let source = "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput earlier;
        layout(location = 0) out uint word; void main() { word = subpassLoad(earlier).x * 3 + uint(gl_FragCoord.x); }";
    let vertex = full_screen();
    let fragment = shader("frag", source);
    let pass = Pass::new(&[Attachment::clear(target, CLEAR)]);
    let sets = [gpu.set(&[Binding::InputAttachment(target)])?];
    let blend_flags =
        vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
    let pipeline = gpu.graphics(&Graphics {
        sets: &sets,
        blend_flags,
        ..Graphics::new(&pass, &vertex, &fragment)
    })?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &sets);
            commands.draw(3, 4);
        });
    })?;
    expect(&gpu, target, |x, _| x * (27 + 9 + 3 + 1))
}

#[test]
fn outputs_can_be_sent_to_other_attachments() -> Result {
    let gpu = gpu(khr::dynamic_rendering_local_read::NAME)?;
    let local_read = khr::dynamic_rendering_local_read::Device::new(&gpu.instance.raw, &gpu.device);
    let targets = [gpu.target(RGBA32F, [4, 4])?, gpu.target(RGBA32F, [4, 4])?];
    let pass = Pass::new(&targets.map(|target| Attachment::clear(target, CLEAR)));
    let source = "layout(location = 0) out vec4 colors[2]; void main() { colors = vec4[](vec4(1), vec4(2)); }";
    let pipeline = gpu.graphics(&Graphics::new(
        &pass,
        &full_screen(),
        &shader("frag", source),
    ))?;
    let info = vk::RenderingAttachmentLocationInfoKHR::default()
        .color_attachment_locations(&[1, vk::ATTACHMENT_UNUSED]);
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            unsafe {
                (local_read.fp().cmd_set_rendering_attachment_locations_khr)(commands.handle, &info)
            };
            commands.draw(3, 1);
        });
    })?;
    expect(&gpu, targets[0], |_, _| [2f32; 4])?;
    expect(&gpu, targets[1], |_, _| CLEAR)
}

#[test]
fn depth_leaves_its_usual_range_only_if_that_is_enabled() -> Result {
    for (extension, expected) in [
        (ext::depth_range_unrestricted::NAME, -3f32),
        (ext::depth_clamp_zero_one::NAME, 0.0),
    ] {
        let gpu = gpu(extension)?;
        let depth = gpu.target(Format::D32_SFLOAT, [4, 4])?;
        let pass = Pass::default().with_depth(Attachment::clear_depth(depth, 1.0));
        gpu.draw(
            &Graphics::new(
                &pass,
                &full_screen(),
                &shader("frag", "void main() { gl_FragDepth = -3; }"),
            ),
            3,
        )?;
        expect(&gpu, depth, |_, _| expected)?;
    }
    Ok(())
}
