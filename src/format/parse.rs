//! Reads the description of a format out of its name.
//!
//! ```text
//! A2R10G10B10_UNORM_PACK32       the fields, the numeric type, and the bits of the unit that they are packed in
//! G8_B8R8_2PLANE_420_UNORM       the fields of each plane, the number of planes, and the subsampling
//! ASTC_10X6_SRGB_BLOCK           the codec, the extent of a block, and the numeric type
//! ```

use ash::vk::{self, Format as Vk, ImageAspectFlags};

use super::description::{Channel, Codec, Encoding, Format, Numeric, Plane};

/// The compressed formats whose names start with `prefix`.
struct CodecRow {
    prefix: &'static str,
    codec: Codec,
    block_bytes: u32,
    /// The fields of a decoded texel.
    decoded: &'static str,
}

#[rustfmt::skip]
const CODECS: &[CodecRow] = &[
    CodecRow { prefix: "BC1_RGB_",       codec: Codec::Bc1,                   block_bytes: 8,  decoded: "R8G8B8" },
    CodecRow { prefix: "BC1_RGBA_",      codec: Codec::Bc1,                   block_bytes: 8,  decoded: "R8G8B8A8" },
    CodecRow { prefix: "BC2_",           codec: Codec::Bc2,                   block_bytes: 16, decoded: "R8G8B8A8" },
    CodecRow { prefix: "BC3_",           codec: Codec::Bc3,                   block_bytes: 16, decoded: "R8G8B8A8" },
    CodecRow { prefix: "BC4_",           codec: Codec::Rgtc,                  block_bytes: 8,  decoded: "R16" },
    CodecRow { prefix: "BC5_",           codec: Codec::Rgtc,                  block_bytes: 16, decoded: "R16G16" },
    CodecRow { prefix: "BC6H_UFLOAT_",   codec: Codec::Bc6 { signed: false }, block_bytes: 16, decoded: "R16G16B16" },
    CodecRow { prefix: "BC6H_SFLOAT_",   codec: Codec::Bc6 { signed: true },  block_bytes: 16, decoded: "R16G16B16" },
    CodecRow { prefix: "BC7_",           codec: Codec::Bc7,                   block_bytes: 16, decoded: "R8G8B8A8" },
    CodecRow { prefix: "ETC2_R8G8B8_",   codec: Codec::Etc2,                  block_bytes: 8,  decoded: "R8G8B8" },
    CodecRow { prefix: "ETC2_R8G8B8A1_", codec: Codec::Etc2PunchThrough,      block_bytes: 8,  decoded: "R8G8B8A8" },
    CodecRow { prefix: "ETC2_R8G8B8A8_", codec: Codec::Etc2Alpha,             block_bytes: 16, decoded: "R8G8B8A8" },
    CodecRow { prefix: "EAC_R11_",       codec: Codec::Eac,                   block_bytes: 8,  decoded: "R16" },
    CodecRow { prefix: "EAC_R11G11_",    codec: Codec::Eac,                   block_bytes: 16, decoded: "R16G16" },
    CodecRow { prefix: "ASTC_",          codec: Codec::Astc,                  block_bytes: 16, decoded: "R8G8B8A8" },
];

/// The plane formats that hold one and two YCbCr channels, by the start of the planar format's name.
#[rustfmt::skip]
const COLOR_PLANES: &[(&str, [Vk; 2])] = &[
    ("G8",  [Vk::R8_UNORM,           Vk::R8G8_UNORM]),
    ("G10", [Vk::R10X6_UNORM_PACK16, Vk::R10X6G10X6_UNORM_2PACK16]),
    ("G12", [Vk::R12X4_UNORM_PACK16, Vk::R12X4G12X4_UNORM_2PACK16]),
    ("G16", [Vk::R16_UNORM,          Vk::R16G16_UNORM]),
];

/// The format of the depth plane, by the start of the combined format's name.
const DEPTH_PLANES: &[(&str, Vk)] = &[
    ("D16", Vk::D16_UNORM),
    ("D24", Vk::X8_D24_UNORM_PACK32),
    ("D32", Vk::D32_SFLOAT),
];

/// The description still lacks its ID.
pub fn uncompressed(format: vk::Format, name: &str) -> Format {
    if name.contains("PLANE") {
        return planar(format, ImageAspectFlags::COLOR, ycbcr_planes(name));
    }
    if name.ends_with("_S8_UINT") {
        let aspects = ImageAspectFlags::DEPTH | ImageAspectFlags::STENCIL;
        let depth = full_size_plane(by_prefix(DEPTH_PLANES, name));
        return planar(format, aspects, vec![depth, full_size_plane(Vk::S8_UINT)]);
    }
    let fields: String = name.split('_').take_while(|part| is_fields(part)).collect();
    let unit_bits = name.split('_').find_map(packed_unit_bits);
    from_fields(format, &fields, numeric_in(name), unit_bits)
}

/// The description still lacks its ID.
pub fn compressed(format: vk::Format, name: &str) -> Format {
    let row = CODECS
        .iter()
        .find(|row| name.starts_with(row.prefix))
        .expect("every compressed format has a codec");
    let numeric = match row.codec {
        // Both kinds decode to halves.
        Codec::Bc6 { .. } => Numeric::Sfloat,
        _ => numeric_in(name),
    };
    Format {
        encoding: Encoding::Compressed(row.codec),
        block_bytes: row.block_bytes,
        block_extent: name.split('_').find_map(block_extent).unwrap_or([4, 4]),
        ..from_fields(format, row.decoded, numeric, None)
    }
}

