//! The supported formats. Vulkan's names spell out the layout, so the table lists names and reads them.

use std::sync::LazyLock;

use ash::vk;

use super::{Channel, Codec, Encoding, Format, Numeric, Plane};

macro_rules! names {
    ($($name:ident,)*) => { &[$((vk::Format::$name, stringify!($name))),*] };
}

#[rustfmt::skip]
const UNCOMPRESSED: &[(vk::Format, &str)] = names![
    R4G4_UNORM_PACK8, R4G4B4A4_UNORM_PACK16, B4G4R4A4_UNORM_PACK16, R5G6B5_UNORM_PACK16, B5G6R5_UNORM_PACK16,
    R5G5B5A1_UNORM_PACK16, B5G5R5A1_UNORM_PACK16, A1R5G5B5_UNORM_PACK16, A1B5G5R5_UNORM_PACK16_KHR, A8_UNORM_KHR,
    R8_UNORM, R8_SNORM, R8_USCALED, R8_SSCALED, R8_UINT, R8_SINT, R8_SRGB, R8G8_UNORM, R8G8_SNORM, R8G8_USCALED,
    R8G8_SSCALED, R8G8_UINT, R8G8_SINT, R8G8_SRGB, R8G8B8_UNORM, R8G8B8_SNORM, R8G8B8_USCALED, R8G8B8_SSCALED,
    R8G8B8_UINT, R8G8B8_SINT, R8G8B8_SRGB, B8G8R8_UNORM, B8G8R8_SNORM, B8G8R8_USCALED, B8G8R8_SSCALED, B8G8R8_UINT,
    B8G8R8_SINT, B8G8R8_SRGB, R8G8B8A8_UNORM, R8G8B8A8_SNORM, R8G8B8A8_USCALED, R8G8B8A8_SSCALED, R8G8B8A8_UINT,
    R8G8B8A8_SINT, R8G8B8A8_SRGB, B8G8R8A8_UNORM, B8G8R8A8_SNORM, B8G8R8A8_USCALED, B8G8R8A8_SSCALED, B8G8R8A8_UINT,
    B8G8R8A8_SINT, B8G8R8A8_SRGB, A8B8G8R8_UNORM_PACK32, A8B8G8R8_SNORM_PACK32, A8B8G8R8_USCALED_PACK32,
    A8B8G8R8_SSCALED_PACK32, A8B8G8R8_UINT_PACK32, A8B8G8R8_SINT_PACK32, A8B8G8R8_SRGB_PACK32, A2R10G10B10_UNORM_PACK32,
    A2R10G10B10_SNORM_PACK32, A2R10G10B10_USCALED_PACK32, A2R10G10B10_SSCALED_PACK32, A2R10G10B10_UINT_PACK32,
    A2R10G10B10_SINT_PACK32, A2B10G10R10_UNORM_PACK32, A2B10G10R10_SNORM_PACK32, A2B10G10R10_USCALED_PACK32,
    A2B10G10R10_SSCALED_PACK32, A2B10G10R10_UINT_PACK32, A2B10G10R10_SINT_PACK32, R16_UNORM, R16_SNORM, R16_USCALED,
    R16_SSCALED, R16_UINT, R16_SINT, R16_SFLOAT, R16G16_UNORM, R16G16_SNORM, R16G16_USCALED, R16G16_SSCALED,
    R16G16_UINT, R16G16_SINT, R16G16_SFLOAT, R16G16B16_UNORM, R16G16B16_SNORM, R16G16B16_USCALED, R16G16B16_SSCALED,
    R16G16B16_UINT, R16G16B16_SINT, R16G16B16_SFLOAT, R16G16B16A16_UNORM, R16G16B16A16_SNORM, R16G16B16A16_USCALED,
    R16G16B16A16_SSCALED, R16G16B16A16_UINT, R16G16B16A16_SINT, R16G16B16A16_SFLOAT, R32_UINT, R32_SINT, R32_SFLOAT,
    R32G32_UINT, R32G32_SINT, R32G32_SFLOAT, R32G32B32_UINT, R32G32B32_SINT, R32G32B32_SFLOAT, R32G32B32A32_UINT,
    R32G32B32A32_SINT, R32G32B32A32_SFLOAT, B10G11R11_UFLOAT_PACK32, E5B9G9R9_UFLOAT_PACK32, D16_UNORM,
    X8_D24_UNORM_PACK32, D32_SFLOAT, S8_UINT, D16_UNORM_S8_UINT, D24_UNORM_S8_UINT, D32_SFLOAT_S8_UINT,
    G8B8G8R8_422_UNORM, B8G8R8G8_422_UNORM, G8_B8_R8_3PLANE_420_UNORM, G8_B8R8_2PLANE_420_UNORM,
    G8_B8_R8_3PLANE_422_UNORM, G8_B8R8_2PLANE_422_UNORM, G8_B8_R8_3PLANE_444_UNORM, R10X6_UNORM_PACK16,
    R10X6G10X6_UNORM_2PACK16, R10X6G10X6B10X6A10X6_UNORM_4PACK16, G10X6B10X6G10X6R10X6_422_UNORM_4PACK16,
    B10X6G10X6R10X6G10X6_422_UNORM_4PACK16, G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16,
    G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16, G10X6_B10X6_R10X6_3PLANE_422_UNORM_3PACK16,
    G10X6_B10X6R10X6_2PLANE_422_UNORM_3PACK16, G10X6_B10X6_R10X6_3PLANE_444_UNORM_3PACK16, R12X4_UNORM_PACK16,
    R12X4G12X4_UNORM_2PACK16, R12X4G12X4B12X4A12X4_UNORM_4PACK16, G12X4B12X4G12X4R12X4_422_UNORM_4PACK16,
    B12X4G12X4R12X4G12X4_422_UNORM_4PACK16, G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16,
    G12X4_B12X4R12X4_2PLANE_420_UNORM_3PACK16, G12X4_B12X4_R12X4_3PLANE_422_UNORM_3PACK16,
    G12X4_B12X4R12X4_2PLANE_422_UNORM_3PACK16, G12X4_B12X4_R12X4_3PLANE_444_UNORM_3PACK16, G16B16G16R16_422_UNORM,
    B16G16R16G16_422_UNORM, G16_B16_R16_3PLANE_420_UNORM, G16_B16R16_2PLANE_420_UNORM, G16_B16_R16_3PLANE_422_UNORM,
    G16_B16R16_2PLANE_422_UNORM, G16_B16_R16_3PLANE_444_UNORM, G8_B8R8_2PLANE_444_UNORM,
    G10X6_B10X6R10X6_2PLANE_444_UNORM_3PACK16, G12X4_B12X4R12X4_2PLANE_444_UNORM_3PACK16, G16_B16R16_2PLANE_444_UNORM,
    A4R4G4B4_UNORM_PACK16, A4B4G4R4_UNORM_PACK16,
];

