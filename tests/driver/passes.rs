//! Render passes: subpasses, several attachments, multisampling, secondary command buffers and occlusion queries.

use ash::vk::{self, Format, ImageLayout, ImageUsageFlags as Usage, SampleCountFlags as Samples};
use scoria_client::{Attachment, Binding, Commands, Graphics, ImageSpec, Pass, Result, record};

use crate::harness::{
    BLUE, CLEAR, RED, RGBA8, RGBA32F, expect, expect_near, full_screen, gpu, paint, quad, shader,
};

const SIZE: [u32; 2] = [160, 90];

fn rectangle(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    }
}

fn solid_green() -> Vec<u32> {
    shader(
        "frag",
        "layout(location = 0) out vec4 color; void main() { color = vec4(0, 1, 0, 1); }",
    )
}

#[test]
fn a_subpass_reads_the_one_before_it_within_the_render_area() -> Result {
    let gpu = gpu()?;
    let middle = gpu.image(ImageSpec::new(
        RGBA32F,
        SIZE,
        Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT,
    ))?;
    let last = gpu.target(RGBA32F, SIZE)?;
    gpu.upload(last, &vec![BLUE; 160 * 90])?;
    let general = ImageLayout::GENERAL;
    let description = vk::AttachmentDescription::default()
        .format(RGBA32F)
        .samples(Samples::TYPE_1);
    let descriptions = [description
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .initial_layout(general)
        .final_layout(general); 2];
    let [first, second] = [0, 1].map(|attachment| {
        [vk::AttachmentReference {
            attachment,
            layout: general,
        }]
    });
    let subpass = vk::SubpassDescription::default();
    let subpasses = [
        subpass.color_attachments(&first),
        subpass.input_attachments(&first).color_attachments(&second),
    ];
    let dependencies = [vk::SubpassDependency::default()
        .dst_subpass(1)
        .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(vk::PipelineStageFlags::FRAGMENT_SHADER)
        .dst_access_mask(vk::AccessFlags::INPUT_ATTACHMENT_READ)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&descriptions)
        .subpasses(&subpasses)
        .dependencies(&dependencies);
    let pass = gpu.own(
        unsafe { gpu.device.create_render_pass(&info, None) }?,
        ash::Device::destroy_render_pass,
    );
    let views = [middle.view, last.view];
    let info = vk::FramebufferCreateInfo::default()
        .render_pass(pass)
        .attachments(&views)
        .width(160)
        .height(90)
        .layers(1);
    let framebuffer = gpu.own(
        unsafe { gpu.device.create_framebuffer(&info, None) }?,
        ash::Device::destroy_framebuffer,
    );

    let one_color = Pass::new(&[Attachment::load(last)]);
    let vertex = full_screen();
    let sets = [gpu.set(&[Binding::InputAttachment(middle)])?];
    let pipeline = |index, body: &str| {
        let fragment = shader(
            "frag",
            &format!("layout(location = 0) out vec4 color; {body}"),
        );
        gpu.graphics(&Graphics {
            subpass: (pass, index),
            sets: &sets,
            ..Graphics::new(&one_color, &vertex, &fragment)
        })
    };
    let write = pipeline(
        0,
        "void main() { if (gl_FragCoord.x > 100) discard; color = floor(gl_FragCoord.xyxy); }",
    )?;
    let read = pipeline(
        1,
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInput earlier;
        void main() { color = subpassLoad(earlier) + 1; }",
    )?;
    let area = rectangle(13, 5, 131, 70);
    let clears = [vk::ClearValue {
        color: vk::ClearColorValue { float32: RED },
    }; 2];
    let begin = vk::RenderPassBeginInfo::default()
        .render_pass(pass)
        .framebuffer(framebuffer)
        .render_area(area);
    gpu.run(|commands| {
        record!(
            commands
                .cmd_begin_render_pass(&begin.clear_values(&clears), vk::SubpassContents::INLINE)
        );
        commands.viewport(area);
        commands.bind(write, &[]);
        commands.draw(3, 1);
        record!(commands.cmd_next_subpass(vk::SubpassContents::INLINE));
        commands.bind(read, &sets);
        commands.draw(3, 1);
        record!(commands.cmd_end_render_pass());
        commands.barrier();
    })?;
    expect(&gpu, last, |x, y| match (x, y) {
        (13..100, 5..75) => [x, y, x, y].map(|side| side as f32 + 1.0),
        (100..144, 5..75) => [2.0, 1.0, 1.0, 2.0],
        _ => BLUE,
    })
}

