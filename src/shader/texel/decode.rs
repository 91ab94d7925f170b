//! From the bits of a texel to its components.

use super::{
    FLOAT_BIAS, FLOAT_MANTISSA_BITS, HALF_MAGNITUDE_BITS, SHARED_EXPONENT_BIAS,
    SHARED_EXPONENT_BIT, largest,
};
use crate::format::{Channel, Encoding, Format, Numeric};
use crate::jit::ir::Unary;
use crate::jit::{Builder, Value};

/// A minimax fit of the sRGB curve over the codes 11 to 255, within 0.04% and exact at 255.
const SRGB_CURVE: [f32; 6] = [
    8.915e-4,
    1.319_741_9e-4,
    7.848_219e-6,
    4.216_522_2e-8,
    -8.296_374e-11,
    9.901_539e-14,
];
const SRGB_LAST_LINEAR_CODE: f32 = 10.0;

/// What a swizzle or a missing alpha gives for one.
pub fn one(b: &Builder, format: &Format) -> Value {
    if format.is_integer() {
        b.constant(1)
    } else {
        b.constant(1.0)
    }
}

/// The components of a texel with no channels.
pub fn defaults(b: &Builder, format: &Format) -> [Value; 4] {
    [b.constant(0), b.constant(0), b.constant(0), one(b, format)]
}

/// Bits outside the channels are ignored. A compressed format takes the words of a decoded texel.
pub fn decode(b: &Builder, format: &Format, words: &[Value]) -> [Value; 4] {
    let mut components = defaults(b, format);
    for (component, channel) in components.iter_mut().zip(format.channels) {
        let Some(channel) = channel else { continue };
        *component = if format.encoding == Encoding::SharedExponent {
            let exponent = b.add(
                b.shr(words[0], SHARED_EXPONENT_BIT),
                FLOAT_BIAS - SHARED_EXPONENT_BIAS,
            );
            b.fmul(
                b.int_to_float(unsigned(b, channel, words)),
                b.shl(exponent, FLOAT_MANTISSA_BITS),
            )
        } else {
            decode_channel(b, channel, words)
        };
    }
    components
}

/// A reciprocal whose product with `largest` is exactly one.
pub fn unit_step(largest: u32) -> f32 {
    let nearest = (largest as f32).recip();
    [nearest, nearest.next_up()]
        .into_iter()
        .find(|step| step * largest as f32 == 1.0)
        .unwrap_or(nearest)
}

fn unsigned(b: &Builder, Channel { first, bits, .. }: Channel, words: &[Value]) -> Value {
    let word = words[first as usize / 32];
    match (first % 32, bits) {
        (shift @ (8 | 16), 8) => b.unary(Unary::Bytes([shift as u8 / 8, 0x80, 0x80, 0x80]), word),
        (shift, _) => b.field(word, shift, bits),
    }
}

pub fn decode_channel(b: &Builder, channel: Channel, words: &[Value]) -> Value {
    let Channel {
        numeric,
        first,
        bits,
    } = channel;
    let (word, shift) = (words[first as usize / 32], first % 32);
    let unsigned = || unsigned(b, channel, words);
    let signed = || b.signed_field(word, shift, bits);
    match numeric {
        Numeric::Uint => unsigned(),
        Numeric::Sint => signed(),
        Numeric::Uscaled => b.int_to_float(unsigned()),
        Numeric::Sscaled => b.int_to_float(signed()),
        // A float has no bits to spare for the error of a reciprocal here.
        Numeric::Unorm if bits > 16 => b.fdiv(b.int_to_float(unsigned()), largest(bits) as f32),
        Numeric::Unorm => b.fmul(b.int_to_float(unsigned()), unit_step(largest(bits))),
        Numeric::Snorm => b.fmax(
            b.fmul(b.int_to_float(signed()), unit_step(largest(bits - 1))),
            -1.0,
        ),
        Numeric::Sfloat if bits == 32 => word,
        Numeric::Sfloat => b.half_to_float(b.shr(word, shift)),
        Numeric::Ufloat => {
            let place = HALF_MAGNITUDE_BITS - bits;
            let moved = if shift > place {
                b.shr(word, shift - place)
            } else {
                b.shl(word, place - shift)
            };
            b.half_to_float(b.and(moved, largest(bits) << place))
        }
        Numeric::Srgb => {
            let code = b.int_to_float(unsigned());
            let toe = b.fmul(code, 1.0 / (255.0 * 12.92));
            b.select(
                b.fle(code, SRGB_LAST_LINEAR_CODE),
                toe,
                b.polynomial(code, SRGB_CURVE),
            )
        }
    }
}
