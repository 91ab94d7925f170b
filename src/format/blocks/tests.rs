//! Blocks put together by hand from the specification, and blocks of noise.

use ash::vk;

use crate::format::{self, Format};

fn decoded(format: vk::Format, block: u128) -> Vec<u32> {
    let format = Format::of(format);
    let mut texels =
        vec![0; format.block_extent.iter().product::<u32>() as usize * format.decoded_words()];
    format.decode_block(block, &mut texels);
    texels
}

#[test]
fn bc4_has_sevenths_or_fifths_with_both_extremes() {
    let indices = 0o76_210u128 << 16;
    assert_eq!(
        decoded(vk::Format::BC4_UNORM_BLOCK, indices | 0x0046)[..5],
        [70, 0, 60, 20, 10].map(|n| n * 257)
    );
    assert_eq!(
        decoded(vk::Format::BC4_UNORM_BLOCK, indices | 0x3200)[..5],
        [0, 50, 10, 0, 255].map(|n| n * 257)
    );
    assert_eq!(
        decoded(vk::Format::BC4_SNORM_BLOCK, indices | 0x7f80)[..2],
        [0x8001, 0x7fff]
    );
}

#[test]
fn etc2_gives_each_half_its_base_and_modifier() {
    // Bases (1, 3, 5) and (2, 4, 6) times 17, tables 0 and 1, and the large positive modifier at (0, 1).
    let texels = decoded(
        vk::Format::ETC2_R8G8B8_UNORM_BLOCK,
        0x1234_5604_0000_0002u64.swap_bytes().into(),
    );
    assert_eq!(
        [texels[0], texels[4], texels[3]].map(u32::to_le_bytes),
        [[19, 53, 87, 255], [25, 59, 93, 255], [39, 73, 107, 255]]
    );
}

#[test]
fn eac_scales_its_modifier() {
    // Base 100, multiplier 2 and table 0: the first texel takes +14, and the others -3.
    let texels = decoded(
        vk::Format::EAC_R11_UNORM_BLOCK,
        0x6420_e000_0000_0000u64.swap_bytes().into(),
    );
    assert_eq!(
        [texels[0] >> 5, texels[1] >> 5],
        [804 + 14 * 16, 804 - 3 * 16]
    );
}

#[test]
fn astc_decodes_constant_interpolated_and_illegal_blocks() {
    let format = vk::Format::ASTC_4X4_UNORM_BLOCK;
    assert_eq!(
        decoded(format, 0x4444_3333_2222_1111_ffff_ffff_ffff_fdfc),
        [0x4433_2211; 16]
    );
    assert_eq!(decoded(format, 0), [0xffff_00ff; 16]);
    // A 4x4 grid of 2-bit weights, luminance from 0 to 192, and weights 3, 1, 0 from the top bit down.
    let texels = decoded(format, 0b1110 << 124 | 192 << 25 | 0x42);
    assert_eq!(texels[..3], [0xffc0_c0c0, 0xff3f_3f3f, 0xff00_0000]);
}

#[test]
fn every_block_of_noise_decodes_the_same_into_any_buffer() {
    let mut block = 1u128;
    for format in format::all().iter().filter(|format| format.is_compressed()) {
        for _ in 0..2000 {
            block = block
                .wrapping_mul(0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645)
                .rotate_left(37)
                ^ 1;
            let clean = decoded(format.vk, block);
            let mut used = vec![u32::MAX; clean.len()];
            format.decode_block(block, &mut used);
            assert_eq!(used, clean, "{:?} {block:#x}", format.vk);
        }
    }
}
