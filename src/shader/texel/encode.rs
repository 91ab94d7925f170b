//! From four components to the bits of a texel.

use ash::vk;
use smallvec::{SmallVec, smallvec};

use super::bit_layout::{
    FLOAT_BIAS, FLOAT_MANTISSA_BITS, HALF_MAGNITUDE_BITS, max_code, shared_exponent,
};
use super::srgb;
use crate::cpu::Target;
use crate::format::{Channel, Encoding, Format, Numeric};
use crate::jit::{Builder, Value};

/// Floats from 2^23 up are one apart. So adding this to a small positive float rounds it, and leaves the integer in
/// the low bits.
const ROUNDER: f32 = (1 << FLOAT_MANTISSA_BITS) as f32;
/// The low bits of such a sum that are the integer's: the mantissa, and a zero in the exponent.
const ROUNDED_BITS: u32 = FLOAT_MANTISSA_BITS + 1;

/// Clamps each component to its channel's range, and rounds to nearest. Bits outside the channels are zero.
pub fn encode(b: &Builder, format: &Format, components: [Value; 4]) -> SmallVec<[Value; 4]> {
    if format.encoding == Encoding::SharedExponent {
        return smallvec![encode_shared_exponent(b, components)];
    }
    let mut words: SmallVec<[Value; 4]> = smallvec![b.constant(0); format.words()];
    for (component, channel) in components.into_iter().zip(format.channels) {
        let Some(channel) = channel else { continue };
        let word = &mut words[channel.word()];
        *word = b.or(*word, encode_channel(b, channel, component));
    }
    words
}

/// The words of a clear value. A stencil value is cut to its low bits, as the specification asks.
pub fn encode_clear_value(format: &Format, mut components: [u32; 4]) -> [u32; 4] {
    if format.aspects == vk::ImageAspectFlags::STENCIL {
        components[0] &= 0xff;
    }
    // The builder folds constants, so this gives the very bits that generated code would.
    let b = Builder::new(Target::PORTABLE);
    let encoded = encode(&b, format, components.map(|bits| b.constant(bits)));
    let mut words = [0; 4];
    for (word, value) in words.iter_mut().zip(encoded) {
        *word = b.as_word(value).expect("constants fold");
    }
    words
}

/// The channel's bits, at their place in their word.
fn encode_channel(b: &Builder, channel: Channel, value: Value) -> Value {
    let bits = channel.bits;
    let shift = channel.shift();
    let unsigned_max = max_code(bits);
    let signed_max = (unsigned_max / 2) as i32;
    let signed_min = -1 - signed_max;
    match channel.numeric {
        Numeric::Uint | Numeric::Sint | Numeric::Sfloat if bits == 32 => value,
        Numeric::Uint => b.shl(b.umin(value, unsigned_max), shift),
        Numeric::Sint => {
            let code = b.sclamp(value, signed_min, signed_max);
            mask_and_shift(b, channel, code, bits)
        }
        Numeric::Uscaled => {
            let code = b.round_to_int(b.fclamp(value, 0.0, unsigned_max as f32));
            b.shl(code, shift)
        }
        Numeric::Sscaled => {
            let code = b.round_to_int(b.fclamp(value, signed_min as f32, signed_max as f32));
            mask_and_shift(b, channel, code, bits)
        }
        // These codes are too large for `ROUNDER`.
        Numeric::Unorm if bits > 16 => {
            let scaled = b.fmul(b.fclamp(value, 0.0, 1.0), unsigned_max as f32);
            b.shl(b.round_to_int(scaled), shift)
        }
        Numeric::Unorm => {
            let rounded = b.fma(b.fclamp(value, 0.0, 1.0), unsigned_max as f32, ROUNDER);
            mask_and_shift(b, channel, rounded, ROUNDED_BITS)
        }
        Numeric::Snorm => {
            // In this order a NaN survives the clamp, and converts to a word whose low bits are zero.
            let clamped = b.fmin(1.0, b.fmax(-1.0, value));
            let code = b.round_to_int(b.fmul(clamped, signed_max as f32));
            mask_and_shift(b, channel, code, bits)
        }
        Numeric::Sfloat => b.shl(b.float_to_half(value), shift),
        Numeric::Ufloat => b.shl(encode_small_float(b, value, bits), shift),
        Numeric::Srgb => {
            let code = srgb::to_code(b, b.fclamp(value, 0.0, 1.0));
            mask_and_shift(b, channel, b.fadd(code, ROUNDER), ROUNDED_BITS)
        }
    }
}

