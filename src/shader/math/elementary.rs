//! Exponentials, logarithms and trigonometry for 32-bit floats, without branches or tables.
//!
//! Each polynomial is a minimax fit, of the lowest degree that meets Vulkan's bounds or hides its error in a picture.

use std::f32::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI};

use crate::jit::ir::Fused;
use crate::jit::{Builder, SIGN, Value};

/// Whole powers up to this are cheaper as products.
const MAX_PRODUCT_POWER: f32 = 256.0;

/// `2^x` from 0 to 1.
const EXP2: [f32; 6] = [
    1.0,
    0.693_151_83,
    0.240_158_84,
    0.055_817_55,
    0.008_995_413,
    0.001_876_204_9,
];
/// `log2(1 + x) / x`, where `1 + x` lies within a factor of the square root of two from one.
const LOG2: [f32; 8] = [
    1.442_694_8,
    -0.721_357_17,
    0.480_939_45,
    -0.360_087_2,
    0.286_707_55,
    -0.250_069_32,
    0.236_889_75,
    -0.145_742_88,
];
/// `sin(pi x) / x` in terms of `x^2`, up to a half.
const SIN: [f32; 4] = [3.141_589_6, -5.167_368, 2.543_607_5, -0.558_401_76];
/// `cos(pi x)` in terms of `x^2`, up to a half.
const COS: [f32; 5] = [1.0, -4.934_795_4, 4.058_451, -1.332_093_8, 0.220_080_69];
/// `atan(x) / x` in terms of `x^2`, up to one.
const ATAN: [f32; 6] = [
    0.999_995_65,
    -0.332_994_94,
    0.195_637_84,
    -0.121_243_425,
    0.057_481_665,
    -0.013_482_049,
];

fn with_sign(b: &Builder, magnitude: Value, sign: Value) -> Value {
    b.xor(magnitude, b.and(sign, SIGN))
}

pub fn exp2(b: &Builder, x: Value) -> Value {
    /// Adding this leaves a whole number, plus the exponent's bias, in the lowest bits.
    const TO_EXPONENT: f32 = 8_388_608.0 + 127.0;
    let x = b.fmin(128.0, b.fmax(-127.0, x));
    let whole = b.floor(x);
    b.fmul(
        b.polynomial(b.fsub(x, whole), EXP2),
        b.shl(b.fadd(whole, TO_EXPONENT), 23),
    )
}

pub fn exp(b: &Builder, x: Value) -> Value {
    exp2(b, b.fmul(x, LOG2_E))
}

/// A negative number gives minus infinity, so that its powers are zero and not NaN.
pub fn log2(b: &Builder, x: Value) -> Value {
    let start = FRAC_1_SQRT_2.to_bits();
    let shifted = b.sub(x, start);
    let near_zero = b.fsub(b.add(b.and(shifted, 0x7f_ffff), start), 1.0);
    let logarithm = b.fma(
        b.polynomial(near_zero, LOG2),
        near_zero,
        b.int_to_float(b.sar(shifted, 23)),
    );
    b.select(
        b.flt(x, f32::MIN_POSITIVE),
        f32::NEG_INFINITY,
        b.select(b.flt(x, f32::INFINITY), logarithm, x),
    )
}

pub fn log(b: &Builder, x: Value) -> Value {
    b.fmul(log2(b, x), LN_2)
}

pub fn pow(b: &Builder, x: Value, y: Value) -> Value {
    match b.as_word(y).map(f32::from_bits) {
        Some(0.5) => b.sqrt(x),
        Some(power @ 1.0..=MAX_PRODUCT_POWER) if power.fract() == 0.0 => {
            let power = power as u32;
            (0..power.ilog2()).rfold(x, |product, bit| {
                let square = b.fmul(product, product);
                if power >> bit & 1 != 0 {
                    b.fmul(square, x)
                } else {
                    square
                }
            })
        }
        _ => exp2(b, b.fmul(y, log2(b, x))),
    }
}

