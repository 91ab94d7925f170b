//! Lowers unsigned integer division, which no vector unit has, to multiplications.
//!
//! ```text
//! ; Before             ; After
//! %q = UDiv %x, 7      %high = UMulHigh %x, 0x24924925
//!                      %rest = Sub %x, %high
//!                      %half = Shr %rest, 1
//!                      %sum = Add %high, %half
//!                      %q = Shr %sum, 2
//! ```
//!
//! Every quotient is exact, and division by zero gives `u32::MAX`.

use crate::jit::builder::Builder;
use crate::jit::ir::Value;

/// Far enough below 2^32 that no rounding makes the estimate of a reciprocal too large.
const JUST_BELOW_TWO_TO_32: f32 = 4_294_966_784.0;
/// By how much the quotient from the refined reciprocal can fall short.
const MAX_SHORTFALL: u32 = 2;

pub fn unsigned(b: &Builder, dividend: Value, divisor: Value) -> Value {
    match b.as_word(divisor) {
        // The builder folds these to a constant and to a shift.
        Some(constant) if constant == 0 || constant.is_power_of_two() => b.udiv(dividend, divisor),
        Some(constant) => by_constant(b, dividend, constant),
        None => by_reciprocal(b, dividend, divisor),
    }
}

/// Granlund and Montgomery, "Division by invariant integers using multiplication", figure 4.1.
fn by_constant(b: &Builder, dividend: Value, divisor: u32) -> Value {
    let ceil_log2 = divisor.ilog2() + 1;
    let divisor = u64::from(divisor);
    // The multiplier has 33 bits. These are the low 32, and adding the dividend stands for the top one.
    let multiplier = (((1 << ceil_log2) - divisor) << 32) / divisor + 1;
    let high = b.umul_high(dividend, multiplier as u32);
    // This is `(dividend + high) / 2`, without overflow.
    let half_sum = b.add(high, b.shr(b.sub(dividend, high), 1));
    b.shr(half_sum, ceil_log2 - 1)
}

/// Rodeheffer, "Software integer division": a reciprocal that is never too large, one Newton step, and two
/// corrections. The reciprocal depends on the divisor alone, so it can be hoisted out of loops.
fn by_reciprocal(b: &Builder, dividend: Value, divisor: Value) -> Value {
    let estimate = b.float_to_uint(b.fdiv(JUST_BELOW_TWO_TO_32, b.uint_to_float(divisor)));
    // This is `2^32 - divisor * estimate`.
    let error = b.mul(b.sub(0, divisor), estimate);
    let reciprocal = b.add(estimate, b.umul_high(estimate, error));

    let mut quotient = b.umul_high(dividend, reciprocal);
    let mut remainder = b.sub(dividend, b.mul(quotient, divisor));
    for _ in 0..MAX_SHORTFALL {
        let falls_short = b.uge(remainder, divisor);
        quotient = b.select(falls_short, b.add(quotient, 1), quotient);
        remainder = b.select(falls_short, b.sub(remainder, divisor), remainder);
    }
    b.select(b.eq(divisor, 0), u32::MAX, quotient)
}