/// Puts a code at its channel's place. Only its low `valid_bits` are right, and the rest must not show.
fn mask_and_shift(b: &Builder, channel: Channel, code: Value, valid_bits: u32) -> Value {
    let rest_is_shifted_out = channel.shift() + valid_bits >= 32;
    if rest_is_shifted_out {
        b.shl(code, channel.shift())
    } else {
        b.shl(b.and(code, max_code(channel.bits)), channel.shift())
    }
}

/// An unsigned float of 10 or 11 bits, which is a half rounded to a shorter mantissa.
fn encode_small_float(b: &Builder, value: Value, bits: u32) -> Value {
    /// The first power of two beyond a half's range, and the distance between the halves just below it.
    const HALF_OVERFLOW: f32 = 65536.0;
    const HALF_LAST_STEP: u32 = 32;
    /// The rounding of a NaN with more bits set could carry out of its exponent.
    const HALF_NAN: u32 = 0x7e00;

    let dropped_bits = HALF_MAGNITUDE_BITS - bits;
    let greatest_finite = HALF_OVERFLOW - (HALF_LAST_STEP << dropped_bits) as f32;
    let is_infinite = b.feq(value, f32::INFINITY);
    // In this order a NaN survives the clamp.
    let finite = b.fmin(greatest_finite, b.fmax(0.0, value));
    let clamped = b.select(is_infinite, value, finite);
    let half = b.umin(b.float_to_half(b.fabs(clamped)), HALF_NAN);
    let rounding = (1u32 << dropped_bits) / 2;
    b.shr(b.add(half, rounding), dropped_bits)
}

/// "RGB to Shared Exponent Conversion" in the specification.
fn encode_shared_exponent(b: &Builder, [red, green, blue, _]: [Value; 4]) -> Value {
    use shared_exponent::{BIAS, EXPONENT_SHIFT, MANTISSA_BITS, MAX};
    /// Half of a mantissa's last place, in the bits of a float.
    const ROUNDING: u32 = 1 << (FLOAT_MANTISSA_BITS - MANTISSA_BITS);
    /// The exponent field of the floats whose shared exponent is zero.
    const LEAST_EXPONENT: u32 = FLOAT_BIAS - BIAS + MANTISSA_BITS - 1;

    let [red, green, blue] = [red, green, blue].map(|value| b.fclamp(value, 0.0, MAX));
    // Rounding the greatest mantissa may carry into the exponent.
    let greatest = b.add(b.fmax(red, b.fmax(green, blue)), ROUNDING);
    let float_exponent = b.umax(b.shr(greatest, FLOAT_MANTISSA_BITS), LEAST_EXPONENT);
    let exponent = b.sub(float_exponent, LEAST_EXPONENT);
    // The float `2^(BIAS - exponent)`.
    let scale = b.shl(b.sub(FLOAT_BIAS + BIAS, exponent), FLOAT_MANTISSA_BITS);

    let mut word = b.shl(exponent, EXPONENT_SHIFT);
    for (index, value) in (0..).zip([red, green, blue]) {
        let mantissa = b.float_to_int(b.fma(value, scale, 0.5));
        word = b.or(word, b.shl(mantissa, index * MANTISSA_BITS));
    }
    word
}
