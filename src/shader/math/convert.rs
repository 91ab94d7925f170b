//! Conversions between numbers of different types. A half is its 16 bits here.

use spirv::FPRoundingMode;

use super::host::host;
use super::{Ints, Math, Num, double};
use crate::jit::{Builder, Value};

const HALF_SIGN: u32 = 1 << 15;

/// A half as a float. Other widths stay as they are.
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
pub fn flush(math: &Math<'_>, x: Num, bits: u32) -> Num {
    let b = math.b;
    let flushed =
        |word, exponent: u32, sign: u32| b.select(b.test(word, exponent), word, b.and(word, sign));
    match bits {
        16 => flushed(x.low, 0x7c00, HALF_SIGN).into(),
        32 => flushed(x.low, 0x7f80_0000, 1 << 31).into(),
        _ => math.pair(
            b.select(b.test(x.high, 0x7ff0_0000), x.low, 0),
            flushed(x.high, 0x7ff0_0000, 1 << 31),
        ),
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
    let single = match (from, to) {
        (64, 64) => return x,
        (_, 64) => return double::from_single(math, x.low),
        (64, 32) if rounding == FPRoundingMode::RTZ => return host!(math, |x: f64| truncate(x)),
        (64, 32) => return double::to_single(b, x).into(),
        (64, _) => host!(math, |x: f64| round_to_odd(x)),
        _ => x,
    };
    if to == 16 {
        to_half(b, single.low, rounding).into()
    } else {
        single
    }
}

fn truncate(x: f64) -> f32 {
    let near = x as f32;
    f32::from_bits(near.to_bits() - u32::from(f64::from(near).abs() > x.abs()))
}

/// Rounds so that a second rounding, to fewer bits, gives what rounding once would have.
fn round_to_odd(x: f64) -> f32 {
    f32::from_bits(truncate(x).to_bits() | u32::from(f64::from(truncate(x)) != x))
}

pub fn to_half(b: &Builder, x: Value, rounding: FPRoundingMode) -> Value {
    let near = b.float_to_half(x);
    let back = b.half_to_float(near);
    let step = |wrong: Value, by: Value| b.select(wrong, b.add(near, by), near);
    match rounding {
        FPRoundingMode::RTE => near,
        FPRoundingMode::RTZ => step(b.fgt(b.fabs(back), b.fabs(x)), b.constant(-1)),
        FPRoundingMode::RTP => step(b.flt(back, x), b.select(b.test(near, HALF_SIGN), -1, 1)),
        FPRoundingMode::RTN => step(b.fgt(back, x), b.select(b.test(near, HALF_SIGN), 1, -1)),
    }
}

pub fn float_to_int(math: &Math<'_>, x: Num, from: u32, to: u32, signed: bool) -> Num {
    let b = math.b;
    let x = widen(b, x, from);
    math.ints(to).truncate(match (from, to, signed) {
        (64, ..64, _) => double::to_word(b, x, signed).into(),
        (64, _, true) => host!(math, |x: f64| x as i64),
        (64, _, false) => host!(math, |x: f64| x as u64),
        (_, 64, true) => host!(math, |x: f32| x as i64),
        (_, 64, false) => host!(math, |x: f32| x as u64),
        // GPUs saturate here, and shaders rely on it.
        (_, 32, false) => b.float_to_uint(b.fmax(x.low, 0.0)).into(),
        (_, 32, true) => b
            .select(
                b.fge(x.low, 2_147_483_648.0),
                i32::MAX,
                b.float_to_int(x.low),
            )
            .into(),
        _ => b.float_to_int(x.low).into(),
    })
}

/// Clears the bits of the magnitude that a float with this many significant ones cannot hold.
fn keep_leading_bits(ints: Ints<'_>, x: Num, signed: bool, kept: u32) -> Num {
    let (b, magnitude) = (ints.b, if signed { ints.abs(x) } else { x });
    let dropped = b.smax(b.sub(ints.highest_one(magnitude), kept - 1), 0);
    let rest = ints.and(
        magnitude,
        ints.shift_left(ints.constant(-1), dropped.into()),
    );
    if signed {
        ints.select(ints.is_negative(x), ints.negate(rest), rest)
    } else {
        rest
    }
}

pub fn int_to_float(
    math: &Math<'_>,
    mut x: Num,
    from: u32,
    to: u32,
    signed: bool,
    rounding: FPRoundingMode,
) -> Num {
    let (b, ints) = (math.b, math.ints(from));
    if rounding == FPRoundingMode::RTZ {
        x = keep_leading_bits(
            ints,
            x,
            signed,
            if to == 64 {
                f64::MANTISSA_DIGITS
            } else {
                f32::MANTISSA_DIGITS
            },
        );
    }
    let x = ints.resize(x, signed, if to == 64 { 64 } else { from.max(32) });
    let float = match (from, to, signed) {
        (..64, 64, _) => double::from_word(math, x.low, signed),
        (_, 64, true) => host!(math, |x: i64| x as f64),
        (_, 64, false) => host!(math, |x: u64| x as f64),
        (64, _, true) => host!(math, |x: i64| x as f32),
        (64, _, false) => host!(math, |x: u64| x as f32),
        (_, _, true) => b.int_to_float(x.low).into(),
        (_, _, false) => b.uint_to_float(x.low).into(),
    };
    if to == 16 {
        to_half(b, float.low, rounding).into()
    } else {
        float
    }
}

/// The normalised fields of one word.
#[derive(Clone, Copy)]
pub struct Normalised {
    pub bits: u32,
    pub signed: bool,
}

impl Normalised {
    fn scale(self) -> f32 {
        ((1u32 << (self.bits - u32::from(self.signed))) - 1) as f32
    }

    pub fn pack(self, b: &Builder, components: &[Num]) -> Value {
        components
            .iter()
            .zip(0..)
            .fold(b.constant(0), |word, (x, n)| {
                let clamped = b.fclamp(x.low, if self.signed { -1.0 } else { 0.0 }, 1.0);
                b.or(
                    word,
                    b.shl(
                        b.field(b.round_to_int(b.fmul(clamped, self.scale())), 0, self.bits),
                        n * self.bits,
                    ),
                )
            })
    }

    pub fn unpack(self, b: &Builder, word: Value, component: u32) -> Value {
        let first = component * self.bits;
        let scaled = |field| b.fmul(b.int_to_float(field), self.scale().recip());
        match self.signed {
            true => b.fmax(scaled(b.signed_field(word, first, self.bits)), -1.0),
            false => scaled(b.field(word, first, self.bits)),
        }
    }
}
