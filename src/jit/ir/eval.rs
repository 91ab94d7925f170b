//! What each arithmetic operation means for one lane. The constant folder and the interpreter share it.
//!
//! Throughout, `a`, `b` and `c` are the operands' bits, and `x`, `y` and `z` are the same bits read as floats.

use half::f16;

use super::arithmetic::{Binary, Compare, Double, Fused, Logic, Unary};
use super::memory::Atomic;

const TWO_TO_31: f32 = 2_147_483_648.0;

/// The bit that makes a NaN quiet, and the NaN of an invalid operation such as `0.0 / 0.0`.
const QUIET_BIT: u32 = 1 << 22;
const DEFAULT_NAN: u32 = 0xffc0_0000;
const DOUBLE_QUIET_BIT: u64 = 1 << 51;
const DOUBLE_DEFAULT_NAN: u64 = 0xfff8 << 48;

/// The bits of a float result.
///
/// Rust leaves open which NaN an operation gives. This is x86's rule: the first among the operands, made quiet.
#[inline(always)]
fn float<const N: usize>(result: f32, operands: [u32; N]) -> u32 {
    if !result.is_nan() {
        return result.to_bits();
    }
    // Going backwards needs no early exit, so the interpreter's loops over lanes can be vectorised.
    let mut nan = DEFAULT_NAN;
    for bits in operands.into_iter().rev() {
        if f32::from_bits(bits).is_nan() {
            nan = bits | QUIET_BIT;
        }
    }
    nan
}

/// As [`float`], for a double.
#[inline(always)]
fn double_float(result: f64, operands: [u64; 3]) -> u64 {
    if !result.is_nan() {
        return result.to_bits();
    }
    let first_nan = operands
        .into_iter()
        .find(|&bits| f64::from_bits(bits).is_nan());
    first_nan.map_or(DOUBLE_DEFAULT_NAN, |bits| bits | DOUBLE_QUIET_BIT)
}

/// Converts a whole number. Out of range and NaN give `i32::MIN`, where Rust's `as` would saturate.
fn to_int(whole: f32) -> u32 {
    if (-TWO_TO_31..TWO_TO_31).contains(&whole) {
        whole as i32 as u32
    } else {
        i32::MIN as u32
    }
}

/// Applies `each` to the low halves and to the high halves.
fn halves(a: u32, b: u32, each: impl Fn(u16, u16) -> u16) -> u32 {
    let low = each(a as u16, b as u16);
    let high = each((a >> 16) as u16, (b >> 16) as u16);
    u32::from(low) | u32::from(high) << 16
}

/// The rounded product of two signed fractions with 15 bits after the point.
fn mul_round(a: u16, b: u16) -> u16 {
    let product = i32::from(a as i16) * i32::from(b as i16);
    ((product + 0x4000) >> 15) as u16
}

fn dot_of_bytes(unsigned: u16, signed: u16) -> u16 {
    let product =
        |shift: u32| i16::from((unsigned >> shift) as u8) * i16::from((signed >> shift) as i8);
    product(0).saturating_add(product(8)) as u16
}

#[inline(always)]
fn shuffle_bytes(word: u32, indices: [u8; 4]) -> u32 {
    let bytes = word.to_le_bytes();
    u32::from_le_bytes(indices.map(|index| *bytes.get(usize::from(index)).unwrap_or(&0)))
}

#[inline(always)]
pub fn unary(op: Unary, a: u32) -> u32 {
    let x = f32::from_bits(a);
    match op {
        Unary::Abs => (a as i32).unsigned_abs(),
        Unary::Clz => a.leading_zeros(),
        Unary::Ctz => a.trailing_zeros(),
        Unary::Popcount => a.count_ones(),
        Unary::Bytes(indices) => shuffle_bytes(a, indices),
        Unary::Shr16(count) => halves(a, 0, |half, _| half >> count),
        Unary::Sqrt => float(x.sqrt(), [a]),
        Unary::Floor => float(x.floor(), [a]),
        Unary::Ceil => float(x.ceil(), [a]),
        Unary::Trunc => float(x.trunc(), [a]),
        Unary::RoundEven => float(x.round_ties_even(), [a]),
        Unary::FloatToInt => to_int(x.trunc()),
        Unary::RoundToInt => to_int(x.round_ties_even()),
        Unary::FloatToUint if x > -1.0 => x as u32,
        Unary::FloatToUint => u32::MAX,
        Unary::IntToFloat => (a as i32 as f32).to_bits(),
        Unary::UintToFloat => (a as f32).to_bits(),
        Unary::FloatToHalf => f16::from_f32(x).to_bits().into(),
        Unary::HalfToFloat => f16::from_bits(a as u16).to_f32().to_bits(),
    }
}

