//! `scoria demo`: a shadow map, a multisampled half-float pass, and bloom from its mip chain.

mod scenery;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Instant;

use ash::vk::{self, Filter, Format, SamplerAddressMode};
use glam::{Vec3, vec3};
use scoria_client::mesh;
use scoria_client::{
    Attachment, Binding, Commands, Gpu, Graphics, Image, ImageSpec, Pass, Result, spirv,
};

const HALF: Format = Format::R16G16B16A16_SFLOAT;
const EYE: Vec3 = vec3(0.0, 5.2, 15.5);
const SUN: Vec3 = vec3(-0.78, 0.42, -0.2);
const BLOOM_LEVELS: u32 = 7;

pub fn run(out: &mut dyn Write, output: &Path, size: [u32; 2]) -> Result {
    let gpu = crate::info::own_gpu()?;
    let picture = gpu.target(Format::R8G8B8A8_SRGB, size)?;
    let frame = frame(&gpu, picture)?;
    let timed = || -> Result<f64> {
        let start = Instant::now();
        gpu.run(&frame)?;
        Ok(start.elapsed().as_secs_f64() * 1e3)
    };
    let first = with_progress("rendering frame 1 of 2", timed)?;
    let second = with_progress("rendering frame 2 of 2", timed)?;
    with_progress("writing the picture", || gpu.picture(picture)?.save(output))?;
    let device = gpu.properties.device_name_as_c_str()?.to_string_lossy();
    writeln!(
        out,
        "{device}: {}x{} with 4 samples in {second:.1} ms (the first frame: {first:.1} ms)",
        size[0], size[1]
    )?;
    Ok(writeln!(out, "wrote {}", output.display())?)
}

/// Shows `status` on a terminal for as long as `work` runs.
fn with_progress<R>(status: &str, work: impl FnOnce() -> R) -> R {
    const ERASE_LINE: &str = "\r\x1b[K";
    let show = |text: &str| {
        _ = io::stderr()
            .is_terminal()
            .then(|| write!(io::stderr(), "{ERASE_LINE}{text}"))
    };
    show(status);
    let result = work();
    show("");
    result
}

/// Returns what records one frame into `picture`.
fn frame(gpu: &Gpu, picture: Image) -> Result<impl Fn(&mut Commands<'_>) + use<>> {
    let size = [picture.spec.size[0], picture.spec.size[1]];
    let camera = mesh::camera(EYE, vec3(0.0, 3.1, 0.0), 38.0, size);
    let sun_camera = mesh::sun_camera(SUN, 26.0);
    let parts = scenery::parts(gpu)?;
    let vertex = spirv(include_bytes!("scene.vert.spv"));
    let fragment = spirv(include_bytes!("scene.frag.spv"));

    let shadows = gpu.target(Format::D16_UNORM, [2048; 2])?;
    let shadow_pass = Pass::default().with_depth(Attachment::clear_depth(shadows, 1.0));
    let caster = gpu.graphics(&mesh::instanced(&shadow_pass, &vertex, &[]))?;

    let levels = BLOOM_LEVELS.min(size[0].max(size[1]).ilog2() + 1);
    let light = gpu.image(ImageSpec {
        levels,
        ..ImageSpec::target(HALF, size)
    })?;
    let multisampled = |format| {
        gpu.image(ImageSpec {
            samples: vk::SampleCountFlags::TYPE_4,
            ..ImageSpec::target(format, size)
        })
    };
    let color = Attachment::overwrite(multisampled(HALF)?)
        .resolve(gpu.view(light.level(0))?, vk::ResolveModeFlags::AVERAGE);
    let depth = Attachment::clear_depth(multisampled(Format::D32_SFLOAT)?, 1.0);
    let scene_pass = Pass::new(&[color.discard()]).with_depth(depth.discard());
    let clamp = SamplerAddressMode::CLAMP_TO_EDGE;
    let compare = gpu.sampler_with(Filter::LINEAR, clamp, |info| {
        info.compare_enable(true).compare_op(vk::CompareOp::LESS)
    })?;
    let uniforms = [
        sun_camera.to_cols_array_2d().as_slice(),
        &[EYE, SUN.normalize()].map(|each| each.extend(0.0).to_array()),
    ]
    .concat();
    let sets = [gpu.set(&[
        Binding::Uniform(gpu.buffer(&uniforms)?),
        Binding::Texture(
            scenery::noise_texture(gpu)?,
            gpu.sampler(Filter::LINEAR, SamplerAddressMode::REPEAT)?,
        ),
        Binding::Texture(shadows, compare),
    ])?];
    let state = Graphics {
        sets: &sets,
        ..mesh::instanced(&scene_pass, &vertex, &fragment)
    };
    let materials = parts.iter().map(|part| {
        gpu.graphics(&Graphics {
            constants: &[part.material as u32],
            ..state.clone()
        })
    });
    let materials = materials.collect::<Result<Vec<_>>>()?;

    let finish_pass = Pass::new(&[Attachment::overwrite(picture)]);
    let finish_sets = [gpu.set(&[Binding::Texture(light, gpu.sampler(Filter::LINEAR, clamp)?)])?];
    let vertex = spirv(include_bytes!("finish.vert.spv"));
    let fragment = spirv(include_bytes!("finish.frag.spv"));
    let finish = gpu.graphics(&Graphics {
        sets: &finish_sets,
        ..Graphics::new(&finish_pass, &vertex, &fragment)
    })?;

    Ok(move |commands: &mut Commands<'_>| {
        commands.render(&shadow_pass, |commands| {
            commands.bind(caster, &[]);
            commands.push(&sun_camera);
            for part in parts.iter().filter(|part| part.material.casts_shadow()) {
                part.instances.draw(commands);
            }
        });
        commands.render(&scene_pass, |commands| {
            for (part, &material) in parts.iter().zip(&materials) {
                commands.bind(material, &sets);
                commands.push(&camera);
                part.instances.draw(commands);
            }
        });
        commands.mipmap(light);
        commands.render(&finish_pass, |commands| {
            commands.bind(finish, &finish_sets);
            commands.draw(3, 1);
        });
    })
}