fn by_prefix<T: Copy>(table: &[(&str, T)], name: &str) -> T {
    let &(_, value) = table
        .iter()
        .find(|(prefix, _)| name.starts_with(prefix))
        .expect("the table covers every planar format");
    value
}

/// Whether a part of a name is like `R5G6B5`.
fn is_fields(part: &str) -> bool {
    part.starts_with(char::is_alphabetic) && part[1..].starts_with(char::is_numeric)
}

/// The 16 of a part like `2PACK16`.
fn packed_unit_bits(part: &str) -> Option<u32> {
    let (_, bits) = part.split_once("PACK")?;
    bits.parse().ok()
}

/// The numbers of a part like `10X6`.
fn block_extent(part: &str) -> Option<[u32; 2]> {
    let (width, height) = part.split_once('X')?;
    Some([width.parse().ok()?, height.parse().ok()?])
}

fn numeric_in(name: &str) -> Numeric {
    let numeric = |part| match part {
        "UNORM" => Some(Numeric::Unorm),
        "SNORM" => Some(Numeric::Snorm),
        "USCALED" => Some(Numeric::Uscaled),
        "SSCALED" => Some(Numeric::Sscaled),
        "UINT" => Some(Numeric::Uint),
        "SINT" => Some(Numeric::Sint),
        "UFLOAT" => Some(Numeric::Ufloat),
        "SFLOAT" => Some(Numeric::Sfloat),
        "SRGB" => Some(Numeric::Srgb),
        _ => None,
    };
    name.split('_')
        .find_map(numeric)
        .expect("every name has a numeric type")
}

/// The letter and the width of each of `fields`, such as `R5G6B5`.
fn split_fields(fields: &str) -> impl Iterator<Item = (char, u32)> {
    let letters = fields.chars().filter(char::is_ascii_alphabetic);
    let widths = fields
        .split(char::is_alphabetic)
        .filter_map(|digits| digits.parse().ok());
    letters.zip(widths)
}

/// The component that a field supplies. Padding and a shared exponent supply none.
fn component_of(letter: char) -> Option<usize> {
    match letter {
        'R' | 'D' | 'S' => Some(0),
        'G' => Some(1),
        'B' => Some(2),
        'A' => Some(3),
        _ => None,
    }
}

/// The lowest bit of a field that follows `bits_before` others in the name. Within a packed unit, the first field is
/// the highest. Otherwise it is the lowest.
fn lowest_bit(bits_before: u32, bits: u32, unit_bits: Option<u32>) -> u32 {
    let Some(unit_bits) = unit_bits else {
        return bits_before;
    };
    let unit_end = (bits_before / unit_bits + 1) * unit_bits;
    unit_end - bits_before % unit_bits - bits
}

/// A format of one plane.
fn from_fields(vk: vk::Format, fields: &str, numeric: Numeric, unit_bits: Option<u32>) -> Format {
    let mut format = without_channels(vk);
    let mut total_bits = 0;
    for (letter, bits) in split_fields(fields) {
        let mut channel = Channel {
            numeric,
            first: lowest_bit(total_bits, bits, unit_bits),
            bits,
        };
        total_bits += bits;
        match letter {
            'A' if numeric == Numeric::Srgb => channel.numeric = Numeric::Unorm,
            'D' => format.aspects = ImageAspectFlags::DEPTH,
            'S' => format.aspects = ImageAspectFlags::STENCIL,
            'E' => format.encoding = Encoding::SharedExponent,
            _ => {}
        }

        let Some(component) = component_of(letter) else {
            continue;
        };
        if format.channels[component].is_none() {
            format.channels[component] = Some(channel);
        } else {
            // A second green is that of a second pixel.
            format.encoding = Encoding::Paired;
            format.block_extent = [2, 1];
        }
    }
    format.block_bytes = total_bits / 8;
    format
}

fn without_channels(vk: vk::Format) -> Format {
    Format {
        vk,
        id: 0,
        encoding: Encoding::Plain,
        block_bytes: 0,
        block_extent: [1, 1],
        channels: [None; 4],
        aspects: ImageAspectFlags::COLOR,
        planes: vec![full_size_plane(vk)],
    }
}

fn planar(vk: vk::Format, aspects: ImageAspectFlags, planes: Vec<Plane>) -> Format {
    Format {
        encoding: Encoding::Planar,
        aspects,
        planes,
        ..without_channels(vk)
    }
}

fn full_size_plane(format: vk::Format) -> Plane {
    Plane {
        format,
        divisor: [1, 1],
    }
}

fn ycbcr_planes(name: &str) -> Vec<Plane> {
    let [one_channel, two_channels] = by_prefix(COLOR_PLANES, name);
    let divisor = if name.contains("_444") {
        [1, 1]
    } else if name.contains("_420") {
        [2, 2]
    } else {
        [2, 1]
    };
    let luma = full_size_plane(one_channel);
    let chroma = |format| Plane { format, divisor };
    if name.contains("2PLANE") {
        vec![luma, chroma(two_channels)]
    } else {
        vec![luma, chroma(one_channel), chroma(one_channel)]
    }
}
