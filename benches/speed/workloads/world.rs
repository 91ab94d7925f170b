//! The parts that several frames share: a view, a field of objects on a floor, and their materials.

use ash::vk::{self, Format};
use glam::{Mat4, Vec3, Vec4, vec3};
use scoria_client::mesh::{self, Instances, Mesh};
use scoria_client::noise::{random, random_vector};
use scoria_client::{
    Attachment, Binding, Commands, Gpu, Graphics, Image, Pass, Pipeline, Result, Set,
};

use super::data::bricks;
use super::shader;

pub const RGBA8: Format = Format::R8G8B8A8_UNORM;
pub const SKY: [f32; 4] = [0.6, 0.7, 0.8, 1.0];
pub const EYE: Vec3 = vec3(2.0, 7.0, 13.0);

pub fn camera(size: [u32; 2]) -> Mat4 {
    mesh::camera(EYE, vec3(0.0, 0.0, 1.5), 50.0, size)
}

/// A pass that clears a new picture and a depth buffer that nothing reads afterwards.
pub fn forward_pass(gpu: &Gpu, size: [u32; 2]) -> Result<Pass> {
    let depth = Attachment::clear_depth(gpu.target(Format::D32_SFLOAT, size)?, 1.0).discard();
    Ok(Pass::new(&[Attachment::clear(gpu.target(RGBA8, size)?, SKY)]).with_depth(depth))
}

pub fn trilinear(gpu: &Gpu, image: Image) -> Result<Binding<'static>> {
    Ok(Binding::Texture(
        image,
        gpu.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?,
    ))
}

pub fn wall(gpu: &Gpu, seed: u32, side: u32) -> Result<Binding<'static>> {
    trilinear(
        gpu,
        gpu.texture(RGBA8, [side; 2], |x, y| bricks(seed, side, x, y))?,
    )
}

/// The uniform block of `lights.frag`.
pub fn lamps(gpu: &Gpu) -> Result<Binding<'static>> {
    const COUNT: usize = 32;
    let mut block = vec![EYE.extend(f32::from_bits(COUNT as u32))];
    for index in 0..COUNT {
        let position = random_vector(30, index) * vec3(24.0, 2.0, 20.0) + vec3(-12.0, 2.0, -10.0);
        block.extend([
            position.extend(1.0),
            (random_vector(31, index).powf(3.0) * 6.0).extend(0.0),
        ]);
    }
    Ok(Binding::Uniform(gpu.buffer(&block)?))
}

/// A pipeline for [`Instances`], whose fragment shader is `surface.glsl` and `file`.
pub fn material(gpu: &Gpu, pass: &Pass, file: &str, sets: &[Set]) -> Result<Pipeline> {
    let vertex = shader(&["instance.vert"])?;
    let fragment = shader(&["surface.glsl", file])?;
    gpu.graphics(&Graphics {
        sets,
        ..mesh::instanced(pass, &vertex, &fragment)
    })
}

pub fn floor(gpu: &Gpu) -> Result<Instances> {
    Instances::new(
        gpu,
        Mesh::new(gpu, [8, 8], mesh::plane)?,
        &[[Vec4::W * 24.0, Vec3::ONE.extend(0.0)]],
    )
}

/// Objects in rows that fill the camera's view.
pub fn field(gpu: &Gpu, mesh: Mesh, count: usize) -> Result<Instances> {
    let instance = |index| {
        [
            place(index, count),
            tint(index).extend(2.0 * random(41, index) - 1.0),
        ]
    };
    Instances::new(gpu, mesh, &(0..count).map(instance).collect::<Vec<_>>())
}

/// The position and the radius of one object in a field of `count`.
pub fn place(index: usize, count: usize) -> Vec4 {
    let columns = (count as f32).sqrt().ceil() as usize;
    let pitch = 18.0 / columns as f32;
    let [x, z] = [index % columns, index / columns].map(|cell| (cell as f32 + 0.5) * pitch - 9.0);
    vec3(x, 0.5 * pitch, z).extend(0.48 * pitch)
}

pub fn tint(index: usize) -> Vec3 {
    random_vector(40, index) * 0.75 + 0.25
}

/// Draws `objects` with one pipeline.
pub fn draw_all(
    commands: &mut Commands<'_>,
    pipeline: Pipeline,
    sets: &[Set],
    camera: &Mat4,
    objects: &[Instances],
) {
    commands.bind(pipeline, sets);
    commands.push(camera);
    for instances in objects.iter() {
        instances.draw(commands);
    }
}
