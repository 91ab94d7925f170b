//! Repeatable random numbers and noise, as functions of an index.

use glam::Vec3;

/// From 0 up to 1.
pub fn random(stream: u32, index: usize) -> f32 {
    let mut bits = (index as u32).wrapping_add(stream.wrapping_mul(0x9e37_79b9));
    for factor in [0x7feb_352d, 0x846c_a68b] {
        bits = (bits ^ bits >> 16).wrapping_mul(factor);
    }
    (bits >> 8) as f32 / (1 << 24) as f32
}

pub fn random_vector(stream: u32, index: usize) -> Vec3 {
    Vec3::from_array([0, 1, 2].map(|axis| random(stream, 3 * index + axis)))
}

/// Smooth noise from 0 to 1 that repeats every `cell * cells` texels.
pub fn noise(stream: u32, x: u32, y: u32, cell: u32, cells: u32) -> f32 {
    let corner = |dx, dy| {
        random(
            stream,
            ((y / cell + dy) % cells * cells + (x / cell + dx) % cells) as usize,
        )
    };
    let [u, v] = [x, y].map(|side| (side % cell) as f32 / cell as f32);
    (corner(0, 0) * (1.0 - u) + corner(1, 0) * u) * (1.0 - v)
        + (corner(0, 1) * (1.0 - u) + corner(1, 1) * u) * v
}