#[rustfmt::skip]
const COMPRESSED: &[(vk::Format, &str)] = names![
    BC1_RGB_UNORM_BLOCK, BC1_RGB_SRGB_BLOCK, BC1_RGBA_UNORM_BLOCK, BC1_RGBA_SRGB_BLOCK, BC2_UNORM_BLOCK, BC2_SRGB_BLOCK,
    BC3_UNORM_BLOCK, BC3_SRGB_BLOCK, BC4_UNORM_BLOCK, BC4_SNORM_BLOCK, BC5_UNORM_BLOCK, BC5_SNORM_BLOCK,
    BC6H_UFLOAT_BLOCK, BC6H_SFLOAT_BLOCK, BC7_UNORM_BLOCK, BC7_SRGB_BLOCK, ETC2_R8G8B8_UNORM_BLOCK,
    ETC2_R8G8B8_SRGB_BLOCK, ETC2_R8G8B8A1_UNORM_BLOCK, ETC2_R8G8B8A1_SRGB_BLOCK, ETC2_R8G8B8A8_UNORM_BLOCK,
    ETC2_R8G8B8A8_SRGB_BLOCK, EAC_R11_UNORM_BLOCK, EAC_R11_SNORM_BLOCK, EAC_R11G11_UNORM_BLOCK, EAC_R11G11_SNORM_BLOCK,
    ASTC_4X4_UNORM_BLOCK, ASTC_4X4_SRGB_BLOCK, ASTC_5X4_UNORM_BLOCK, ASTC_5X4_SRGB_BLOCK, ASTC_5X5_UNORM_BLOCK,
    ASTC_5X5_SRGB_BLOCK, ASTC_6X5_UNORM_BLOCK, ASTC_6X5_SRGB_BLOCK, ASTC_6X6_UNORM_BLOCK, ASTC_6X6_SRGB_BLOCK,
    ASTC_8X5_UNORM_BLOCK, ASTC_8X5_SRGB_BLOCK, ASTC_8X6_UNORM_BLOCK, ASTC_8X6_SRGB_BLOCK, ASTC_8X8_UNORM_BLOCK,
    ASTC_8X8_SRGB_BLOCK, ASTC_10X5_UNORM_BLOCK, ASTC_10X5_SRGB_BLOCK, ASTC_10X6_UNORM_BLOCK, ASTC_10X6_SRGB_BLOCK,
    ASTC_10X8_UNORM_BLOCK, ASTC_10X8_SRGB_BLOCK, ASTC_10X10_UNORM_BLOCK, ASTC_10X10_SRGB_BLOCK, ASTC_12X10_UNORM_BLOCK,
    ASTC_12X10_SRGB_BLOCK, ASTC_12X12_UNORM_BLOCK, ASTC_12X12_SRGB_BLOCK,
];

