//! Indexed meshes of parametric surfaces, and a camera to see them with.

use std::f32::consts::{PI, TAU};

use ash::vk::{self, Format};
use bytemuck::{Pod, Zeroable};
use glam::camera::rh::{proj, view};
use glam::{Mat4, Vec2, Vec3, Vec4, vec2, vec3};

use crate::{Buffer, Commands, Gpu, Graphics, Pass, Result, VertexLayout};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: Vec3,
    normal: Vec3,
    uv: Vec2,
}

/// Position, normal and texture coordinates, at locations 0 to 2.
pub const LAYOUT: VertexLayout<'static> = VertexLayout {
    stride: size_of::<Vertex>() as u32,
    rate: vk::VertexInputRate::VERTEX,
    attributes: &[
        (Format::R32G32B32_SFLOAT, 0),
        (Format::R32G32B32_SFLOAT, 12),
        (Format::R32G32_SFLOAT, 24),
    ],
};

const INSTANCE: VertexLayout<'static> = VertexLayout {
    stride: 32,
    rate: vk::VertexInputRate::INSTANCE,
    attributes: &[
        (Format::R32G32B32A32_SFLOAT, 0),
        (Format::R32G32B32A32_SFLOAT, 16),
    ],
};

#[derive(Clone, Copy)]
pub struct Mesh {
    vertices: Buffer,
    indices: Buffer,
    pub index_count: u32,
}

impl Mesh {
    /// Cuts the unit square into cells of two triangles, and maps it through `surface`. The front is the side that
    /// the cross product of the v and u directions points to.
    pub fn new(
        gpu: &Gpu,
        [columns, rows]: [u32; 2],
        surface: impl Fn(Vec2) -> Vec3,
    ) -> Result<Mesh> {
        const STEP: f32 = 1e-3;
        let pitch = columns + 1;
        let vertices = gpu.buffer_from((pitch * (rows + 1)) as usize, |index| {
            let uv = vec2(
                (index as u32 % pitch) as f32 / columns as f32,
                (index as u32 / pitch) as f32 / rows as f32,
            );
            // At a pole the surface has no u direction, so the normal is taken just beside it.
            let inner = uv.with_y(uv.y.clamp(STEP, 1.0 - STEP));
            let along = |axis: Vec2| surface(inner + axis * STEP) - surface(inner - axis * STEP);
            Vertex {
                position: surface(uv),
                normal: along(Vec2::Y).cross(along(Vec2::X)).normalize_or(Vec3::Y),
                uv,
            }
        })?;
        let indices = gpu.buffer_from((columns * rows) as usize, |cell| {
            let corner = cell as u32 / columns * pitch + cell as u32 % columns;
            [0, pitch, 1, 1, pitch, pitch + 1].map(|offset| corner + offset)
        })?;
        Ok(Mesh {
            vertices,
            indices,
            index_count: 6 * columns * rows,
        })
    }

    pub fn bind(&self, commands: &mut Commands<'_>) {
        commands.vertices(0, self.vertices);
        commands.indices(self.indices, vk::IndexType::UINT32);
    }
}

/// Copies of one mesh.
#[derive(Clone, Copy)]
pub struct Instances {
    mesh: Mesh,
    buffer: Buffer,
    count: u32,
}

impl Instances {
    /// Each instance has a position with a scale, and a colour with a turn about y, at locations 3 and 4.
    pub fn new(gpu: &Gpu, mesh: Mesh, instances: &[[Vec4; 2]]) -> Result<Instances> {
        Ok(Instances {
            mesh,
            buffer: gpu.buffer(instances)?,
            count: instances.len() as u32,
        })
    }

    pub fn draw(&self, commands: &mut Commands<'_>) {
        self.mesh.bind(commands);
        commands.vertices(1, self.buffer);
        commands.draw_indexed(self.mesh.index_count, self.count);
    }
}

/// The state for drawing [`Instances`], with back faces culled.
pub fn instanced<'a>(pass: &'a Pass, vertex: &'a [u32], fragment: &'a [u32]) -> Graphics<'a> {
    let base = Graphics::new(pass, vertex, fragment);
    Graphics {
        vertices: &[LAYOUT, INSTANCE],
        raster: base.raster.cull_mode(vk::CullModeFlags::BACK),
        ..base
    }
}

/// The square from -1 to 1 in x and z, facing up.
pub fn plane(uv: Vec2) -> Vec3 {
    vec3(2.0 * uv.x - 1.0, 0.0, 2.0 * uv.y - 1.0)
}

pub fn sphere(uv: Vec2) -> Vec3 {
    let ((sin_u, cos_u), (sin_v, cos_v)) = ((uv.x * TAU).sin_cos(), (uv.y * PI).sin_cos());
    vec3(sin_v * sin_u, cos_v, sin_v * cos_u)
}

/// A tube along a (2, 3) torus knot, within the unit sphere.
pub fn knot(uv: Vec2) -> Vec3 {
    let ring = |angle: f32| vec3((2.0 * angle).cos(), (2.0 * angle).sin(), 0.0);
    let curve = |angle: f32| {
        ring(angle) * (0.56 + 0.27 * (3.0 * angle).cos()) + Vec3::Z * 0.27 * (3.0 * angle).sin()
    };
    let angle = uv.x * TAU;
    let tangent = (curve(angle + 0.01) - curve(angle - 0.01)).normalize();
    let outward = (curve(angle) - ring(angle) * 0.56)
        .reject_from_normalized(tangent)
        .normalize();
    let (sin, cos) = (uv.y * TAU).sin_cos();
    curve(angle) + (outward * cos + tangent.cross(outward) * sin) * 0.16
}

/// World space, with y up, to clip space.
pub fn camera(eye: Vec3, target: Vec3, degrees: f32, [width, height]: [u32; 2]) -> Mat4 {
    proj::vulkan::perspective(
        degrees.to_radians(),
        width as f32 / height as f32,
        0.1,
        400.0,
    ) * view::look_at_mat4(eye, target, Vec3::Y)
}

/// World space to the clip space of a shadow map that covers `radius` around the origin.
pub fn sun_camera(towards_sun: Vec3, radius: f32) -> Mat4 {
    proj::vulkan::orthographic(-radius, radius, -radius, radius, 0.0, 4.0 * radius)
        * view::look_at_mat4(towards_sun.normalize() * 2.0 * radius, Vec3::ZERO, Vec3::Y)
}
