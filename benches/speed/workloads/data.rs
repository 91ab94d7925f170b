//! The workloads' inputs, as functions of an index, so that no process holds a second copy.

use glam::{Vec3, vec3};
use scoria_client::noise::{noise, random, random_vector};

/// How many products each workgroup of the reduction sums.
pub const REDUCTION_RUN: usize = 1024;

/// The instructions in each of the interpreter's programs.
pub const PROGRAM_LENGTH: usize = 32;
/// How many neighbouring virtual machines run the same program.
pub const MACHINES_PER_PROGRAM: usize = 4;

/// One of the interpreter's 512 instructions.
pub fn instruction(index: usize) -> u32 {
    (random(30, index) * 512.0) as u32
}

/// A position and a mass.
pub fn body(index: usize) -> [f32; 4] {
    (random_vector(1, index) * 10.0)
        .extend(0.5 + random(2, index))
        .to_array()
}

fn opaque(color: Vec3) -> [u8; 4] {
    color
        .extend(1.0)
        .to_array()
        .map(|channel| (channel * 255.0) as u8)
}

/// A texel of clouds that repeat every `side` texels.
pub fn clouds(side: u32, x: u32, y: u32) -> [u8; 4] {
    let channel = |stream| {
        0.7 * noise(stream, x, y, side / 8, 8) + 0.3 * noise(stream + 1, x, y, side / 64, 64)
    };
    opaque(vec3(channel(10), channel(12), channel(14)))
}

/// A texel of a wall, eight bricks wide, that repeats every `side` texels.
pub fn bricks(seed: u32, side: u32, x: u32, y: u32) -> [u8; 4] {
    let width = side / 8;
    let height = side / 16;
    let x = (x + y / height % 2 * width / 2) % side;
    let mortar = x % width < width / 16 || y % height < height / 8;
    let brick =
        vec3(0.65, 0.6, 0.55) + random_vector(seed, (y / height * 8 + x / width) as usize) * 0.3;
    opaque(
        if mortar { Vec3::splat(0.35) } else { brick }
            * (0.9 + 0.1 * random(seed + 1, (y * side + x) as usize)),
    )
}

/// A pixel with a photograph's smooth areas and grain.
pub fn photo(index: usize) -> [u8; 4] {
    let x = index as u32 % 1920;
    let y = index as u32 / 1920;
    opaque(Vec3::splat(0.8 * noise(20, x, y, 96, 32)) + random_vector(21, index) * 0.2)
}
