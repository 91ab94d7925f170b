//! Conversions against values worked out from the specification's formulas.

use ash::vk::Format as Vk;

use super::bit_layout::max_code;
use super::{decode, encode_clear_value};
use crate::cpu::Target;
use crate::format::{self, Encoding, Format, Numeric};
use crate::jit::Builder;

fn decode_one(format: &Format, words: [u32; 4]) -> [u32; 4] {
    let b = Builder::new(Target::PORTABLE);
    let components = decode(&b, format, &words.map(|word| b.constant(word)));
    components.map(|value| b.as_word(value).unwrap())
}

#[test]
fn colours_encode_to_known_bits() {
    const NAN: f32 = f32::NAN;
    #[rustfmt::skip]
    let floats = [
        (Vk::B8G8R8A8_UNORM,           [1.0, 0.2, -3.0, NAN],  0x00ff_3300),
        (Vk::R8G8B8A8_SNORM,           [-2.0, 0.25, NAN, 1.0], 0x7f00_2081),
        (Vk::R5G6B5_UNORM_PACK16,      [1.0, 0.0, 1.0, 0.0],   0xf81f),
        (Vk::A2B10G10R10_UNORM_PACK32, [1.0, 0.0, 0.25, 0.34], 0x5000_03ff),
        (Vk::R16G16_SFLOAT,            [1.0, -2.0, 0.0, 0.0],  0xc000_3c00),
        (Vk::B10G11R11_UFLOAT_PACK32,  [1.0, -1.0, 1e9, 0.0],  0x3c0 | 0x3df << 22),
        (Vk::E5B9G9R9_UFLOAT_PACK32,   [1.0, 0.5, 0.0, 0.0],   256 | 128 << 9 | 16 << 27),
        (Vk::E5B9G9R9_UFLOAT_PACK32,   [1.999, 0.0, 0.0, 0.0], 256 | 17 << 27),
        (Vk::X8_D24_UNORM_PACK32,      [1.0; 4],               0xff_ffff),
    ];
    for (format, color, expected) in floats {
        let words = encode_clear_value(Format::of(format), color.map(f32::to_bits));
        assert_eq!(words[0], expected, "{format:?}");
    }

    let integers = [
        (Vk::R8G8_SINT, [-200, 200, 0, 0], 0x7f80),
        (Vk::S8_UINT, [0x1234, 0, 0, 0], 0x34),
    ];
    for (format, color, expected) in integers {
        let words = encode_clear_value(Format::of(format), color.map(i32::cast_unsigned));
        assert_eq!(words[0], expected, "{format:?}");
    }
}

#[test]
fn srgb_follows_its_curve_and_survives_a_round_trip() {
    let format = Format::of(Vk::R8_SRGB);
    for code in 0..=255 {
        let value = f64::from(code) / 255.0;
        let exact = if value <= 0.04045 {
            value / 12.92
        } else {
            ((value + 0.055) / 1.055).powf(2.4)
        };
        let decoded = decode_one(format, [code, 0, 0, 0]);
        let red = f64::from(f32::from_bits(decoded[0]));
        assert!((red - exact).abs() <= exact * 4e-4, "code {code}");
        assert_eq!(encode_clear_value(format, decoded)[0], code);
    }
}

#[test]
fn the_greatest_normalised_code_is_exactly_one() {
    for format in format::all() {
        if format.encoding != Encoding::Plain {
            continue;
        }
        for (index, channel) in format.channels.iter().enumerate() {
            let Some(channel) = channel else { continue };
            let code = match channel.numeric {
                Numeric::Unorm | Numeric::Srgb => max_code(channel.bits),
                Numeric::Snorm => max_code(channel.bits - 1),
                _ => continue,
            };
            let decoded = decode_one(format, [code << channel.shift(); 4])[index];
            assert_eq!(f32::from_bits(decoded), 1.0, "{:?}", format.vk);
        }
    }
}

#[test]
fn decoding_then_encoding_keeps_the_value() {
    /// Clearing these bits keeps every float finite.
    const EXPONENT_BITS: u32 = 0x1004_1080;
    let noise = |n: u32| n.wrapping_mul(0x9e37_79b9) & !EXPONENT_BITS;
    for format in format::all() {
        if !matches!(format.encoding, Encoding::Plain | Encoding::SharedExponent) {
            continue;
        }
        for seed in 1..40 {
            let components = decode_one(format, [1, 2, 3, 4].map(|n| noise(seed * 4 + n)));
            let again = decode_one(format, encode_clear_value(format, components));
            assert_eq!(again, components, "{:?}", format.vk);
        }
    }
}
