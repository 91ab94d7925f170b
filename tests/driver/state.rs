//! What binding a pipeline changes, and what it leaves alone.

use ash::vk::{self, BlendFactor, DynamicState, Format};
use scoria_client::{Attachment, Gpu, Graphics, Pass, Result, blend, record};

use crate::harness::{CLEAR, RGBA8, expect, full_screen, shader};

const SIZE: [u32; 2] = [20, 6];

fn white() -> Vec<u32> {
    shader(
        "frag",
        "layout(location = 0) out vec4 colors[2]; void main() { colors[0] = colors[1] = vec4(1); }",
    )
}

/// The validation layer takes any state that a pipeline does not call dynamic as overwritten.
#[test]
fn a_pipeline_leaves_the_dynamic_state_that_it_does_not_include() -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let color = gpu.target(RGBA8, SIZE)?;
    let depth = gpu.target(Format::D16_UNORM, SIZE)?;
    let vertex = full_screen();
    let fragment = white();
    let pass = Pass::new(&[Attachment::clear(color, CLEAR)]);
    let depth_only = Pass::default().with_depth(Attachment::clear_depth(depth, 1.0));
    let mut discarding = Graphics::new(&pass, &vertex, &[]);
    discarding.raster.rasterizer_discard_enable = vk::TRUE;
    let others = [
        gpu.graphics(&Graphics::new(&depth_only, &vertex, &[]))?,
        gpu.graphics(&discarding)?,
    ];
    let tinted = gpu.graphics(&Graphics {
        blend: blend(BlendFactor::CONSTANT_COLOR, BlendFactor::ZERO),
        dynamic: &[DynamicState::BLEND_CONSTANTS],
        ..Graphics::new(&pass, &vertex, &fragment)
    })?;
    gpu.run(|commands| {
        record!(commands.cmd_set_blend_constants(&[0.2, 0.4, 0.6, 0.8]));
        for other in others {
            commands.bind(other, &[]);
        }
        commands.render(&pass, |commands| {
            commands.bind(tinted, &[]);
            commands.draw(3, 1);
        });
    })?;
    expect(&gpu, color, |_, _| [51u8, 102, 153, 204])
}

/// The validation layer is older than `VK_EXT_dynamic_rendering_unused_attachments`.
#[test]
fn attachments_that_a_pipeline_does_not_declare_are_left_alone() -> Result {
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let [first, second, depth] =
        [RGBA8, RGBA8, Format::D32_SFLOAT].map(|format| gpu.target(format, SIZE));
    let colors = [first?, second?].map(|image| Attachment::clear(image, CLEAR));
    let depth = depth?;
    let pass = Pass::new(&colors).with_depth(Attachment::clear_depth(depth, 1.0));
    let mut declared = Pass::new(&colors);
    declared.colors[1].image.spec.format = Format::UNDEFINED;
    let vertex = full_screen();
    let fragment = white();
    let testing = gpu.graphics(&Graphics::new(&pass, &vertex, &fragment))?;
    let partial = gpu.graphics(&Graphics::new(&declared, &vertex, &fragment))?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            commands.bind(testing, &[]);
            commands.bind(partial, &[]);
            commands.draw(3, 1);
        });
    })?;
    expect(&gpu, colors[0].image, |_, _| [255u8; 4])?;
    expect(&gpu, colors[1].image, |_, _| [0u8; 4])?;
    expect(&gpu, depth, |_, _| 1f32)
}
