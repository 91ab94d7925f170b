//! Conversions between numbers of different types. A half is its 16 bits here, and `from` and `to` are widths in bits.

use spirv::FPRoundingMode;

use super::double;
use super::float_layout::{DOUBLE, FloatLayout, HALF, SINGLE};
use super::host::host;
use super::integer::Ints;
use super::number::{Math, Num};
use crate::jit::{Builder, Value};

/// A half as a single. Other widths stay as they are.
pub fn widen(b: &Builder, x: Num, bits: u32) -> Num {
    if bits == 16 {
        b.half_to_float(x.low).into()
    } else {
        x
    }
}

/// The inverse of [`widen`].
pub fn narrow(b: &Builder, x: Num, bits: u32) -> Num {
    if bits == 16 {
        b.float_to_half(x.low).into()
    } else {
        x
    }
}

/// Replaces a denormal by the zero with its sign.
pub fn flush_denormal(math: &Math<'_>, x: Num, bits: u32) -> Num {
    let b = math.b;
    let has_exponent = |top: Value, layout: FloatLayout| b.test(top, layout.exponent_mask());
    let flush_top = |top: Value, layout: FloatLayout| {
        b.select(has_exponent(top, layout), top, b.and(top, layout.sign))
    };
    match bits {
        16 => flush_top(x.low, HALF).into(),
        32 => flush_top(x.low, SINGLE).into(),
        _ => Num {
            low: b.select(has_exponent(x.high, DOUBLE), x.low, 0),
            high: flush_top(x.high, DOUBLE),
        },
    }
}

pub fn float_to_float(
    math: &Math<'_>,
    x: Num,
    from: u32,
    to: u32,
    rounding: FPRoundingMode,
) -> Num {
    let b = math.b;
    let x = widen(b, x, from);
    match (from, to) {
        (64, 64) => x,
        (64, 32) if rounding == FPRoundingMode::RTZ => host!(math, |x: f64| round_toward_zero(x)),
        (64, 32) => double::to_single(b, x).into(),
        (64, _) => {
            let single = host!(math, |x: f64| round_to_odd(x));
            narrow_rounded(b, single, to, rounding)
        }
        (_, 64) => double::from_single(math, x.low),
        _ => narrow_rounded(b, x, to, rounding),
    }
}

fn round_toward_zero(x: f64) -> f32 {
    let nearest = x as f32;
    if f64::from(nearest).abs() > x.abs() {
        f32::from_bits(nearest.to_bits() - 1)
    } else {
        nearest
    }
}

/// Rounds so that a second rounding, to fewer bits, gives what rounding once would have.
fn round_to_odd(x: f64) -> f32 {
    let truncated = round_toward_zero(x);
    if f64::from(truncated) == x {
        truncated
    } else {
        f32::from_bits(truncated.to_bits() | 1)
    }
}

/// As [`narrow`], in any rounding mode.
fn narrow_rounded(b: &Builder, x: Num, bits: u32, rounding: FPRoundingMode) -> Num {
    if bits == 16 {
        to_half(b, x.low, rounding).into()
    } else {
        x
    }
}

/// Rounds to nearest, and then steps to the next half where that went the wrong way.
pub fn to_half(b: &Builder, x: Value, rounding: FPRoundingMode) -> Value {
    let nearest = b.float_to_half(x);
    let rounded = b.half_to_float(nearest);
    let is_negative = || b.test(nearest, HALF.sign);
    // A step of one in the bits goes away from zero.
    let (went_wrong_way, step) = match rounding {
        FPRoundingMode::RTE => return nearest,
        FPRoundingMode::RTZ => (b.fgt(b.fabs(rounded), b.fabs(x)), b.constant(-1)),
        FPRoundingMode::RTP => (b.flt(rounded, x), b.select(is_negative(), -1, 1)),
        FPRoundingMode::RTN => (b.fgt(rounded, x), b.select(is_negative(), 1, -1)),
    };
    b.select(went_wrong_way, b.add(nearest, step), nearest)
}

