//! The frames.

use ash::vk::{self, Filter, Format, SamplerAddressMode};
use glam::{Mat4, Quat, Vec3, Vec4, vec3, vec4};
use scoria_client::mesh::{self, Instances, Mesh};
use scoria_client::noise::{random, random_vector};
use scoria_client::{
    ALPHA_BLEND, Attachment, Binding, Commands, Gpu, Graphics, Image, ImageSpec, Pass, Pipeline,
    Result, Set,
};

use super::data::clouds;
use super::world::{self, RGBA8, SKY, draw_all, forward_pass, material};
use super::{Load, Output, Scene, shader};

/// A frame of one pass, whose picture is its first attachment.
fn one_pass(pass: Pass, draws: impl Fn(&mut Commands<'_>) + 'static) -> Result<Scene> {
    Scene::new(Output::Image(pass.first_image()), move |commands| {
        commands.render(&pass, &draws)
    })
}

/// 32 translucent full-screen layers.
pub fn layers(gpu: &Gpu, load: Load) -> Result<Scene> {
    let pass = Pass::new(&[Attachment::clear(gpu.target(RGBA8, load.size)?, SKY)]);
    let vertex = shader(&["screen.vert"])?;
    let fragment = shader(&["layer.frag"])?;
    let pipeline = gpu.graphics(&Graphics {
        blend: ALPHA_BLEND,
        ..Graphics::new(&pass, &vertex, &fragment)
    })?;
    one_pass(pass, move |commands| {
        commands.bind(pipeline, &[]);
        for layer in 0..32 {
            commands.push(&[1, 2, 3].map(|stream| random_vector(stream, layer).extend(0.6)));
            commands.draw(3, 1);
        }
    })
}

/// Hills under a ceiling, with four trilinear samples of 1024-texel textures in each pixel.
pub fn texturing(gpu: &Gpu, load: Load) -> Result<Scene> {
    let pass = forward_pass(gpu, load.size)?;
    let weights = world::trilinear(
        gpu,
        gpu.texture(RGBA8, [1024; 2], |x, y| clouds(1024, x, y))?,
    )?;
    let sets = [gpu.set(&[
        world::wall(gpu, 1, 1024)?,
        world::wall(gpu, 5, 1024)?,
        weights,
    ])?];
    let pipeline = material(gpu, &pass, "terrain.frag", &sets)?;
    let hills = Mesh::new(gpu, [64, 64], |uv| {
        mesh::plane(uv).with_y(0.012 * (uv.x * 50.0).sin() * (uv.y * 40.0).cos())
    })?;
    let ceiling = Mesh::new(gpu, [4, 4], |uv| mesh::plane(uv) * vec3(-1.0, 1.0, 1.0))?;
    let at_height = |height| [[vec4(0.0, height, 0.0, 100.0), vec4(0.9, 0.6, 0.4, 0.5)]];
    let objects = [
        Instances::new(gpu, hills, &at_height(0.0))?,
        Instances::new(gpu, ceiling, &at_height(8.0))?,
    ];
    let camera = mesh::camera(vec3(0.0, 3.5, 10.0), vec3(0.0, 3.0, 0.0), 60.0, load.size);
    one_pass(pass, move |commands| {
        draw_all(commands, pipeline, &sets, &camera, &objects)
    })
}

/// A million triangles: 100 instances of 10,000.
pub fn triangles(gpu: &Gpu, load: Load) -> Result<Scene> {
    let pass = forward_pass(gpu, load.size)?;
    let pipeline = material(gpu, &pass, "plain.frag", &[])?;
    let knots = world::field(
        gpu,
        Mesh::new(gpu, [250, 20], mesh::knot)?,
        (100.0 * load.objects) as usize,
    )?;
    one_pass(pass, move |commands| {
        draw_all(commands, pipeline, &[], &world::camera(load.size), &[knots])
    })
}

/// 20,000 draws of 12 to 30 triangles. Each has its own uniforms and push constants, and the texture, the mesh and the
/// pipeline change every 4, 10 and 50 draws.
pub fn draws(gpu: &Gpu, load: Load) -> Result<Scene> {
    /// The largest alignment that a driver may ask of a uniform block, in matrices.
    const STRIDE: usize = 4;
    let count = (20_000.0 * load.objects) as usize;
    let pass = forward_pass(gpu, load.size)?;
    let models = gpu.buffer_from(count, |index| {
        let place = world::place(index, count);
        let turn = Quat::from_scaled_axis(random_vector(50, index) * 3.0);
        let position = place.truncate() + Vec3::Y * random(51, index) * 0.5;
        [Mat4::from_scale_rotation_translation(Vec3::splat(1.4 * place.w), turn, position); STRIDE]
    })?;
    let models = gpu.set(&[Binding::DynamicUniform(models, size_of::<Mat4>())])?;
    let textures = (0..16)
        .map(|seed| gpu.set(&[world::wall(gpu, seed, 128)?]))
        .collect::<Result<Vec<_>>>()?;
    let meshes = [[3, 2], [4, 3], [5, 3]]
        .into_iter()
        .map(|cells| Mesh::new(gpu, cells, mesh::sphere));
    let meshes = meshes.collect::<Result<Vec<_>>>()?;
    let vertex = shader(&["object.vert"])?;
    let sets = [textures[0], models];
    let mut pipelines = Vec::new();
    for file in ["textured.frag", "plain.frag"] {
        let fragment = shader(&["surface.glsl", file])?;
        let opaque = Graphics {
            vertices: &[mesh::LAYOUT],
            sets: &sets,
            ..mesh::instanced(&pass, &vertex, &fragment)
        };
        let raster = opaque.raster.cull_mode(vk::CullModeFlags::NONE);
        let blended = Graphics {
            blend: ALPHA_BLEND,
            raster,
            ..opaque.clone()
        };
        pipelines.extend([gpu.graphics(&opaque)?, gpu.graphics(&blended)?]);
    }
    let camera = world::camera(load.size);
    one_pass(pass, move |commands| {
        for index in 0..count {
            let mesh = &meshes[index / 10 % meshes.len()];
            if index % 50 == 0 {
                commands.bind(pipelines[index / 50 % pipelines.len()], &[]);
            }
            if index % 10 == 0 {
                mesh.bind(commands);
            }
            if index % 4 == 0 {
                commands.bind_set(0, textures[index / 4 % textures.len()], &[]);
            }
            commands.bind_set(1, models, &[(index * STRIDE * size_of::<Mat4>()) as u32]);
            commands.push(&[
                camera.x_axis,
                camera.y_axis,
                camera.z_axis,
                camera.w_axis,
                world::tint(index).extend(1.0),
            ]);
            commands.draw_indexed(mesh.index_count, 1);
        }
    })
}

/// Spheres on a floor, shaded per pixel under 32 lights.
pub fn lights(gpu: &Gpu, load: Load) -> Result<Scene> {
    let pass = forward_pass(gpu, load.size)?;
    let sets = [gpu.set(&[world::wall(gpu, 1, 512)?, world::lamps(gpu)?])?];
    let pipeline = material(gpu, &pass, "lights.frag", &sets)?;
    let objects = [
        world::field(gpu, Mesh::new(gpu, [32, 16], mesh::sphere)?, 49)?,
        world::floor(gpu)?,
    ];
    one_pass(pass, move |commands| {
        draw_all(
            commands,
            pipeline,
            &sets,
            &world::camera(load.size),
            &objects,
        )
    })
}

/// About 100,000 textured triangles on a floor.
fn knots_on_floor(gpu: &Gpu) -> Result<[Instances; 2]> {
    Ok([
        world::field(gpu, Mesh::new(gpu, [120, 12], mesh::knot)?, 36)?,
        world::floor(gpu)?,
    ])
}

/// Four samples in each pixel, resolved at the end of the pass.
pub fn multisampling(gpu: &Gpu, load: Load) -> Result<Scene> {
    let samples = vk::SampleCountFlags::TYPE_4;
    let multisampled = |format| {
        gpu.image(ImageSpec {
            samples,
            ..ImageSpec::target(format, load.size)
        })
    };
    let picture = gpu.target(RGBA8, load.size)?;
    let color = Attachment::clear(multisampled(RGBA8)?, SKY)
        .discard()
        .resolve(picture, vk::ResolveModeFlags::AVERAGE);
    let pass = Pass::new(&[color])
        .with_depth(Attachment::clear_depth(multisampled(Format::D32_SFLOAT)?, 1.0).discard());
    let sets = [gpu.set(&[world::wall(gpu, 1, 512)?])?];
    let pipeline = material(gpu, &pass, "textured.frag", &sets)?;
    let objects = knots_on_floor(gpu)?;
    Scene::new(Output::Image(picture), move |commands| {
        commands.render(&pass, |commands| {
            draw_all(
                commands,
                pipeline,
                &sets,
                &world::camera(load.size),
                &objects,
            )
        });
    })
}

/// A pass that runs one fragment shader on every pixel.
struct Effect {
    pass: Pass,
    pipeline: Pipeline,
    sets: Vec<Set>,
}

impl Effect {
    fn new(gpu: &Gpu, target: Image, file: &str, inputs: &[Binding<'_>]) -> Result<Effect> {
        let pass = Pass::new(&[Attachment::overwrite(target)]);
        let sets = if inputs.is_empty() {
            Vec::new()
        } else {
            vec![gpu.set(inputs)?]
        };
        let vertex = shader(&["screen.vert"])?;
        let fragment = shader(&[file])?;
        let pipeline = gpu.graphics(&Graphics {
            sets: &sets,
            ..Graphics::new(&pass, &vertex, &fragment)
        })?;
        Ok(Effect {
            pass,
            pipeline,
            sets,
        })
    }

    fn apply(&self, commands: &mut Commands<'_>, constants: Vec4) {
        commands.render(&self.pass, |commands| {
            commands.bind(self.pipeline, &self.sets);
            commands.push(&constants);
            commands.draw(3, 1);
        });
    }
}

pub fn ray_marching(gpu: &Gpu, load: Load) -> Result<Scene> {
    let picture = gpu.target(RGBA8, load.size)?;
    let effect = Effect::new(gpu, picture, "march.frag", &[])?;
    Scene::new(Output::Image(picture), move |commands| {
        effect.apply(commands, Vec4::ZERO)
    })
}

/// A shadow map, a G-buffer, half-float lighting, bloom at half size, and tone mapping.
pub fn deferred(gpu: &Gpu, load: Load) -> Result<Scene> {
    const HALF: Format = Format::R16G16B16A16_SFLOAT;
    let size = load.size;
    let small = load.size.map(|side| side / 2);
    let sun = vec3(0.7, 0.6, -0.3).normalize();
    let camera = world::camera(size);
    let sun_camera = mesh::sun_camera(sun, 16.0);
    let objects = knots_on_floor(gpu)?;

    let shadows = gpu.target(Format::D32_SFLOAT, [size[0].next_power_of_two(); 2])?;
    let shadow_pass = Pass::default().with_depth(Attachment::clear_depth(shadows, 1.0));
    let caster = gpu.graphics(&mesh::instanced(
        &shadow_pass,
        &shader(&["instance.vert"])?,
        &[],
    ))?;

    let albedo = gpu.target(RGBA8, size)?;
    let normals = gpu.target(HALF, size)?;
    let depth = gpu.target(Format::D32_SFLOAT, size)?;
    let geometry_pass =
        Pass::new(&[albedo, normals].map(|image| Attachment::clear(image, [0.0; 4])))
            .with_depth(Attachment::clear_depth(depth, 1.0));
    let sets = [gpu.set(&[world::wall(gpu, 1, 512)?])?];
    let surface = material(gpu, &geometry_pass, "gbuffer.frag", &sets)?;

    let clamp = SamplerAddressMode::CLAMP_TO_EDGE;
    let nearest = gpu.sampler(Filter::NEAREST, clamp)?;
    let linear = gpu.sampler(Filter::LINEAR, clamp)?;
    let compare = gpu.sampler_with(Filter::LINEAR, clamp, |info| {
        info.compare_enable(true).compare_op(vk::CompareOp::LESS)
    })?;
    let vectors = Mat4::from_cols(
        world::EYE.extend(1.0),
        sun.extend(0.0),
        Vec4::ZERO,
        Vec4::ZERO,
    );
    let frame = Binding::Uniform(gpu.buffer(&[camera.inverse(), sun_camera, vectors])?);
    let [albedo, normals, depth] =
        [albedo, normals, depth].map(|image| Binding::Texture(image, nearest));
    let lit = gpu.target(HALF, size)?;
    let across = gpu.target(HALF, small)?;
    let bloom = gpu.target(HALF, small)?;
    let picture = gpu.target(RGBA8, size)?;
    let filtered = |image| Binding::Texture(image, linear);
    let light_inputs = [
        albedo,
        normals,
        depth,
        Binding::Texture(shadows, compare),
        frame,
    ];
    let effects = [
        (
            Effect::new(gpu, lit, "sun.frag", &light_inputs)?,
            Vec4::ZERO,
        ),
        (
            Effect::new(gpu, across, "blur.frag", &[filtered(lit)])?,
            vec4(1.0 / small[0] as f32, 0.0, 1.2, 0.0),
        ),
        (
            Effect::new(gpu, bloom, "blur.frag", &[filtered(across)])?,
            Vec4::Y / small[1] as f32,
        ),
        (
            Effect::new(
                gpu,
                picture,
                "tonemap.frag",
                &[filtered(lit), filtered(bloom)],
            )?,
            Vec4::ZERO,
        ),
    ];
    Scene::new(Output::Image(picture), move |commands| {
        commands.render(&shadow_pass, |commands| {
            draw_all(commands, caster, &[], &sun_camera, &objects)
        });
        commands.render(&geometry_pass, |commands| {
            draw_all(commands, surface, &sets, &camera, &objects)
        });
        for (effect, constants) in effects.iter() {
            effect.apply(commands, *constants);
        }
    })
}
