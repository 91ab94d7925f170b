//! Exponentials, logarithms and trigonometry for 32-bit floats, without branches or tables.
//!
//! Each function reduces its argument to a short interval, evaluates a polynomial there, and undoes the reduction.
//! Each polynomial is a minimax fit, of the lowest degree that meets Vulkan's bounds or hides its error in a picture.
//! Coefficients start with the constant term. The errors given here are the bounds that the tests check.

use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI};

use super::float_layout::SINGLE;
use crate::jit::ir::Fused;
use crate::jit::{Builder, SIGN, Value};

/// `2^x` from 0 to 1. The constant term is one, so whole powers are exact. With it, [`exp2`] and [`exp`] are within
/// `3 + 2|x|` ulp.
const EXP2_POLYNOMIAL: [f32; 6] = [
    1.0,
    0.693_151_83,
    0.240_158_84,
    0.055_817_55,
    0.008_995_413,
    0.001_876_204_9,
];

/// `log2(1 + x) / x`, where `1 + x` lies within a factor of the square root of two from one. With it, [`log2`] and
/// [`log`] are within 2^-21 from a half to two, and within 3 ulp elsewhere.
const LOG2_POLYNOMIAL: [f32; 8] = [
    1.442_694_8,
    -0.721_357_17,
    0.480_939_45,
    -0.360_087_2,
    0.286_707_55,
    -0.250_069_32,
    0.236_889_75,
    -0.145_742_88,
];

/// `sin(pi x) / x` in terms of `x^2`, up to a half. With it, [`sin`] is within 2e-6 from -pi to pi. The reduction adds
/// error further out, which stays within 2^-11 up to 1,000.
const SIN_POLYNOMIAL: [f32; 4] = [3.141_589_6, -5.167_368, 2.543_607_5, -0.558_401_76];

/// `cos(pi x)` in terms of `x^2`, up to a half. With it, [`cos`] is within 2e-6 from -pi to pi, and exact at zero.
const COS_POLYNOMIAL: [f32; 5] = [1.0, -4.934_795_4, 4.058_451, -1.332_093_8, 0.220_080_69];

/// `atan(x) / x` in terms of `x^2`, up to one. With it, [`atan`], [`asin`] and [`acos`] are within 128 ulp.
const ATAN_POLYNOMIAL: [f32; 6] = [
    0.999_995_65,
    -0.332_994_94,
    0.195_637_84,
    -0.121_243_425,
    0.057_481_665,
    -0.013_482_049,
];

/// Whole powers up to this are cheaper as products.
const MAX_PRODUCT_POWER: f32 = 256.0;

/// `x`, negated where `sign` has its sign bit set.
fn flip_sign_by(b: &Builder, x: Value, sign: Value) -> Value {
    b.xor(x, b.and(sign, SIGN))
}

/// `2^fraction * 2^whole`, where the second factor is made from its exponent field alone.
pub fn exp2(b: &Builder, x: Value) -> Value {
    /// Floats from 2^23 up are one apart. So adding this to a whole number leaves that number, plus the exponent's
    /// bias, in the lowest bits.
    const TO_BIASED_INTEGER: f32 = ((1 << SINGLE.exponent_shift) + SINGLE.bias) as f32;
    /// The exponents whose fields are those of zero and of infinity.
    const UNDERFLOW: f32 = -127.0;
    const OVERFLOW: f32 = 128.0;

    // In this order a NaN survives the clamp.
    let x = b.fmin(OVERFLOW, b.fmax(UNDERFLOW, x));
    let whole = b.floor(x);
    let of_fraction = b.polynomial(b.fsub(x, whole), EXP2_POLYNOMIAL);
    let of_whole = b.shl(b.fadd(whole, TO_BIASED_INTEGER), SINGLE.exponent_shift);
    b.fmul(of_fraction, of_whole)
}

pub fn exp(b: &Builder, x: Value) -> Value {
    exp2(b, b.fmul(x, LOG2_E))
}

/// A negative number gives minus infinity, so that its powers are zero and not NaN. So does a denormal.
pub fn log2(b: &Builder, x: Value) -> Value {
    // Counting the bits from those of sqrt(1/2) splits x into a power of two and a significand from there to sqrt(2).
    // That keeps the result accurate on both sides of one.
    let interval_start = FRAC_1_SQRT_2.to_bits();
    let from_start = b.sub(x, interval_start);
    let significand = b.add(b.and(from_start, SINGLE.mantissa_mask()), interval_start);
    let near_zero = b.fsub(significand, 1.0);
    let slope = b.polynomial(near_zero, LOG2_POLYNOMIAL);
    let exponent = b.int_to_float(b.sar(from_start, SINGLE.exponent_shift));
    let logarithm = b.fma(slope, near_zero, exponent);

    let is_too_small = b.flt(x, f32::MIN_POSITIVE);
    // Infinity and NaN are their own logarithms.
    let otherwise = b.select(b.flt(x, f32::INFINITY), logarithm, x);
    b.select(is_too_small, f32::NEG_INFINITY, otherwise)
}

pub fn log(b: &Builder, x: Value) -> Value {
    b.fmul(log2(b, x), LN_2)
}

pub fn pow(b: &Builder, x: Value, y: Value) -> Value {
    match b.as_word(y).map(f32::from_bits) {
        Some(0.5) => b.sqrt(x),
        Some(power @ 1.0..=MAX_PRODUCT_POWER) if power.fract() == 0.0 => {
            whole_power(b, x, power as u32)
        }
        _ => exp2(b, b.fmul(y, log2(b, x))),
    }
}

