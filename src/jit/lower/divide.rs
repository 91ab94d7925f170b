//! Integer division, which no vector unit has.

use crate::jit::builder::Builder;
use crate::jit::ir::Value;

pub fn unsigned(b: &Builder, dividend: Value, divisor: Value) -> Value {
    match b.as_word(divisor) {
        Some(constant) if constant == 0 || constant.is_power_of_two() => b.udiv(dividend, divisor),
        Some(constant) => by_constant(b, dividend, constant),
        None => by_reciprocal(b, dividend, divisor),
    }
}

/// Granlund and Montgomery, "Division by invariant integers using multiplication", figure 4.1.
fn by_constant(b: &Builder, dividend: Value, divisor: u32) -> Value {
    let bits = divisor.ilog2() + 1;
    let magic = (((1u64 << bits) - u64::from(divisor)) << 32) / u64::from(divisor) + 1;
    let high = b.umul_high(dividend, magic as u32);
    b.shr(b.add(high, b.shr(b.sub(dividend, high), 1)), bits - 1)
}

/// Rodeheffer, "Software integer division": a reciprocal that is never too large, one Newton step, and two
/// corrections. The reciprocal depends on the divisor alone, so it leaves loops.
fn by_reciprocal(b: &Builder, dividend: Value, divisor: Value) -> Value {
    const JUST_BELOW_TWO_TO_32: f32 = 4_294_966_784.0;
    let estimate = b.float_to_uint(b.fdiv(JUST_BELOW_TWO_TO_32, b.uint_to_float(divisor)));
    let reciprocal = b.add(
        estimate,
        b.umul_high(estimate, b.mul(b.sub(0, divisor), estimate)),
    );
    let mut quotient = b.umul_high(dividend, reciprocal);
    let mut remainder = b.sub(dividend, b.mul(quotient, divisor));
    for _ in 0..2 {
        let short = b.uge(remainder, divisor);
        quotient = b.select(short, b.add(quotient, 1), quotient);
        remainder = b.select(short, b.sub(remainder, divisor), remainder);
    }
    b.select(b.eq(divisor, 0), u32::MAX, quotient)
}