/// By the start of the name: the codec, the bytes of a block, and the channels of a decoded texel.
const CODECS: &[(&str, Codec, u32, &str)] = &[
    ("BC1_RGB_", Codec::Bc1, 8, "R8G8B8"),
    ("BC1_RGBA_", Codec::Bc1, 8, "R8G8B8A8"),
    ("BC2_", Codec::Bc2, 16, "R8G8B8A8"),
    ("BC3_", Codec::Bc3, 16, "R8G8B8A8"),
    ("BC4_", Codec::Rgtc, 8, "R16"),
    ("BC5_", Codec::Rgtc, 16, "R16G16"),
    (
        "BC6H_UFLOAT_",
        Codec::Bc6 { signed: false },
        16,
        "R16G16B16",
    ),
    ("BC6H_SFLOAT_", Codec::Bc6 { signed: true }, 16, "R16G16B16"),
    ("BC7_", Codec::Bc7, 16, "R8G8B8A8"),
    ("ETC2_R8G8B8_", Codec::Etc2, 8, "R8G8B8"),
    ("ETC2_R8G8B8A1_", Codec::Etc2PunchThrough, 8, "R8G8B8A8"),
    ("ETC2_R8G8B8A8_", Codec::Etc2Alpha, 16, "R8G8B8A8"),
    ("EAC_R11_", Codec::Eac, 8, "R16"),
    ("EAC_R11G11_", Codec::Eac, 16, "R16G16"),
    ("ASTC_", Codec::Astc, 16, "R8G8B8A8"),
];

const NUMERICS: &[(&str, Numeric)] = &[
    ("UNORM", Numeric::Unorm),
    ("SNORM", Numeric::Snorm),
    ("USCALED", Numeric::Uscaled),
    ("SSCALED", Numeric::Sscaled),
    ("UINT", Numeric::Uint),
    ("SINT", Numeric::Sint),
    ("UFLOAT", Numeric::Ufloat),
    ("SFLOAT", Numeric::Sfloat),
    ("SRGB", Numeric::Srgb),
];

/// The plane formats that hold one and two YCbCr channels, by the start of the planar format's name.
const COLOR_PLANES: &[(&str, [vk::Format; 2])] = &[
    ("G8", [vk::Format::R8_UNORM, vk::Format::R8G8_UNORM]),
    (
        "G10",
        [
            vk::Format::R10X6_UNORM_PACK16,
            vk::Format::R10X6G10X6_UNORM_2PACK16,
        ],
    ),
    (
        "G12",
        [
            vk::Format::R12X4_UNORM_PACK16,
            vk::Format::R12X4G12X4_UNORM_2PACK16,
        ],
    ),
    ("G16", [vk::Format::R16_UNORM, vk::Format::R16G16_UNORM]),
];

