//! Transfers between small surfaces in plain vectors.

use ash::vk;

use super::{Blit, blit, clear, copy, fill, resolve};
use crate::format::{Surface, TAIL_BYTES};

/// A surface over `memory`, which must have a spare texel to show an overrun.
fn over<T>(memory: &mut [T], format: vk::Format, extent: [u32; 3]) -> Surface {
    let surface = Surface::packed(
        memory.as_mut_ptr().expose_provenance() as u64,
        format,
        extent,
        [0, 0],
    );
    assert!(surface.span() + u64::from(surface.block_bytes) <= size_of_val(memory) as u64);
    surface
}

#[test]
fn a_large_copy_moves_its_window_and_nothing_else() {
    let mut source: Vec<u32> = (0..=600 * 300 * 2).collect();
    let mut destination = vec![0u32; source.len()];
    let [from, to] = [&mut source, &mut destination]
        .map(|memory| over(memory, vk::Format::R32_UINT, [600, 300, 2]));
    // SAFETY: both lie in the vectors.
    unsafe {
        copy(
            &from.window([1, 2], [590, 999]),
            &to.window([4, 0], [999, 999]),
        )
    };
    for (index, &found) in (0..).zip(&destination) {
        let inside =
            (4..594).contains(&(index % 600)) && index / 600 % 300 < 298 && index < 600 * 600;
        assert_eq!(found, if inside { index + 2 * 600 - 3 } else { 0 });
    }
}

#[test]
fn clears_and_fills_stop_at_their_ends() {
    let mut texels = [[7u8; 3]; 101];
    let surface = over(&mut texels, vk::Format::B8G8R8_UNORM, [100, 1, 1]).window([1, 0], [99, 1]);
    // SAFETY: the surface lies in the array.
    unsafe { clear(&surface, [1f32, 0.0, 0.2, 0.0].map(f32::to_bits)) };
    assert_eq!(
        (texels[0], &texels[1..100], texels[100]),
        ([7; 3], &[[51, 0, 255]; 99][..], [7; 3])
    );
    let mut words = vec![0u32; 100_001];
    // SAFETY: the run lies in the vector.
    unsafe {
        fill(
            words.as_mut_ptr().expose_provenance() as u64,
            400_000,
            0x0102_0304,
        )
    };
    assert_eq!(
        words.iter().position(|&word| word != 0x0102_0304),
        Some(100_000)
    );
}

#[test]
fn a_blit_scales_mirrors_and_converts() {
    let mut source = [&[0u8, 102, 51, 51, 255, 153][..], &[0; TAIL_BYTES as usize]].concat();
    let mut destination = [9f32; 4];
    let corners = |xs: [i32; 2]| {
        [0, 1].map(|n| vk::Offset3D {
            x: xs[n],
            y: n as i32,
            z: n as i32,
        })
    };
    let region = Blit {
        source: over(&mut source, vk::Format::R8_UNORM, [6, 1, 1]),
        destination: over(&mut destination, vk::Format::R32_SFLOAT, [3, 1, 1]),
        source_corners: corners([0, 6]),
        destination_corners: corners([3, 0]),
        filter: vk::Filter::LINEAR,
        volume: false,
    };
    // SAFETY: both lie in the arrays, with room after the source.
    unsafe { blit(&region) };
    assert_eq!(
        destination.map(|value| (value * 1000.0).round()),
        [800.0, 200.0, 200.0, 9000.0]
    );
}

#[test]
fn a_resolve_averages_samples() {
    let (mut source, mut destination) = ([0u8, 200, 10, 200, 20, 200, 50, 0, 0], [9u8; 3]);
    let samples = Surface {
        samples: 4,
        ..over(&mut source, vk::Format::R8_UNORM, [2, 1, 4]).slices(0..1)
    };
    // SAFETY: both lie in the arrays.
    unsafe {
        resolve(
            &samples,
            &over(&mut destination, vk::Format::R8_UNORM, [2, 1, 1]),
        )
    };
    assert_eq!(destination, [20, 150, 9]);
}
