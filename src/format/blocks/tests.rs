//! Blocks put together from the specification, and blocks of noise.

use ash::vk::Format as Vk;

use crate::format::{self, Format};

fn decoded(format: Vk, block: u128) -> Vec<u32> {
    let format = Format::of(format);
    let [width, height] = format.block_extent;
    let mut texels = vec![0; (width * height) as usize * format.decoded_words()];
    format.decode_block(block, &mut texels);
    texels
}

/// An ETC2 or EAC block, given as the specification writes it.
fn big_endian(block: u64) -> u128 {
    block.swap_bytes().into()
}

#[test]
fn bc4_has_sevenths_or_fifths_with_both_extremes() {
    // The first five texels have the indices 0, 1, 2, 6 and 7.
    let block = |red_0: u8, red_1: u8| 0o76_210 << 16 | u128::from(red_1) << 8 | u128::from(red_0);
    let to_16_bits = |byte: u32| byte * 257;

    let sevenths = decoded(Vk::BC4_UNORM_BLOCK, block(70, 0));
    assert_eq!(sevenths[..5], [70, 0, 60, 20, 10].map(to_16_bits));
    let fifths = decoded(Vk::BC4_UNORM_BLOCK, block(0, 50));
    assert_eq!(fifths[..5], [0, 50, 10, 0, 255].map(to_16_bits));
    let signed = decoded(Vk::BC4_SNORM_BLOCK, block(0x80, 0x7f));
    assert_eq!(signed[..2], [0x8001, 0x7fff]);
}

#[test]
fn etc2_gives_each_half_its_base_and_modifier() {
    // Bases (1, 3, 5) and (2, 4, 6) times 17, tables 0 and 1, and the large positive modifier at (0, 1).
    let block = big_endian(0x1234_5604_0000_0002);
    let texels = decoded(Vk::ETC2_R8G8B8_UNORM_BLOCK, block);
    let at = |x: usize, y: usize| texels[y * 4 + x].to_le_bytes();
    assert_eq!(at(0, 0), [19, 53, 87, 255]);
    assert_eq!(at(0, 1), [25, 59, 93, 255]);
    assert_eq!(at(3, 0), [39, 73, 107, 255]);
}

#[test]
fn eac_scales_its_modifier() {
    // Base 100, multiplier 2 and table 0: the first texel takes +14, and the others -3.
    let texels = decoded(Vk::EAC_R11_UNORM_BLOCK, big_endian(0x6420_e000_0000_0000));
    let in_11_bits = |index: usize| texels[index] >> 5;
    assert_eq!(in_11_bits(0), 804 + 14 * 16);
    assert_eq!(in_11_bits(1), 804 - 3 * 16);
}

#[test]
fn astc_decodes_constant_interpolated_and_illegal_blocks() {
    let format = Vk::ASTC_4X4_UNORM_BLOCK;
    let void_extent = 0x4444_3333_2222_1111_ffff_ffff_ffff_fdfc;
    assert_eq!(decoded(format, void_extent), [0x4433_2211; 16]);

    let reserved_mode = 0;
    assert_eq!(decoded(format, reserved_mode), [0xffff_00ff; 16]);

    // A 4x4 grid of 2-bit weights, luminance from 0 to 192, and weights 3, 1, 0 from the top bit down.
    let texels = decoded(format, 0b1110 << 124 | 192 << 25 | 0x42);
    assert_eq!(texels[..3], [0xffc0_c0c0, 0xff3f_3f3f, 0xff00_0000]);
}

#[test]
fn every_block_of_noise_decodes_the_same_into_any_buffer() {
    const MULTIPLIER: u128 = 0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645;
    let mut block = 1u128;
    for format in format::all().iter().filter(|format| format.is_compressed()) {
        for _ in 0..2000 {
            block = block.wrapping_mul(MULTIPLIER).rotate_left(37) ^ 1;
            let into_zeros = decoded(format.vk, block);
            let mut into_ones = vec![u32::MAX; into_zeros.len()];
            format.decode_block(block, &mut into_ones);
            assert_eq!(into_ones, into_zeros, "{:?} {block:#x}", format.vk);
        }
    }
}