/// Square and multiply, from the highest bit of a power that is at least one.
fn whole_power(b: &Builder, x: Value, power: u32) -> Value {
    let mut product = x;
    for bit in (0..power.ilog2()).rev() {
        product = b.fmul(product, product);
        if power & (1 << bit) != 0 {
            product = b.fmul(product, x);
        }
    }
    product
}

/// An angle, less the nearest whole number of half turns.
struct ReducedAngle {
    /// In half turns, from -0.5 to 0.5.
    rest: Value,
    /// The sign bit, if an odd number was taken away. Each half turn negates the sine and the cosine.
    sign: Value,
}

fn reduce_angle(b: &Builder, radians: Value) -> ReducedAngle {
    let half_turns = b.fmul(radians, FRAC_1_PI);
    let whole = b.round_even(half_turns);
    ReducedAngle {
        rest: b.fsub(half_turns, whole),
        sign: b.shl(b.float_to_int(whole), 31),
    }
}

pub fn sin(b: &Builder, x: Value) -> Value {
    let ReducedAngle { rest, sign } = reduce_angle(b, x);
    let slope = b.polynomial(b.fmul(rest, rest), SIN_POLYNOMIAL);
    b.xor(b.fmul(slope, rest), sign)
}

pub fn cos(b: &Builder, x: Value) -> Value {
    let ReducedAngle { rest, sign } = reduce_angle(b, x);
    b.xor(b.polynomial(b.fmul(rest, rest), COS_POLYNOMIAL), sign)
}

pub fn tan(b: &Builder, x: Value) -> Value {
    b.fdiv(sin(b, x), cos(b, x))
}

/// The angle of a point in the first quadrant. One above the diagonal is mirrored in it.
fn first_quadrant_angle(b: &Builder, y: Value, x: Value) -> Value {
    /// As the least divisor, this keeps the origin from giving NaN.
    const LEAST_DENORMAL: f32 = f32::from_bits(1);
    let smaller = b.fmin(x, y);
    let larger = b.fmax(b.fmax(y, x), LEAST_DENORMAL);
    let ratio = b.fdiv(smaller, larger);
    let angle = b.fmul(b.polynomial(b.fmul(ratio, ratio), ATAN_POLYNOMIAL), ratio);
    b.select(b.fgt(y, x), b.fsub(FRAC_PI_2, angle), angle)
}

pub fn atan(b: &Builder, x: Value) -> Value {
    let angle = first_quadrant_angle(b, b.fabs(x), b.constant(1.0));
    flip_sign_by(b, angle, x)
}

pub fn atan2(b: &Builder, y: Value, x: Value) -> Value {
    let angle = first_quadrant_angle(b, b.fabs(y), b.fabs(x));
    let in_upper_half = b.select(b.flt(x, 0.0), b.fsub(PI, angle), angle);
    flip_sign_by(b, in_upper_half, y)
}

/// As [`atan2`], also for NaNs, infinities and the sign of zero.
pub fn strict_atan2(b: &Builder, y: Value, x: Value) -> Value {
    let both_infinite = b.feq(b.fmin(b.fabs(x), b.fabs(y)), f32::INFINITY);
    let usual_angle = first_quadrant_angle(b, b.fabs(y), b.fabs(x));
    let angle = b.select(both_infinite, FRAC_PI_4, usual_angle);
    let in_upper_half = b.select(b.test(x, SIGN), b.fsub(PI, angle), angle);
    let signed = flip_sign_by(b, in_upper_half, y);
    let either_nan = b.either(b.fne(x, x), b.fne(y, y));
    b.select(either_nan, f32::NAN, signed)
}

/// `sqrt(1 - x^2)`: the cosine for a sine, or the reverse. Rounding often leaves `x` just above one.
fn other_leg(b: &Builder, x: Value) -> Value {
    let square = b.fused(Fused::NegMulAdd, x, x, 1.0);
    b.sqrt(b.fmax(0.0, square))
}

pub fn asin(b: &Builder, x: Value) -> Value {
    let angle = first_quadrant_angle(b, b.fabs(x), other_leg(b, x));
    flip_sign_by(b, angle, x)
}

pub fn acos(b: &Builder, x: Value) -> Value {
    atan2(b, other_leg(b, x), x)
}

pub fn sinh(b: &Builder, x: Value) -> Value {
    b.fmul(b.fsub(exp(b, x), exp(b, b.fneg(x))), 0.5)
}

pub fn cosh(b: &Builder, x: Value) -> Value {
    b.fmul(b.fadd(exp(b, x), exp(b, b.fneg(x))), 0.5)
}

/// `(1 - e^(-2|x|)) / (1 + e^(-2|x|))`, which cannot overflow. It is within 3e-7.
pub fn tanh(b: &Builder, x: Value) -> Value {
    let decay = exp2(b, b.fmul(b.fabs(x), -2.0 * LOG2_E));
    let magnitude = b.fdiv(b.fsub(1.0, decay), b.fadd(decay, 1.0));
    flip_sign_by(b, magnitude, x)
}

/// `log(|x| + sqrt(x^2 + 1))`, with the sign of `x`.
pub fn asinh(b: &Builder, x: Value) -> Value {
    let sum = b.fadd(b.fabs(x), b.sqrt(b.fma(x, x, 1.0)));
    flip_sign_by(b, log(b, sum), x)
}

/// `log(x + sqrt(x^2 - 1))`.
pub fn acosh(b: &Builder, x: Value) -> Value {
    log(b, b.fadd(x, b.sqrt(b.fma(x, x, -1.0))))
}

/// `log((1 + x) / (1 - x)) / 2`.
pub fn atanh(b: &Builder, x: Value) -> Value {
    let ratio = b.fdiv(b.fadd(x, 1.0), b.fsub(1.0, x));
    b.fmul(log2(b, ratio), 0.5 * LN_2)
}
