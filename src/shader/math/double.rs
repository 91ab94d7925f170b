//! Conversions between doubles and 32-bit numbers, from the arithmetic that the IR has. All are exact, or correctly
//! rounded.
//!
//! A single's mantissa lines up with a double's like this:
//!
//! ```text
//!          high word                            low word
//! double   | sign | exponent 11 | mantissa 20 | 3 |    29 more    |
//! single   | sign |  exponent 8 |   mantissa 23   |
//! ```

use super::float_layout::{DOUBLE, SINGLE};
use super::number::{Math, Num};
use crate::jit::ir::Double;
use crate::jit::{Builder, SIGN, Value};

/// How much larger a double's exponent bias is than a single's.
const BIAS_DIFFERENCE: u32 = DOUBLE.bias - SINGLE.bias;
/// The bits of a single's mantissa that lie in a double's low word, and the bits that follow them there.
const KEPT_LOW_BITS: u32 = SINGLE.exponent_shift - DOUBLE.exponent_shift;
const EXTRA_BITS: u32 = 32 - KEPT_LOW_BITS;

/// 1.5 * 2^52. The doubles around it are one apart, so adding it to a small whole number leaves that number in the low
/// word, in two's complement.
const INTEGER_MAGIC: f64 = (3u64 << 51) as f64;

const fn power_of_two(exponent: i32) -> f64 {
    let field = (exponent + DOUBLE.bias as i32) as u64;
    f64::from_bits(field << (32 + DOUBLE.exponent_shift))
}

const fn high_word(x: f64) -> u32 {
    (x.to_bits() >> 32) as u32
}

/// An operation whose second operand is a constant.
fn with_constant(b: &Builder, op: Double, x: Num, constant: f64) -> Num {
    let low = b.constant(constant.to_bits() as u32);
    let high = b.constant(high_word(constant));
    Num::from_words(b.double(op, &[x.to_words(), [low, high]]))
}

/// The integer becomes the low word of [`INTEGER_MAGIC`], which is then subtracted.
pub fn from_integer(math: &Math<'_>, x: Value, signed: bool) -> Num {
    // Adding 2^31 makes a signed integer unsigned.
    let offset = if signed { SIGN } else { 0 };
    let sum = math.pair(math.b.xor(x, offset), high_word(INTEGER_MAGIC));
    with_constant(math.b, Double::Sub, sum, INTEGER_MAGIC + f64::from(offset))
}

/// Truncates, and saturates.
pub fn to_integer(b: &Builder, x: Num, signed: bool) -> Value {
    let (least, greatest) = if signed {
        (i32::MIN.into(), i32::MAX.into())
    } else {
        (0.0, u32::MAX.into())
    };
    let not_below = with_constant(b, Double::Max, x, least);
    let clamped = with_constant(b, Double::Min, not_below, greatest);
    let whole = Num::from_words(b.double(Double::Trunc, &[clamped.to_words()]));
    with_constant(b, Double::Add, whole, INTEGER_MAGIC).low
}

/// The fields move as they are, and a product then mends the exponent, even that of a denormal.
pub fn from_single(math: &Math<'_>, x: Value) -> Num {
    let b = math.b;
    let magnitude = b.fabs(x);
    let sign = b.and(x, SIGN);
    // The exponent of an infinity or a NaN must stay all ones.
    let is_special = b.sge(magnitude, f32::INFINITY);
    let top_bits = b.or(sign, b.select(is_special, DOUBLE.exponent_mask(), 0));
    let moved = Num {
        low: b.shl(x, EXTRA_BITS),
        high: b.or(top_bits, b.shr(magnitude, KEPT_LOW_BITS)),
    };
    with_constant(b, Double::Mul, moved, power_of_two(BIAS_DIFFERENCE as i32))
}

/// Rounds to even. The result is computed as a normal single, as a denormal and as an overflow, and one is selected.
pub fn to_single(b: &Builder, x: Num) -> Value {
    const LEAST_NORMAL: u32 = high_word(power_of_two(-126));
    const OVERFLOW: u32 = high_word(power_of_two(128));
    /// The last bit of a sum with this is worth as much as a denormal single's, 2^-149.
    const DENORMAL_MAGIC: f64 = power_of_two(52 - 149);

    let magnitude = Num {
        high: b.fabs(x.high),
        ..x
    };
    let rebiased = b.sub(magnitude.high, BIAS_DIFFERENCE << DOUBLE.exponent_shift);
    let truncated = b.or(b.shl(rebiased, KEPT_LOW_BITS), b.shr(x.low, EXTRA_BITS));
    let round_up = rounding_carry(b, b.field(x.low, 0, EXTRA_BITS), truncated);

    let denormal = with_constant(b, Double::Add, magnitude, DENORMAL_MAGIC).low;
    let is_denormal = b.slt(magnitude.high, LEAST_NORMAL);
    let in_range = b.select(is_denormal, denormal, b.add(truncated, round_up));

    let sticky_high = b.or(magnitude.high, b.umin(x.low, 1));
    let is_nan = b.sgt(sticky_high, DOUBLE.exponent_mask());
    let quiet_nan = b.or(b.fabs(truncated), f32::NAN);
    let out_of_range = b.select(is_nan, quiet_nan, f32::INFINITY);

    let result = b.select(b.slt(magnitude.high, OVERFLOW), in_range, out_of_range);
    b.or(result, b.and(x.high, SIGN))
}

/// One where the dropped bits are over a half, or are a half and `truncated` is odd. Zero elsewhere.
fn rounding_carry(b: &Builder, dropped: Value, truncated: Value) -> Value {
    const JUST_UNDER_HALF: u32 = (1 << (EXTRA_BITS - 1)) - 1;
    let sum = b.add(b.add(dropped, JUST_UNDER_HALF), b.and(truncated, 1));
    b.shr(sum, EXTRA_BITS)
}