const DEPTH_PLANES: &[(&str, vk::Format)] = &[
    ("D16", vk::Format::D16_UNORM),
    ("D24", vk::Format::X8_D24_UNORM_PACK32),
    ("D32", vk::Format::D32_SFLOAT),
];

/// Every supported format, in the order of their numbers.
pub fn all() -> &'static [Format] {
    static FORMATS: LazyLock<Vec<Format>> = LazyLock::new(|| {
        let uncompressed = UNCOMPRESSED
            .iter()
            .map(|&(format, name)| read_uncompressed(format, name));
        let compressed = COMPRESSED
            .iter()
            .map(|&(format, name)| read_compressed(format, name));
        let mut formats: Vec<Format> = uncompressed.chain(compressed).collect();
        formats.sort_by_key(|format| format.vk);
        formats
            .iter_mut()
            .zip(0..)
            .for_each(|(format, id)| format.id = id);
        formats
    });
    &FORMATS
}

pub fn describe(format: vk::Format) -> Option<&'static Format> {
    let formats = all();
    formats
        .binary_search_by_key(&format, |known| known.vk)
        .ok()
        .map(|index| &formats[index])
}

fn numeric_in(name: &str) -> Numeric {
    let named = |part| NUMERICS.iter().find(|(text, _)| *text == part);
    name.split('_')
        .find_map(named)
        .expect("every name has a numeric type")
        .1
}

fn by_prefix<T: Copy>(table: &[(&str, T)], name: &str) -> T {
    table
        .iter()
        .find(|(prefix, _)| name.starts_with(prefix))
        .expect("the table covers every planar format")
        .1
}

/// The letters and widths of a list such as `R5G6B5`.
fn fields(list: &str) -> impl Iterator<Item = (char, u32)> {
    let widths = list
        .split(char::is_alphabetic)
        .filter_map(|digits| digits.parse().ok());
    list.chars().filter(char::is_ascii_alphabetic).zip(widths)
}

/// A format with the fields of `list`. Within a packed unit of `unit` bits, the first field is the highest.
fn with_fields(format: vk::Format, list: &str, numeric: Numeric, unit: Option<u32>) -> Format {
    let (mut channels, mut position) = ([None; 4], 0);
    let (mut encoding, mut aspects) = (Encoding::Plain, vk::ImageAspectFlags::COLOR);
    for (letter, bits) in fields(list) {
        let first = unit.map_or(position, |unit| {
            position / unit * unit + unit - position % unit - bits
        });
        position += bits;
        match letter {
            'D' => aspects = vk::ImageAspectFlags::DEPTH,
            'S' => aspects = vk::ImageAspectFlags::STENCIL,
            'E' => encoding = Encoding::SharedExponent,
            _ => {}
        }
        let numeric = if letter == 'A' && numeric == Numeric::Srgb {
            Numeric::Unorm
        } else {
            numeric
        };
        match "RGBADS"
            .find(letter)
            .map(|index| &mut channels[if index < 4 { index } else { 0 }])
        {
            Some(Some(_)) => encoding = Encoding::Paired,
            Some(slot) => {
                *slot = Some(Channel {
                    numeric,
                    first,
                    bits,
                })
            }
            None => {}
        }
    }
    let block_extent = [if encoding == Encoding::Paired { 2 } else { 1 }, 1];
    let planes = vec![Plane {
        format,
        divisor: [1, 1],
    }];
    Format {
        vk: format,
        id: 0,
        encoding,
        block_bytes: position / 8,
        block_extent,
        channels,
        aspects,
        planes,
    }
}

fn planar(format: vk::Format, aspects: vk::ImageAspectFlags, planes: Vec<Plane>) -> Format {
    Format {
        encoding: Encoding::Planar,
        aspects,
        planes,
        ..with_fields(format, "", Numeric::Unorm, None)
    }
}

