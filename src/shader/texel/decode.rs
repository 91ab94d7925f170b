//! From the bits of a texel to its components.

use super::bit_layout::{
    FLOAT_BIAS, FLOAT_MANTISSA_BITS, HALF_MAGNITUDE_BITS, max_code, shared_exponent,
};
use super::srgb;
use crate::format::{Channel, Encoding, Format, Numeric};
use crate::jit::ir::Unary;
use crate::jit::{Builder, Value};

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
    let zero = b.constant(0);
    [zero, zero, zero, one(b, format)]
}

/// Bits outside the channels are ignored. A compressed format takes the words of a decoded texel.
pub fn decode(b: &Builder, format: &Format, words: &[Value]) -> [Value; 4] {
    let mut components = defaults(b, format);
    for (component, channel) in components.iter_mut().zip(format.channels) {
        let Some(channel) = channel else { continue };
        *component = if format.encoding == Encoding::SharedExponent {
            decode_shared_exponent(b, channel, words[0])
        } else {
            decode_channel(b, channel, words)
        };
    }
    components
}

pub fn decode_channel(b: &Builder, channel: Channel, words: &[Value]) -> Value {
    let word = words[channel.word()];
    let bits = channel.bits;
    let unsigned = || unsigned_field(b, channel, word);
    let signed = || b.signed_field(word, channel.shift(), bits);
    match channel.numeric {
        Numeric::Uint => unsigned(),
        Numeric::Sint => signed(),
        Numeric::Uscaled => b.int_to_float(unsigned()),
        Numeric::Sscaled => b.int_to_float(signed()),
        // A float has no bits to spare for the error of a reciprocal here.
        Numeric::Unorm if bits > 16 => b.fdiv(b.int_to_float(unsigned()), max_code(bits) as f32),
        Numeric::Unorm => b.fmul(b.int_to_float(unsigned()), unit_step(max_code(bits))),
        Numeric::Snorm => {
            let scaled = b.fmul(b.int_to_float(signed()), unit_step(max_code(bits - 1)));
            // The two least codes both stand for -1.
            b.fmax(scaled, -1.0)
        }
        Numeric::Sfloat if bits == 32 => word,
        Numeric::Sfloat => b.half_to_float(b.shr(word, channel.shift())),
        Numeric::Ufloat => decode_small_float(b, channel, word),
        Numeric::Srgb => srgb::to_linear(b, b.int_to_float(unsigned())),
    }
}

/// A reciprocal whose product with `max_code` is exactly one.
pub fn unit_step(max_code: u32) -> f32 {
    let nearest = (max_code as f32).recip();
    [nearest, nearest.next_up()]
        .into_iter()
        .find(|step| step * max_code as f32 == 1.0)
        .unwrap_or(nearest)
}

fn unsigned_field(b: &Builder, channel: Channel, word: Value) -> Value {
    /// The index for which `Unary::Bytes` gives zero.
    const ZERO: u8 = 0x80;
    let shift = channel.shift();
    if channel.bits == 8 && matches!(shift, 8 | 16) {
        // A byte in the middle of the word takes one shuffle, in place of a shift and a mask.
        b.unary(Unary::Bytes([shift as u8 / 8, ZERO, ZERO, ZERO]), word)
    } else {
        b.field(word, shift, channel.bits)
    }
}

/// An unsigned float of 10 or 11 bits becomes a half when its exponent is moved to where a half has it.
fn decode_small_float(b: &Builder, channel: Channel, word: Value) -> Value {
    let from = channel.shift();
    let to = HALF_MAGNITUDE_BITS - channel.bits;
    let moved = if from > to {
        b.shr(word, from - to)
    } else {
        b.shl(word, to - from)
    };
    b.half_to_float(b.and(moved, max_code(channel.bits) << to))
}

/// The mantissa times a power of two, which is made from its exponent field alone.
fn decode_shared_exponent(b: &Builder, channel: Channel, word: Value) -> Value {
    let stored_exponent = b.shr(word, shared_exponent::EXPONENT_SHIFT);
    let float_exponent = b.add(stored_exponent, FLOAT_BIAS - shared_exponent::BIAS);
    let mantissa = b.int_to_float(unsigned_field(b, channel, word));
    b.fmul(mantissa, b.shl(float_exponent, FLOAT_MANTISSA_BITS))
}