pub fn float_to_int(math: &Math<'_>, x: Num, from: u32, to: u32, signed: bool) -> Num {
    let b = math.b;
    let x = widen(b, x, from);
    let integer = match (from, to) {
        (64, ..64) => double::to_integer(b, x, signed).into(),
        (64, _) if signed => host!(math, |x: f64| x as i64),
        (64, _) => host!(math, |x: f64| x as u64),
        (_, 64) if signed => host!(math, |x: f32| x as i64),
        (_, 64) => host!(math, |x: f32| x as u64),
        // GPUs saturate here, and shaders rely on it.
        (_, 32) if signed => saturating_to_i32(b, x.low).into(),
        (_, 32) => b.float_to_uint(b.fmax(x.low, 0.0)).into(),
        _ => b.float_to_int(x.low).into(),
    };
    math.ints(to).truncate(integer)
}

/// The IR gives the least integer for every float that is out of range, which is right only for the negative ones.
fn saturating_to_i32(b: &Builder, x: Value) -> Value {
    const OVERFLOW: f32 = (1u32 << 31) as f32;
    let overflows = b.fge(x, OVERFLOW);
    b.select(overflows, i32::MAX, b.float_to_int(x))
}

pub fn int_to_float(
    math: &Math<'_>,
    mut x: Num,
    from: u32,
    to: u32,
    signed: bool,
    rounding: FPRoundingMode,
) -> Num {
    let b = math.b;
    let ints = math.ints(from);
    if rounding == FPRoundingMode::RTZ {
        // The conversion below rounds to nearest, so it is left with nothing to round.
        let precision = if to == 64 {
            f64::MANTISSA_DIGITS
        } else {
            f32::MANTISSA_DIGITS
        };
        x = if signed {
            truncate_signed(ints, x, precision)
        } else {
            truncate_unsigned(ints, x, precision)
        };
    }
    let x = ints.resize(x, signed, if to == 64 { 64 } else { from.max(32) });
    let float = match (from, to) {
        (..64, 64) => double::from_integer(math, x.low, signed),
        (_, 64) if signed => host!(math, |x: i64| x as f64),
        (_, 64) => host!(math, |x: u64| x as f64),
        (64, _) if signed => host!(math, |x: i64| x as f32),
        (64, _) => host!(math, |x: u64| x as f32),
        _ if signed => b.int_to_float(x.low).into(),
        _ => b.uint_to_float(x.low).into(),
    };
    narrow_rounded(b, float, to, rounding)
}

/// Clears the bits that a float with `precision` significant ones cannot hold.
fn truncate_unsigned(ints: Ints<'_>, x: Num, precision: u32) -> Num {
    let b = ints.b;
    let dropped_bits = b.smax(b.sub(ints.find_msb(x), precision - 1), 0);
    let mask = ints.shift_left(ints.constant(-1), dropped_bits.into());
    ints.and(x, mask)
}

/// Does the same to the magnitude.
fn truncate_signed(ints: Ints<'_>, x: Num, precision: u32) -> Num {
    let magnitude = truncate_unsigned(ints, ints.abs(x), precision);
    ints.select(ints.is_negative(x), ints.negate(magnitude), magnitude)
}

/// The normalised fields of one word, as `packUnorm4x8` and its kin have them. The first is the lowest.
#[derive(Clone, Copy)]
pub struct Normalised {
    pub bits: u32,
    pub signed: bool,
}

impl Normalised {
    /// The code that stands for one.
    fn max_code(self) -> f32 {
        let value_bits = if self.signed {
            self.bits - 1
        } else {
            self.bits
        };
        ((1u32 << value_bits) - 1) as f32
    }

    pub fn pack(self, b: &Builder, components: &[Num]) -> Value {
        let least = if self.signed { -1.0 } else { 0.0 };
        let mut word = b.constant(0);
        for (index, component) in (0..).zip(components) {
            let clamped = b.fclamp(component.low, least, 1.0);
            let code = b.round_to_int(b.fmul(clamped, self.max_code()));
            word = b.or(word, b.shl(b.field(code, 0, self.bits), index * self.bits));
        }
        word
    }

    pub fn unpack(self, b: &Builder, word: Value, component: u32) -> Value {
        let first = component * self.bits;
        let scaled = |code| b.fmul(b.int_to_float(code), self.max_code().recip());
        if self.signed {
            // The two least codes both stand for -1.
            b.fmax(scaled(b.signed_field(word, first, self.bits)), -1.0)
        } else {
            scaled(b.field(word, first, self.bits))
        }
    }
}