fn read_uncompressed(format: vk::Format, name: &str) -> Format {
    let whole = |format| Plane {
        format,
        divisor: [1, 1],
    };
    if name.contains("PLANE") {
        let [single, pair] = by_prefix(COLOR_PLANES, name);
        let divisor = [
            if name.contains("_444") { 1 } else { 2 },
            if name.contains("_420") { 2 } else { 1 },
        ];
        let chroma: &[vk::Format] = if name.contains("2PLANE") {
            &[pair]
        } else {
            &[single, single]
        };
        let planes = std::iter::once(whole(single))
            .chain(chroma.iter().map(|&format| Plane { format, divisor }));
        return planar(format, vk::ImageAspectFlags::COLOR, planes.collect());
    }
    if name.ends_with("_S8_UINT") {
        let planes = [by_prefix(DEPTH_PLANES, name), vk::Format::S8_UINT].map(whole);
        return planar(
            format,
            vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL,
            planes.into(),
        );
    }
    let is_list = |part: &&str| {
        part.starts_with(char::is_alphabetic) && part[1..].starts_with(char::is_numeric)
    };
    let list: String = name.split('_').take_while(is_list).collect();
    let unit = name
        .split('_')
        .find_map(|part| part.split_once("PACK")?.1.parse().ok());
    with_fields(format, &list, numeric_in(name), unit)
}

fn read_compressed(format: vk::Format, name: &str) -> Format {
    let &(_, codec, block_bytes, list) = CODECS
        .iter()
        .find(|(prefix, ..)| name.starts_with(prefix))
        .expect("every compressed format has a codec");
    let numeric = if matches!(codec, Codec::Bc6 { .. }) {
        Numeric::Sfloat
    } else {
        numeric_in(name)
    };
    let extent = |part: &str| {
        part.split_once('X')
            .and_then(|(x, y)| Some([x.parse().ok()?, y.parse().ok()?]))
    };
    let block_extent = name.split('_').find_map(extent).unwrap_or([4, 4]);
    Format {
        encoding: Encoding::Compressed(codec),
        block_bytes,
        block_extent,
        ..with_fields(format, list, numeric, None)
    }
}

#[cfg(test)]
mod tests {
    use super::{Encoding, Format, Numeric, all, describe, vk};

    fn fields(format: vk::Format) -> Vec<(u32, u32)> {
        Format::of(format)
            .channels
            .iter()
            .flatten()
            .map(|channel| (channel.first, channel.bits))
            .collect()
    }

    #[test]
    fn names_give_the_bit_positions_of_the_specification() {
        assert_eq!(
            fields(vk::Format::B8G8R8A8_SRGB),
            [(16, 8), (8, 8), (0, 8), (24, 8)]
        );
        assert_eq!(
            fields(vk::Format::R5G6B5_UNORM_PACK16),
            [(11, 5), (5, 6), (0, 5)]
        );
        assert_eq!(
            fields(vk::Format::A2R10G10B10_UINT_PACK32),
            [(20, 10), (10, 10), (0, 10), (30, 2)]
        );
        assert_eq!(
            fields(vk::Format::B10G11R11_UFLOAT_PACK32),
            [(0, 11), (11, 11), (22, 10)]
        );
        assert_eq!(
            fields(vk::Format::R10X6G10X6_UNORM_2PACK16),
            [(6, 10), (22, 10)]
        );
        assert_eq!(fields(vk::Format::X8_D24_UNORM_PACK32), [(0, 24)]);
        assert_eq!(
            fields(vk::Format::B8G8R8G8_422_UNORM),
            [(16, 8), (8, 8), (0, 8)]
        );
        assert_eq!(
            Format::of(vk::Format::R8G8B8A8_SRGB).channels[3].map(|alpha| alpha.numeric),
            Some(Numeric::Unorm)
        );
    }

    #[test]
    fn blocks_and_planes_have_their_sizes() {
        let astc = Format::of(vk::Format::ASTC_10X6_SRGB_BLOCK);
        assert_eq!((astc.block_extent, astc.block_bytes), ([10, 6], 16));
        let nv12 = Format::of(vk::Format::G8_B8R8_2PLANE_420_UNORM);
        assert_eq!(
            (nv12.planes[1].format, nv12.planes[1].divisor),
            (vk::Format::R8G8_UNORM, [2, 2])
        );
        assert_eq!(
            Format::of(vk::Format::G8B8G8R8_422_UNORM).encoding,
            Encoding::Paired
        );
        assert!(describe(vk::Format::UNDEFINED).is_none());
        assert!(
            all()
                .iter()
                .enumerate()
                .all(|(index, format)| usize::from(format.id) == index)
        );
    }
}