#[inline(always)]
pub fn binary(op: Binary, a: u32, b: u32) -> u32 {
    let x = f32::from_bits(a);
    let y = f32::from_bits(b);
    let first_if = |condition: bool| if condition { a } else { b };
    match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::UMulHigh => ((u64::from(a) * u64::from(b)) >> 32) as u32,
        Binary::UDiv => a.checked_div(b).unwrap_or(u32::MAX),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => a.wrapping_shl(b),
        Binary::Shr => a.wrapping_shr(b),
        Binary::Sar => (a as i32).wrapping_shr(b) as u32,
        Binary::SMin => (a as i32).min(b as i32) as u32,
        Binary::SMax => (a as i32).max(b as i32) as u32,
        Binary::UMin => a.min(b),
        Binary::UMax => a.max(b),
        Binary::FAdd => float(x + y, [a, b]),
        Binary::FSub => float(x - y, [a, b]),
        Binary::FMul => float(x * y, [a, b]),
        Binary::FDiv => float(x / y, [a, b]),
        Binary::FMin => first_if(x < y),
        Binary::FMax => first_if(x > y),
        Binary::Add16 => halves(a, b, u16::wrapping_add),
        Binary::Sub16 => halves(a, b, u16::wrapping_sub),
        Binary::MulRound16 => halves(a, b, mul_round),
        Binary::Dot8 => halves(a, b, dot_of_bytes),
    }
}

#[inline(always)]
pub fn compare(op: Compare, a: u32, b: u32) -> bool {
    let x = f32::from_bits(a);
    let y = f32::from_bits(b);
    match op {
        Compare::Eq => a == b,
        Compare::Ne => a != b,
        Compare::SLt => (a as i32) < b as i32,
        Compare::SLe => a as i32 <= b as i32,
        Compare::ULt => a < b,
        Compare::ULe => a <= b,
        Compare::FEq => x == y,
        Compare::FNe => x != y,
        Compare::FLt => x < y,
        Compare::FLe => x <= y,
    }
}

pub fn logic(op: Logic, a: bool, b: bool) -> bool {
    match op {
        Logic::And => a & b,
        Logic::Or => a | b,
        Logic::Xor => a ^ b,
        Logic::AndNot => a & !b,
    }
}

#[inline(always)]
pub fn fma(op: Fused, a: u32, b: u32, c: u32) -> u32 {
    let x = f32::from_bits(a);
    let y = f32::from_bits(b);
    let z = f32::from_bits(c);
    let result = match op {
        Fused::MulAdd => x.mul_add(y, z),
        Fused::MulSub => x.mul_add(y, -z),
        Fused::NegMulAdd => (-x).mul_add(y, z),
    };
    float(result, [a, b, c])
}

/// The bits of the result. `word` gives each of the `count` words of the operands, low before high.
#[inline(always)]
pub fn double(op: Double, count: usize, word: impl Fn(usize) -> u32) -> u64 {
    let mut operands = [0; 3];
    for (n, operand) in operands.iter_mut().enumerate().take(count / 2) {
        *operand = u64::from(word(2 * n)) | u64::from(word(2 * n + 1)) << 32;
    }
    let [x, y, z] = operands.map(f64::from_bits);
    let float = |result: f64| double_float(result, operands);
    let first_if = |condition: bool| if condition { operands[0] } else { operands[1] };
    match op {
        Double::Add => float(x + y),
        Double::Sub => float(x - y),
        Double::Mul => float(x * y),
        Double::Div => float(x / y),
        Double::Min => first_if(x < y),
        Double::Max => first_if(x > y),
        Double::MulAdd => float(x.mul_add(y, z)),
        Double::Sqrt => float(x.sqrt()),
        Double::Floor => float(x.floor()),
        Double::Ceil => float(x.ceil()),
        Double::Trunc => float(x.trunc()),
        Double::RoundEven => float(x.round_ties_even()),
    }
}

/// The word of a double that the field `high` of [`Op::Double`](super::Op::Double) names.
#[inline(always)]
pub fn word_of_double(bits: u64, high: bool) -> u32 {
    if high {
        (bits >> 32) as u32
    } else {
        bits as u32
    }
}

/// The word that an atomic operation leaves in place of `old`.
pub fn atomic(op: Atomic, old: u32, value: u32, comparator: u32) -> u32 {
    let op = match op {
        Atomic::CompareExchange if old != comparator => return old,
        Atomic::Exchange | Atomic::CompareExchange => return value,
        Atomic::Add => Binary::Add,
        Atomic::And => Binary::And,
        Atomic::Or => Binary::Or,
        Atomic::Xor => Binary::Xor,
        Atomic::SMin => Binary::SMin,
        Atomic::SMax => Binary::SMax,
        Atomic::UMin => Binary::UMin,
        Atomic::UMax => Binary::UMax,
    };
    binary(op, old, value)
}
