//! From four components to the bits of a texel.

use ash::vk;
use smallvec::{SmallVec, smallvec};

use super::{
    FLOAT_BIAS, FLOAT_MANTISSA_BITS, HALF_MAGNITUDE_BITS, SHARED_EXPONENT_BIAS,
    SHARED_EXPONENT_BIT, largest,
};
use crate::format::{Channel, Encoding, Format, Numeric};
use crate::jit::{Builder, Value};

/// A minimax fit of the sRGB code to the square root of the linear value, within 0.09 of a code.
const SRGB_CURVE: [f32; 6] = [
    -10.195_227,
    386.282_2,
    -351.947_5,
    501.485_72,
    -393.824_3,
    123.199_09,
];
const SRGB_LINEAR_END: f32 = 0.003_130_8;
/// Adding this to a small positive float rounds it, and leaves the integer in the low bits.
const ROUNDER: f32 = (1 << FLOAT_MANTISSA_BITS) as f32;
const HALF_NAN: u32 = 0x7e00;

/// Clamps each component to its channel's range, and rounds to nearest. Bits outside the channels are zero.
pub fn encode(b: &Builder, format: &Format, components: [Value; 4]) -> SmallVec<[Value; 4]> {
    if format.encoding == Encoding::SharedExponent {
        return smallvec![shared_exponent(b, components)];
    }
    let mut words: SmallVec<[Value; 4]> = smallvec![b.constant(0); format.words()];
    for (component, channel) in components.into_iter().zip(format.channels) {
        if let Some(channel) = channel {
            let word = &mut words[channel.first as usize / 32];
            *word = b.or(*word, encode_channel(b, channel, component));
        }
    }
    words
}

/// The words of a clear value. A stencil value is cut to its low bits, as the specification asks.
pub fn encode_one(format: &Format, mut components: [u32; 4]) -> [u32; 4] {
    if format.aspects == vk::ImageAspectFlags::STENCIL {
        components[0] &= 0xff;
    }
    let b = Builder::new(crate::cpu::Target::PORTABLE);
    let words = encode(&b, format, components.map(|bits| b.constant(bits)));
    std::array::from_fn(|n| {
        words
            .get(n)
            .map_or(0, |&word| b.as_word(word).expect("constants fold"))
    })
}

/// The channel's bits, at their place in their word.
fn encode_channel(
    b: &Builder,
    Channel {
        numeric,
        first,
        bits,
    }: Channel,
    value: Value,
) -> Value {
    let (shift, mask) = (first % 32, largest(bits));
    // `field` has only its low `clean` bits right, and the rest must not show.
    let place = |field: Value, clean: u32| {
        b.shl(
            if shift + clean >= 32 {
                field
            } else {
                b.and(field, mask)
            },
            shift,
        )
    };
    let rounded = |sum: Value| place(sum, 24);
    let (lowest, highest) = (-1 - (mask / 2) as i32, (mask / 2) as i32);
    match numeric {
        Numeric::Uint | Numeric::Sint | Numeric::Sfloat if bits == 32 => value,
        Numeric::Uint => b.shl(b.umin(value, mask), shift),
        Numeric::Sint => place(b.sclamp(value, lowest, highest), bits),
        Numeric::Uscaled => b.shl(b.round_to_int(b.fclamp(value, 0.0, mask as f32)), shift),
        Numeric::Sscaled => place(
            b.round_to_int(b.fclamp(value, lowest as f32, highest as f32)),
            bits,
        ),
        Numeric::Unorm if bits > 16 => b.shl(
            b.round_to_int(b.fmul(b.fclamp(value, 0.0, 1.0), mask as f32)),
            shift,
        ),
        Numeric::Unorm => rounded(b.fma(b.fclamp(value, 0.0, 1.0), mask as f32, ROUNDER)),
        Numeric::Snorm => {
            // In this order a NaN survives the clamp, and converts to a word whose low bits are zero.
            let clamped = b.fmin(1.0, b.fmax(-1.0, value));
            place(b.round_to_int(b.fmul(clamped, highest as f32)), bits)
        }
        Numeric::Sfloat => b.shl(b.float_to_half(value), shift),
        Numeric::Ufloat => b.shl(small_float(b, value, bits), shift),
        Numeric::Srgb => {
            let linear = b.fclamp(value, 0.0, 1.0);
            let curve = b.polynomial(b.sqrt(linear), SRGB_CURVE);
            let code = b.select(
                b.fle(linear, SRGB_LINEAR_END),
                b.fmul(linear, 255.0 * 12.92),
                curve,
            );
            rounded(b.fadd(code, ROUNDER))
        }
    }
}

fn small_float(b: &Builder, value: Value, bits: u32) -> Value {
    let dropped = HALF_MAGNITUDE_BITS - bits;
    let greatest = 65536.0 - (32 << dropped) as f32;
    let clamped = b.select(
        b.feq(value, f32::INFINITY),
        value,
        b.fmin(greatest, b.fmax(0.0, value)),
    );
    let half = b.umin(b.float_to_half(b.fabs(clamped)), HALF_NAN);
    b.shr(b.add(half, 1u32 << dropped >> 1), dropped)
}

/// "RGB to Shared Exponent Conversion" in the specification.
fn shared_exponent(b: &Builder, [red, green, blue, _]: [Value; 4]) -> Value {
    const GREATEST: f32 = 511.0 * 128.0;
    const MANTISSA_BITS: u32 = 9;
    let [red, green, blue] = [red, green, blue].map(|value| b.fclamp(value, 0.0, GREATEST));
    // Rounding the greatest mantissa may carry into the exponent.
    let peak = b.add(
        b.fmax(red, b.fmax(green, blue)),
        1u32 << (FLOAT_MANTISSA_BITS - MANTISSA_BITS),
    );
    let lowest = FLOAT_BIAS - SHARED_EXPONENT_BIAS + MANTISSA_BITS - 1;
    let exponent = b.sub(b.umax(b.shr(peak, FLOAT_MANTISSA_BITS), lowest), lowest);
    let scale = b.shl(
        b.sub(FLOAT_BIAS + SHARED_EXPONENT_BIAS, exponent),
        FLOAT_MANTISSA_BITS,
    );
    [red, green, blue].into_iter().zip(0..).fold(
        b.shl(exponent, SHARED_EXPONENT_BIT),
        |word, (value, index)| {
            b.or(
                word,
                b.shl(
                    b.float_to_int(b.fma(value, scale, 0.5)),
                    index * MANTISSA_BITS,
                ),
            )
        },
    )
}