/// What is left of an angle beyond the nearest whole number of half turns, and the sign that those give.
fn reduce(b: &Builder, x: Value) -> (Value, Value) {
    let half_turns = b.fmul(x, FRAC_1_PI);
    let whole = b.round_even(half_turns);
    (b.fsub(half_turns, whole), b.shl(b.float_to_int(whole), 31))
}

pub fn sin(b: &Builder, x: Value) -> Value {
    let (rest, sign) = reduce(b, x);
    b.xor(b.fmul(b.polynomial(b.fmul(rest, rest), SIN), rest), sign)
}

pub fn cos(b: &Builder, x: Value) -> Value {
    let (rest, sign) = reduce(b, x);
    b.xor(b.polynomial(b.fmul(rest, rest), COS), sign)
}

pub fn tan(b: &Builder, x: Value) -> Value {
    b.fdiv(sin(b, x), cos(b, x))
}

/// The angle of a point in the first quadrant.
fn first_quadrant(b: &Builder, y: Value, x: Value) -> Value {
    // The smallest denormal keeps the origin from giving NaN.
    let ratio = b.fdiv(b.fmin(x, y), b.fmax(b.fmax(y, x), 1u32));
    let angle = b.fmul(b.polynomial(b.fmul(ratio, ratio), ATAN), ratio);
    b.select(b.fgt(y, x), b.fsub(FRAC_PI_2, angle), angle)
}

pub fn atan(b: &Builder, x: Value) -> Value {
    with_sign(b, first_quadrant(b, b.fabs(x), b.constant(1.0)), x)
}

pub fn atan2(b: &Builder, y: Value, x: Value) -> Value {
    let angle = first_quadrant(b, b.fabs(y), b.fabs(x));
    with_sign(b, b.select(b.flt(x, 0.0), b.fsub(PI, angle), angle), y)
}

/// As [`atan2`], also for NaNs, infinities and the sign of zero.
pub fn careful_atan2(b: &Builder, y: Value, x: Value) -> Value {
    let is_diagonal = b.feq(b.fmin(b.fabs(x), b.fabs(y)), f32::INFINITY);
    let angle = b.select(
        is_diagonal,
        FRAC_PI_4,
        first_quadrant(b, b.fabs(y), b.fabs(x)),
    );
    let angle = with_sign(b, b.select(b.test(x, SIGN), b.fsub(PI, angle), angle), y);
    b.select(b.either(b.fne(x, x), b.fne(y, y)), f32::NAN, angle)
}

/// The other leg of a right triangle whose hypotenuse is one. Rounding often leaves `x` just above one.
fn other_leg(b: &Builder, x: Value) -> Value {
    b.sqrt(b.fmax(0.0, b.fused(Fused::NegMulAdd, x, x, 1.0)))
}

pub fn asin(b: &Builder, x: Value) -> Value {
    with_sign(b, first_quadrant(b, b.fabs(x), other_leg(b, x)), x)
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

pub fn tanh(b: &Builder, x: Value) -> Value {
    let decay = exp2(b, b.fmul(b.fabs(x), -2.0 * LOG2_E));
    with_sign(b, b.fdiv(b.fsub(1.0, decay), b.fadd(decay, 1.0)), x)
}

pub fn asinh(b: &Builder, x: Value) -> Value {
    with_sign(b, log(b, b.fadd(b.fabs(x), b.sqrt(b.fma(x, x, 1.0)))), x)
}

pub fn acosh(b: &Builder, x: Value) -> Value {
    log(b, b.fadd(x, b.sqrt(b.fma(x, x, -1.0))))
}

pub fn atanh(b: &Builder, x: Value) -> Value {
    b.fmul(log2(b, b.fdiv(b.fadd(x, 1.0), b.fsub(1.0, x))), 0.5 * LN_2)
}
