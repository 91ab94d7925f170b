//! What the demo shows: a golden knot above basalt columns that stand in lava.

use std::f32::consts::{FRAC_PI_3, TAU};

use ash::vk::Format;
use glam::{FloatExt, Vec2, Vec3, vec2, vec3, vec4};
use scoria_client::mesh::{self, Instances, Mesh};
use scoria_client::noise::{noise, random};
use scoria_client::{Gpu, Image, Result};

/// The values of `MATERIAL` in `scene.frag`.
#[derive(Clone, Copy, PartialEq)]
pub enum Material {
    Gold,
    Rock,
    Lava,
    Sky,
}

impl Material {
    pub fn casts_shadow(self) -> bool {
        matches!(self, Material::Gold | Material::Rock)
    }
}

pub struct Part {
    pub material: Material,
    pub instances: Instances,
}

/// Nearest first, so that the depth test spares most of the shading.
pub fn parts(gpu: &Gpu) -> Result<Vec<Part>> {
    let part = |material, cells, surface: fn(Vec2) -> Vec3, instances: &[_]| {
        Ok(Part {
            material,
            instances: Instances::new(gpu, Mesh::new(gpu, cells, surface)?, instances)?,
        })
    };
    let one = |height, scale, turn| [[vec4(0.0, height, 0.0, scale), Vec3::ONE.extend(turn)]];
    let upright_knot = |uv| glam::Quat::from_rotation_z(TAU / 4.0) * mesh::knot(uv);
    [
        part(
            Material::Gold,
            [400, 32],
            upright_knot,
            &one(4.75, 2.9, 0.35),
        ),
        part(Material::Rock, [36, 5], column, &columns()),
        part(Material::Lava, [8, 8], mesh::plane, &one(0.0, 300.0, 0.0)),
        part(
            Material::Sky,
            [32, 16],
            |uv| mesh::sphere(uv) * vec3(-1.0, 1.0, 1.0),
            &one(0.0, 280.0, 0.0),
        ),
    ]
    .into_iter()
    .collect()
}

/// A hexagonal prism with worn edges, whose top is at the origin.
fn column(uv: Vec2) -> Vec3 {
    /// Radius and height, from the middle of the top down the side.
    const PROFILE: [Vec2; 6] = [
        vec2(0.0, 0.0),
        vec2(0.86, 0.0),
        vec2(0.94, -0.005),
        vec2(0.995, -0.06),
        vec2(1.0, -0.14),
        vec2(1.0, -14.0),
    ];
    let step = ((uv.y * 5.0) as usize).min(4);
    let point = PROFILE[step].lerp(PROFILE[step + 1], uv.y * 5.0 - step as f32);
    // The sixth harmonic crowds the vertices towards the corners.
    let angle = uv.x * TAU + 0.14 * (uv.x * 6.0 * TAU).sin();
    let faces = [0.0, FRAC_PI_3, -FRAC_PI_3].map(|face| (angle - face).cos().powi(60));
    let radius = point.x / faces.iter().sum::<f32>().powf(1.0 / 60.0);
    vec3(radius * angle.sin(), point.y, radius * angle.cos())
}

/// An island in a winding river, between banks that rise into cliffs.
fn columns() -> Vec<[glam::Vec4; 2]> {
    const PITCH: f32 = 1.3;
    let mut columns = Vec::new();
    for (index, (row, file)) in (-34..8)
        .rev()
        .flat_map(|row| (-24..=24).map(move |file| (row, file)))
        .enumerate()
    {
        let x = file as f32 * PITCH * 0.866;
        let z = (row as f32 + (file & 1) as f32 * 0.5) * PITCH;
        let island = 1.75 - 0.5 * vec2(x, z).length();
        let bank = (x - 2.6 * (z * 0.16 + 0.3).sin() + 0.06 * z).abs() - 5.8;
        let ridge = 0.55
            + noise(
                1,
                (x * 8.0 + 400.0) as u32,
                (z * 8.0 + 400.0) as u32,
                40,
                64,
            );
        let cliff = (bank * 0.5).min(5.2) * ridge * 1.0.lerp(0.45, (z / 8.0).clamp(0.0, 1.0));
        let height = island.max(cliff) + 0.55 * random(2, index) - 0.1;
        let in_view = x.abs() < 0.66 * (super::EYE.z - z) + 3.0;
        if height > 0.12 && in_view {
            columns.push([
                vec4(x, height, z, 0.465 * PITCH),
                Vec3::splat(0.7 + 0.6 * random(3, index)).extend(0.0),
            ]);
        }
    }
    columns
}

/// Fractal noise in red, its slopes in green and blue, and a net of cracks in alpha.
pub fn noise_texture(gpu: &Gpu) -> Result<Image> {
    const SIDE: u32 = 512;
    const CELL: u32 = 64;
    let octave = |x, y, level: u32| {
        noise(10 + level, x, y, CELL >> level, (SIDE / CELL) << level) * 0.62_f32.powi(level as i32)
    };
    let heights: Vec<f32> = (0..SIDE * SIDE)
        .map(|at| {
            (0..6)
                .map(|level| octave(at % SIDE, at / SIDE, level))
                .sum::<f32>()
                * 0.4
        })
        .collect();
    let height = |x: u32, y: u32| heights[(y % SIDE * SIDE + x % SIDE) as usize];
    // Cracks lie where the two nearest of a jittered grid's points are equally far.
    let crack = |x: u32, y: u32| {
        let cells = SIDE / CELL;
        let mut distances: [f32; 9] = std::array::from_fn(|neighbour| {
            let column = x / CELL + cells + neighbour as u32 % 3 - 1;
            let row = y / CELL + cells + neighbour as u32 / 3 - 1;
            let seed = (row % cells * cells + column % cells) as usize;
            let point = vec2(
                column as f32 + random(20, seed),
                row as f32 + random(21, seed),
            );
            point.distance(vec2((x + SIDE) as f32, (y + SIDE) as f32) / CELL as f32)
        });
        distances.sort_by(f32::total_cmp);
        distances[1] - distances[0]
    };
    gpu.texture(Format::R8G8B8A8_UNORM, [SIDE; 2], |x, y| {
        let slopes =
            [height(x + 1, y), height(x, y + 1)].map(|next| 0.5 + 8.0 * (next - height(x, y)));
        [height(x, y), slopes[0], slopes[1], crack(x, y)].map(|channel| (channel * 255.0) as u8)
    })
}