#[test]
fn each_output_reaches_its_own_attachment_and_a_clear_keeps_its_order() -> Result {
    let gpu = gpu()?;
    let bytes = gpu.target(RGBA8, SIZE)?;
    let integers = gpu.target(Format::R16G16_SINT, SIZE)?;
    let pass = Pass::new(&[bytes, integers].map(Attachment::overwrite));
    let source = "layout(location = 0) out vec4 color; layout(location = 1) out ivec2 place;
        void main() { color = vec4(0.2); place = ivec2(gl_FragCoord.xy) - 50; }";
    let pipeline = gpu.graphics(&Graphics::new(
        &pass,
        &full_screen(),
        &shader("frag", source),
    ))?;
    let clear = vk::ClearAttachment::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .color_attachment(1);
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.draw(3, 1);
            let area = vk::ClearRect {
                rect: rectangle(9, 3, 140, 70),
                base_array_layer: 0,
                layer_count: 1,
            };
            record!(commands.cmd_clear_attachments(&[clear], &[area]));
            commands.scissor(rectangle(0, 0, 160, 20));
            commands.draw(3, 1);
        });
    })?;
    expect(&gpu, bytes, |_, _| [51_u8; 4])?;
    expect(&gpu, integers, |x, y| {
        if (9..149).contains(&x) && (20..73).contains(&y) {
            [0; 2]
        } else {
            [x as i16 - 50, y as i16 - 50]
        }
    })
}

#[test]
fn a_resolve_averages_the_standard_sample_locations() -> Result {
    let gpu = gpu()?;
    let samples = gpu.image(ImageSpec {
        samples: Samples::TYPE_4,
        ..ImageSpec::target(RGBA8, [4, 4])
    })?;
    let resolved = gpu.target(RGBA8, [4, 4])?;
    let pass = Pass::new(&[
        Attachment::clear(samples, CLEAR).resolve(resolved, vk::ResolveModeFlags::AVERAGE)
    ]);
    // The four samples lie at 1, 3, 5 and 7 eighths across a pixel.
    for covered in 0..=4_u8 {
        let right = -0.5 + f32::from(covered) / 8.0;
        let vertices =
            quad([0.0; 2], [1.0; 4]).map(|[[x, y, z, w], color]| [[x.min(right), y, z, w], color]);
        paint(&gpu, &pass, &vertices, |_| {})?;
        expect_near(&gpu, resolved, 1.0, |x, _| {
            [[255, (255 * u32::from(covered) / 4) as u8, 0, 0][x as usize]; 4]
        })?;
    }
    Ok(())
}

#[test]
fn sample_shading_runs_once_for_each_share_of_the_samples() -> Result {
    let gpu = gpu()?;
    let samples = gpu.image(ImageSpec {
        samples: Samples::TYPE_4,
        ..ImageSpec::target(RGBA32F, [4, 4])
    })?;
    let resolved = gpu.target(RGBA32F, [4, 4])?;
    let pass = Pass::new(&[
        Attachment::clear(samples, CLEAR).resolve(resolved, vk::ResolveModeFlags::AVERAGE)
    ]);
    let source = "layout(location = 0) out vec4 color;
        void main() { color = vec4(bitCount(gl_SampleMaskIn[0]), gl_SampleMaskIn[0], 0, 1); }";
    let vertex = full_screen();
    let fragment = shader("frag", source);
    for (least, expected) in [
        (0.25, [4.0, 15.0]),
        (0.5, [2.0, 7.5]),
        (0.6, [1.0, 3.75]),
        (1.0, [1.0, 3.75]),
    ] {
        let mut state = Graphics::new(&pass, &vertex, &fragment);
        state.multisample = state
            .multisample
            .sample_shading_enable(true)
            .min_sample_shading(least);
        gpu.draw(&state, 3)?;
        expect(&gpu, resolved, |_, _| [expected[0], expected[1], 0.0, 1f32])?;
    }
    Ok(())
}

