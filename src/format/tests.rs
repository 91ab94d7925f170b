//! The descriptions that names give, against the specification.

use ash::vk::Format as Vk;

use super::{Encoding, Format, Numeric, all, describe};

/// `expected` has the lowest bit and the width of each channel, from red to alpha.
#[track_caller]
fn assert_fields(format: Vk, expected: &[(u32, u32)]) {
    let channels = Format::of(format).channels.into_iter().flatten();
    let found: Vec<_> = channels
        .map(|channel| (channel.first, channel.bits))
        .collect();
    assert_eq!(found, expected);
}

#[test]
fn names_give_the_bit_positions_of_the_specification() {
    assert_fields(Vk::B8G8R8A8_SRGB, &[(16, 8), (8, 8), (0, 8), (24, 8)]);
    assert_fields(Vk::R5G6B5_UNORM_PACK16, &[(11, 5), (5, 6), (0, 5)]);
    assert_fields(
        Vk::A2R10G10B10_UINT_PACK32,
        &[(20, 10), (10, 10), (0, 10), (30, 2)],
    );
    assert_fields(Vk::B10G11R11_UFLOAT_PACK32, &[(0, 11), (11, 11), (22, 10)]);
    assert_fields(Vk::R10X6G10X6_UNORM_2PACK16, &[(6, 10), (22, 10)]);
    assert_fields(Vk::X8_D24_UNORM_PACK32, &[(0, 24)]);
    assert_fields(Vk::B8G8R8G8_422_UNORM, &[(16, 8), (8, 8), (0, 8)]);

    let [.., alpha] = Format::of(Vk::R8G8B8A8_SRGB).channels;
    assert_eq!(alpha.unwrap().numeric, Numeric::Unorm);
}

#[test]
fn blocks_and_planes_have_their_sizes() {
    let astc = Format::of(Vk::ASTC_10X6_SRGB_BLOCK);
    assert_eq!(astc.block_extent, [10, 6]);
    assert_eq!(astc.block_bytes, 16);

    let chroma = Format::of(Vk::G8_B8R8_2PLANE_420_UNORM).planes[1];
    assert_eq!(chroma.format, Vk::R8G8_UNORM);
    assert_eq!(chroma.divisor, [2, 2]);

    let paired = Format::of(Vk::G8B8G8R8_422_UNORM);
    assert_eq!(paired.encoding, Encoding::Paired);

    assert!(describe(Vk::UNDEFINED).is_none());
    for (index, format) in all().iter().enumerate() {
        assert_eq!(usize::from(format.id), index);
    }
}
