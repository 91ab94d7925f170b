//! The sRGB transfer function, between the codes 0 to 255 and linear values from 0 to 1.
//!
//! It is a straight line near zero and a power above. A polynomial stands in for the power, which needs no table and
//! so no gather. Every code survives a round trip. Coefficients start with the constant term.

use crate::jit::{Builder, Value};

/// The codes for each unit of linear value, on the straight part.
const LINEAR_SLOPE: f32 = 255.0 * 12.92;
/// Where the straight part ends, as a code and as a linear value.
const LAST_LINEAR_CODE: f32 = 10.0;
const LAST_LINEAR_VALUE: f32 = 0.003_130_8;

/// A minimax fit of the linear value to the codes 11 to 255, within 0.04% and exact at 255.
const VALUE_OF_CODE: [f32; 6] = [
    8.915e-4,
    1.319_741_9e-4,
    7.848_219e-6,
    4.216_522_2e-8,
    -8.296_374e-11,
    9.901_539e-14,
];

/// A minimax fit of the code to the square root of the linear value, within 0.09 of a code.
const CODE_OF_ROOT: [f32; 6] = [
    -10.195_227,
    386.282_2,
    -351.947_5,
    501.485_72,
    -393.824_3,
    123.199_09,
];

/// `code` is a whole number, as a float.
pub fn to_linear(b: &Builder, code: Value) -> Value {
    let line = b.fmul(code, 1.0 / LINEAR_SLOPE);
    let is_on_line = b.fle(code, LAST_LINEAR_CODE);
    b.select(is_on_line, line, b.polynomial(code, VALUE_OF_CODE))
}

/// The code as a float, not yet rounded. `linear` must be from 0 to 1.
pub fn to_code(b: &Builder, linear: Value) -> Value {
    let curve = b.polynomial(b.sqrt(linear), CODE_OF_ROOT);
    let is_on_line = b.fle(linear, LAST_LINEAR_VALUE);
    b.select(is_on_line, b.fmul(linear, LINEAR_SLOPE), curve)
}
