//! Transfers between small surfaces in plain vectors.

use ash::vk;

use super::{Blit, blit, clear, copy, fill, resolve};
use crate::format::{Surface, TAIL_BYTES};

fn address_of<T>(memory: &mut [T]) -> u64 {
    memory.as_mut_ptr().expose_provenance() as u64
}

/// A surface over `memory`, which must have a spare texel to show an overrun.
fn surface_over<T>(memory: &mut [T], format: vk::Format, extent: [u32; 3]) -> Surface {
    let surface = Surface::packed(address_of(memory), format, extent, [0, 0]);
    assert!(surface.span() + u64::from(surface.block_bytes) <= size_of_val(memory) as u64);
    surface
}

#[test]
fn a_large_copy_moves_its_window_and_nothing_else() {
    const WIDTH: u32 = 600;
    const HEIGHT: u32 = 300;
    const LAYERS: u32 = 2;
    const EXTENT: [u32; 3] = [WIDTH, HEIGHT, LAYERS];
    // Each texel of the source holds its own index.
    let mut source: Vec<u32> = (0..=WIDTH * HEIGHT * LAYERS).collect();
    let mut destination = vec![0u32; source.len()];
    let from = surface_over(&mut source, vk::Format::R32_UINT, EXTENT).crop([1, 2], [590, 999]);
    let to = surface_over(&mut destination, vk::Format::R32_UINT, EXTENT).crop([4, 0], [999, 999]);

    // SAFETY: both lie in the vectors.
    unsafe { copy(&from, &to) };

    for (index, &found) in (0..).zip(&destination) {
        let x = index % WIDTH;
        let y = index / WIDTH % HEIGHT;
        let layer = index / WIDTH / HEIGHT;
        let inside = (4..594).contains(&x) && y < HEIGHT - 2 && layer < LAYERS;
        // It comes from two rows below, and three texels to the left.
        let expected = if inside { index + 2 * WIDTH - 3 } else { 0 };
        assert_eq!(found, expected);
    }
}

#[test]
fn a_clear_stops_at_its_ends() {
    const UNTOUCHED: [u8; 3] = [7; 3];
    let mut texels = [UNTOUCHED; 101];
    let row = surface_over(&mut texels, vk::Format::B8G8R8_UNORM, [100, 1, 1]);
    let color = [1f32, 0.0, 0.2, 0.0].map(f32::to_bits);

    // SAFETY: the surface lies in the array.
    unsafe { clear(&row.crop([1, 0], [99, 1]), color) };

    assert_eq!(texels[0], UNTOUCHED);
    assert_eq!(texels[1..100], [[51, 0, 255]; 99]);
    assert_eq!(texels[100], UNTOUCHED);
}

#[test]
fn a_fill_stops_at_its_end() {
    const WORD: u32 = 0x0102_0304;
    let mut words = vec![0u32; 100_001];

    // SAFETY: the run lies in the vector.
    unsafe { fill(address_of(&mut words), 400_000, WORD) };

    assert_eq!(words.iter().position(|&word| word != WORD), Some(100_000));
}

#[test]
fn a_blit_scales_mirrors_and_converts() {
    let mut source = vec![0u8, 102, 51, 51, 255, 153];
    source.extend([0; TAIL_BYTES as usize]);
    let mut destination = [9f32; 4];
    let row_between = |from, to| {
        [
            vk::Offset3D::default().x(from),
            vk::Offset3D::default().x(to).y(1).z(1),
        ]
    };
    let region = Blit {
        source: surface_over(&mut source, vk::Format::R8_UNORM, [6, 1, 1]),
        destination: surface_over(&mut destination, vk::Format::R32_SFLOAT, [3, 1, 1]),
        source_corners: row_between(0, 6),
        destination_corners: row_between(3, 0),
        filter: vk::Filter::LINEAR,
        volume: false,
    };

    // SAFETY: both lie in the arrays, with room after the source.
    unsafe { blit(&region) };

    let thousandths = destination.map(|value| (value * 1000.0).round());
    assert_eq!(thousandths, [800.0, 200.0, 200.0, 9000.0]);
}

#[test]
fn a_resolve_averages_samples() {
    // Four samples of two texels, and a spare byte.
    let mut source = [0u8, 200, 10, 200, 20, 200, 50, 0, 0];
    let mut destination = [9u8; 3];
    let from = Surface {
        samples: 4,
        ..surface_over(&mut source, vk::Format::R8_UNORM, [2, 1, 4]).slices(0..1)
    };
    let to = surface_over(&mut destination, vk::Format::R8_UNORM, [2, 1, 1]);

    // SAFETY: both lie in the arrays.
    unsafe { resolve(&from, &to) };

    assert_eq!(destination, [20, 150, 9]);
}
