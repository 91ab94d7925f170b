//! Which draws use up the variants that a shader is compiled for.

use ash::vk::{self, Filter, SamplerAddressMode as Mode};
use scoria_client::{Attachment, Binding, Gpu, Graphics, ImageSpec, Pass, Result, record};

use crate::harness::{CLEAR, RGBA8, isolated, loader, shader};

/// Draws with as many samplers as a shader has variants, while `hide` keeps the shaders from having any effect. It then
/// draws with two more, for real.
fn draw_hidden_and_then_shown(hide: vk::DynamicState) -> Result {
    let texture = "layout(binding = 0) uniform sampler2D image;";
    let vertex = format!(
        "{texture} void main() {{
            gl_Position = vec4(gl_VertexIndex & 2, gl_VertexIndex << 1 & 2, 0, 1) + textureLod(image, vec2(2), 0);
        }}"
    );
    let fragment = format!(
        "{texture} layout(location = 0) out vec4 color; void main() {{ color = texture(image, gl_FragCoord.xy); }}"
    );
    let mut feature =
        vk::PhysicalDeviceColorWriteEnableFeaturesEXT::default().color_write_enable(true);
    let gpu = Gpu::with_extensions(
        scoria_client::Instance::new(loader(), &[], &[])?,
        &[ash::ext::color_write_enable::NAME],
        &mut [&mut feature],
    )?;
    let writes = ash::ext::color_write_enable::Device::new(&gpu.instance.raw, &gpu.device);
    let image = gpu.image(ImageSpec::new(RGBA8, [4, 4], vk::ImageUsageFlags::SAMPLED))?;
    gpu.upload(image, &[0u32; 16])?;
    let set = |filter, u, v| {
        let sampler = gpu.sampler_with(filter, Mode::from_raw(u), |info| {
            info.address_mode_v(Mode::from_raw(v))
        })?;
        gpu.set(&[Binding::Texture(image, sampler)])
    };
    let mut draws = Vec::new();
    for modes in 0..16 {
        draws.push((set(Filter::LINEAR, modes / 4, modes % 4)?, false));
    }
    for mode in 0..2 {
        draws.push((set(Filter::NEAREST, mode, mode)?, true));
    }

    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA8, [8, 8])?, CLEAR)]);
    let pipeline = gpu.graphics(&Graphics {
        sets: &[draws[0].0],
        dynamic: &[hide],
        // An opaque draw would keep the one before it from being shaded.
        blend: scoria_client::ALPHA_BLEND,
        ..Graphics::new(&pass, &shader("vert", &vertex), &shader("frag", &fragment))
    })?;
    gpu.run(|commands| {
        commands.render(&pass, |commands| {
            for &(set, shown) in &draws {
                commands.bind(pipeline, &[set]);
                if hide == vk::DynamicState::RASTERIZER_DISCARD_ENABLE {
                    record!(commands.cmd_set_rasterizer_discard_enable(!shown));
                } else {
                    unsafe {
                        (writes.fp().cmd_set_color_write_enable_ext)(
                            commands.handle,
                            1,
                            &shown.into(),
                        )
                    };
                }
                commands.draw(3, 1);
            }
        });
    })
}

/// With its variants used up, a shader would have one general routine for both of the draws that are shown.
#[test]
fn a_stage_that_does_not_run_uses_up_no_variant() -> Result {
    let run = |name, hide| {
        let variables = [
            ("SCORIA_DUMP", "ir"),
            ("SCORIA_EAGER", "1"),
            ("SCORIA_TEST_HIDE", name),
        ];
        isolated(&variables, || draw_hidden_and_then_shown(hide))
    };
    let discarded = run("discard", vk::DynamicState::RASTERIZER_DISCARD_ENABLE)?;
    let masked = run("mask", vk::DynamicState::COLOR_WRITE_ENABLE_EXT)?;
    let routines = |log: &str, stage: &str| log.matches(&format!("{stage}, machine form")).count();
    let counts = [
        routines(&discarded, "vertex"),
        routines(&discarded, "fragment"),
        routines(&masked, "fragment"),
    ];
    assert_eq!(counts, [2; 3]);
    Ok(())
}
