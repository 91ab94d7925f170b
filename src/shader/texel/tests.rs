//! Conversions against values worked out from the specification's formulas.

use ash::vk;

use super::{decode, encode_one, largest};
use crate::format::{self, Encoding, Format, Numeric};
use crate::jit::Builder;

fn decode_one(format: &Format, words: [u32; 4]) -> [u32; 4] {
    let b = Builder::new(crate::cpu::Target::PORTABLE);
    decode(&b, format, &words.map(|word| b.constant(word))).map(|value| b.as_word(value).unwrap())
}

fn encoded(format: vk::Format, color: [f32; 4]) -> u32 {
    encode_one(Format::of(format), color.map(f32::to_bits))[0]
}

#[test]
fn colours_encode_to_known_bits() {
    assert_eq!(
        encoded(vk::Format::B8G8R8A8_UNORM, [1.0, 0.2, -3.0, f32::NAN]),
        0x00ff_3300
    );
    assert_eq!(
        encoded(vk::Format::R8G8B8A8_SNORM, [-2.0, 0.25, f32::NAN, 1.0]),
        0x7f00_2081
    );
    assert_eq!(
        encoded(vk::Format::R5G6B5_UNORM_PACK16, [1.0, 0.0, 1.0, 0.0]),
        0xf81f
    );
    assert_eq!(
        encoded(vk::Format::A2B10G10R10_UNORM_PACK32, [1.0, 0.0, 0.25, 0.34]),
        0x5000_03ff
    );
    assert_eq!(
        encoded(vk::Format::R16G16_SFLOAT, [1.0, -2.0, 0.0, 0.0]),
        0xc000_3c00
    );
    assert_eq!(
        encoded(vk::Format::B10G11R11_UFLOAT_PACK32, [1.0, -1.0, 1e9, 0.0]),
        0x3c0 | 0x3df << 22
    );
    assert_eq!(
        encoded(vk::Format::E5B9G9R9_UFLOAT_PACK32, [1.0, 0.5, 0.0, 0.0]),
        256 | 128 << 9 | 16 << 27
    );
    assert_eq!(
        encoded(vk::Format::E5B9G9R9_UFLOAT_PACK32, [1.999, 0.0, 0.0, 0.0]),
        256 | 17 << 27
    );
    assert_eq!(
        encoded(vk::Format::X8_D24_UNORM_PACK32, [1.0; 4]),
        0xff_ffff
    );
    assert_eq!(
        encode_one(
            Format::of(vk::Format::R8G8_SINT),
            [-200i32 as u32, 200, 0, 0]
        )[0],
        0x7f80
    );
    assert_eq!(
        encode_one(Format::of(vk::Format::S8_UINT), [0x1234, 0, 0, 0])[0],
        0x34
    );
}

#[test]
fn srgb_follows_its_curve_and_survives_a_round_trip() {
    let format = Format::of(vk::Format::R8_SRGB);
    for code in 0..=255 {
        let value = f64::from(code) / 255.0;
        let exact = if value <= 0.04045 {
            value / 12.92
        } else {
            ((value + 0.055) / 1.055).powf(2.4)
        };
        let decoded = decode_one(format, [code, 0, 0, 0]);
        assert!(
            (f64::from(f32::from_bits(decoded[0])) - exact).abs() <= exact * 4e-4,
            "code {code}"
        );
        assert_eq!(encode_one(format, decoded)[0], code);
    }
}

#[test]
fn the_greatest_normalised_code_is_exactly_one() {
    for format in format::all()
        .iter()
        .filter(|format| format.encoding == Encoding::Plain)
    {
        for (index, channel) in format.channels.iter().enumerate() {
            let Some(channel) = channel else { continue };
            let code = match channel.numeric {
                Numeric::Unorm | Numeric::Srgb => largest(channel.bits),
                Numeric::Snorm => largest(channel.bits - 1),
                _ => continue,
            };
            let decoded = decode_one(format, [code << (channel.first % 32); 4])[index];
            assert_eq!(f32::from_bits(decoded), 1.0, "{:?}", format.vk);
        }
    }
}

#[test]
fn decoding_then_encoding_keeps_the_value() {
    let single =
        |format: &&Format| matches!(format.encoding, Encoding::Plain | Encoding::SharedExponent);
    for format in format::all().iter().filter(single) {
        for seed in 1..40u32 {
            // Clearing these bits keeps every float finite.
            let words =
                [1u32, 2, 3, 4].map(|n| (seed * 4 + n).wrapping_mul(0x9e37_79b9) & !0x1004_1080);
            let components = decode_one(format, words);
            assert_eq!(
                decode_one(format, encode_one(format, components)),
                components,
                "{:?}",
                format.vk
            );
        }
    }
}
