//! Conversions between doubles and 32-bit numbers, from the arithmetic that the IR has.

use super::{Math, Num};
use crate::jit::ir::Double;
use crate::jit::{Builder, SIGN, Value};

/// How much larger a double's exponent bias is than a single's.
const REBIAS: u32 = 1023 - 127;
/// Adding this to a small whole number leaves that in the low word, in two's complement.
const WHOLE: f64 = (3u64 << 51) as f64;

const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

const fn high_word(x: f64) -> u32 {
    (x.to_bits() >> 32) as u32
}

fn with(b: &Builder, op: Double, x: Num, constant: f64) -> Num {
    let constant = [constant.to_bits() as u32, high_word(constant)].map(|word| b.constant(word));
    let [low, high] = b.double(op, &[[x.low, x.high], constant]);
    Num { low, high }
}

pub fn from_word(math: &Math<'_>, x: Value, signed: bool) -> Num {
    let bias = if signed { SIGN } else { 0 };
    with(
        math.b,
        Double::Sub,
        math.pair(math.b.xor(x, bias), high_word(WHOLE)),
        WHOLE + f64::from(bias),
    )
}

/// Truncates, and saturates.
pub fn to_word(b: &Builder, x: Num, signed: bool) -> Value {
    let (least, most) = if signed {
        (i32::MIN.into(), i32::MAX.into())
    } else {
        (0.0, u32::MAX.into())
    };
    let within = with(b, Double::Min, with(b, Double::Max, x, least), most);
    let [low, high] = b.double(Double::Trunc, &[[within.low, within.high]]);
    with(b, Double::Add, Num { low, high }, WHOLE).low
}

/// The fields move as they are, and a product then mends the exponent, even that of a denormal.
pub fn from_single(math: &Math<'_>, x: Value) -> Num {
    let (b, magnitude) = (math.b, math.b.fabs(x));
    let top = b.or(
        b.and(x, SIGN),
        b.select(b.sge(magnitude, f32::INFINITY), high_word(f64::INFINITY), 0),
    );
    with(
        b,
        Double::Mul,
        math.pair(b.shl(x, 29), b.or(top, b.shr(magnitude, 3))),
        power_of_two(REBIAS as i32),
    )
}

/// Rounds to even.
pub fn to_single(b: &Builder, x: Num) -> Value {
    const HALF_STEP: u32 = 1 << 28;
    let high = b.fabs(x.high);
    let kept = b.or(b.shl(b.sub(high, REBIAS << 20), 3), b.shr(x.low, 29));
    let carry = b.shr(
        b.add(b.add(b.field(x.low, 0, 29), HALF_STEP - 1), b.and(kept, 1)),
        29,
    );
    // The sum's last bit is worth as much as a denormal single's.
    let denormal = with(b, Double::Add, Num { high, ..x }, power_of_two(52 - 149)).low;
    let finite = b.select(
        b.slt(high, high_word(power_of_two(-126))),
        denormal,
        b.add(kept, carry),
    );
    let is_nan = b.sgt(b.or(high, b.umin(x.low, 1)), high_word(f64::INFINITY));
    let beyond = b.select(is_nan, b.or(b.fabs(kept), f32::NAN), f32::INFINITY);
    b.or(
        b.select(b.slt(high, high_word(power_of_two(128))), finite, beyond),
        b.and(x.high, SIGN),
    )
}