#[test]
fn a_secondary_command_buffer_draws_in_its_primarys_pass() -> Result {
    let gpu = gpu()?;
    let target = gpu.target(RGBA8, SIZE)?;
    let pass = Pass::new(&[Attachment::clear(target, RED)]);
    let pipeline = gpu.graphics(&Graphics::new(&pass, &full_screen(), &solid_green()))?;
    let owner = gpu.recorder(gpu.main_family, 0)?;
    let info = vk::CommandBufferAllocateInfo::default()
        .command_pool(owner.pool)
        .level(vk::CommandBufferLevel::SECONDARY);
    let secondary = unsafe {
        gpu.device
            .allocate_command_buffers(&info.command_buffer_count(1))
    }?[0];
    let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
        .color_attachment_formats(&[RGBA8])
        .rasterization_samples(Samples::TYPE_1);
    let inheritance = vk::CommandBufferInheritanceInfo::default().push_next(&mut rendering);
    let begin = vk::CommandBufferBeginInfo::default()
        .flags(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
    unsafe {
        gpu.device
            .begin_command_buffer(secondary, &begin.inheritance_info(&inheritance))
    }?;
    let mut commands = Commands::new(&gpu.device, secondary);
    commands.bind(pipeline, &[]);
    commands.viewport(rectangle(0, 0, 70, 90));
    commands.draw(3, 1);
    unsafe { gpu.device.end_command_buffer(secondary) }?;

    let colors = [pass.colors[0].info];
    let info = vk::RenderingInfo::default()
        .render_area(pass.area())
        .layer_count(1)
        .color_attachments(&colors);
    gpu.run(|commands| {
        record!(commands.cmd_begin_rendering(
            &info.flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS)
        ));
        record!(commands.cmd_execute_commands(&[secondary]));
        record!(commands.cmd_end_rendering());
        commands.barrier();
    })?;
    expect(&gpu, target, |x, _| {
        if x < 70 {
            [0_u8, 255, 0, 255]
        } else {
            [255, 0, 0, 255]
        }
    })
}

#[test]
fn an_occlusion_query_counts_the_samples_of_an_indirect_draw() -> Result {
    let gpu = gpu()?;
    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA8, SIZE)?, CLEAR)]);
    let pipeline = gpu.graphics(&Graphics::new(&pass, &full_screen(), &solid_green()))?;
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::OCCLUSION)
        .query_count(1);
    let pool = gpu.own(
        unsafe { gpu.device.create_query_pool(&info, None) }?,
        ash::Device::destroy_query_pool,
    );
    let three_instances = gpu.buffer(&[3_u32, 3, 0, 0])?;
    gpu.run(|commands| {
        record!(commands.cmd_reset_query_pool(pool, 0, 1));
        commands.render(&pass, |commands| {
            commands.bind(pipeline, &[]);
            commands.draw(3, 1);
            record!(commands.cmd_begin_query(pool, 0, vk::QueryControlFlags::PRECISE));
            commands.scissor(rectangle(7, 7, 141, 11));
            record!(commands.cmd_draw_indirect(three_instances.handle, 0, 1, 16));
            record!(commands.cmd_end_query(pool, 0));
        });
    })?;
    let mut count = [0_u32];
    unsafe {
        gpu.device
            .get_query_pool_results(pool, 0, &mut count, vk::QueryResultFlags::WAIT)
    }?;
    assert_eq!(count, [3 * 141 * 11]);
    Ok(())
}
