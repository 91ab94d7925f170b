//! The specification's filter, in double precision, on an image of noise.

use ash::vk::{Filter, SamplerAddressMode as Mode};

use super::harness::Texel;

/// Each component is a byte, so that every format under test holds it well.
pub fn noise(texel: Texel) -> [f32; 4] {
    let seed = texel.surface * 101 + texel.x * 67 + texel.y * 149 + texel.layer * 31;
    [0, 1, 2, 3].map(|channel| ((seed + channel * 59) % 256) as f32 / 255.0)
}

/// "Wrapping Operation" in the specification. The border has no index.
fn wrap(mode: Mode, index: i64, size: i64) -> Option<u32> {
    let mirror = |n: i64| if n >= 0 { n } else { -(1 + n) };
    let wrapped = match mode {
        Mode::REPEAT => index.rem_euclid(size),
        Mode::MIRRORED_REPEAT => size - 1 - mirror(index.rem_euclid(2 * size) - size),
        Mode::CLAMP_TO_EDGE => index.clamp(0, size - 1),
        Mode::MIRROR_CLAMP_TO_EDGE => mirror(index).min(size - 1),
        _ => index,
    };
    (0..size).contains(&wrapped).then_some(wrapped as u32)
}

/// The index and the weight of both texels along one axis.
fn taps(filter: Filter, mode: Mode, size: u32, position: f64) -> [(Option<u32>, f64); 2] {
    let start = if filter == Filter::LINEAR {
        position - 0.5
    } else {
        position.floor()
    };
    let first = start.floor() as i64;
    let weight = start - start.floor();
    [
        (wrap(mode, first, size.into()), 1.0 - weight),
        (wrap(mode, first + 1, size.into()), weight),
    ]
}

/// The red of [`noise`] at a position in texels, with a black border.
pub fn filtered_noise(filter: Filter, mode: Mode, size: [u32; 2], position: [f64; 2]) -> f64 {
    let mut sum = 0.0;
    for (column, column_weight) in taps(filter, mode, size[0], position[0]) {
        for (row, row_weight) in taps(filter, mode, size[1], position[1]) {
            if let Some(x) = column
                && let Some(y) = row
            {
                let [red, ..] = noise(Texel {
                    x,
                    y,
                    ..Texel::default()
                });
                sum += f64::from(red) * column_weight * row_weight;
            }
        }
    }
    sum
}
