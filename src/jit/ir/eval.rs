//! What each arithmetic operation means for one lane. The constant folder and the interpreter share it.

use half::f16;

use super::{Atomic, Binary, Compare, Double, Fused, Logic, Unary};

const TWO_TO_31: f32 = 2_147_483_648.0;
const QUIET: u32 = 1 << 22;
const DEFAULT_NAN: u32 = 0xffc0_0000;

/// Rust leaves open which NaN an operation gives. This is x86's rule: the first among the operands, made quiet.
#[inline(always)]
fn float<const N: usize>(result: f32, operands: [u32; N]) -> u32 {
    let pick = |later, bits: u32| {
        if f32::from_bits(bits).is_nan() {
            bits | QUIET
        } else {
            later
        }
    };
    if result.is_nan() {
        operands.into_iter().rfold(DEFAULT_NAN, pick)
    } else {
        result.to_bits()
    }
}

fn to_int(whole: f32) -> u32 {
    if (-TWO_TO_31..TWO_TO_31).contains(&whole) {
        whole as i32 as u32
    } else {
        i32::MIN as u32
    }
}

fn halves(a: u32, b: u32, each: impl Fn(u16, u16) -> u16) -> u32 {
    u32::from(each(a as u16, b as u16)) | u32::from(each((a >> 16) as u16, (b >> 16) as u16)) << 16
}

fn signed_product(a: u16, b: u16) -> i32 {
    i32::from(a as i16) * i32::from(b as i16)
}

#[inline(always)]
pub fn unary(op: Unary, a: u32) -> u32 {
    let x = f32::from_bits(a);
    match op {
        Unary::Abs => (a as i32).unsigned_abs(),
        Unary::Clz => a.leading_zeros(),
        Unary::Ctz => a.trailing_zeros(),
        Unary::Popcount => a.count_ones(),
        Unary::Bytes(from) => {
            u32::from_le_bytes(from.map(|n| *a.to_le_bytes().get(usize::from(n)).unwrap_or(&0)))
        }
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
    let (x, y) = (f32::from_bits(a), f32::from_bits(b));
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
        Binary::MulRound16 => halves(a, b, |a, b| ((signed_product(a, b) + 0x4000) >> 15) as u16),
        Binary::Dot8 => halves(a, b, |a, b| {
            let product =
                |shift: u32| i16::from((a >> shift) as u8) * i16::from((b >> shift) as i8);
            product(0).saturating_add(product(8)) as u16
        }),
    }
}

#[inline(always)]
pub fn compare(op: Compare, a: u32, b: u32) -> bool {
    let (x, y) = (f32::from_bits(a), f32::from_bits(b));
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
    let (x, y, z) = (f32::from_bits(a), f32::from_bits(b), f32::from_bits(c));
    let result = match op {
        Fused::MulAdd => x.mul_add(y, z),
        Fused::MulSub => x.mul_add(y, -z),
        Fused::NegMulAdd => (-x).mul_add(y, z),
    };
    float(result, [a, b, c])
}

/// One word of the result. `word` gives each of the `count` words of the operands.
#[inline(always)]
pub fn double(op: Double, high: bool, count: usize, word: impl Fn(usize) -> u32) -> u32 {
    let bits = [0, 2, 4].map(|n| {
        if n < count {
            u64::from(word(n)) | u64::from(word(n + 1)) << 32
        } else {
            0
        }
    });
    let [x, y, z] = bits.map(f64::from_bits);
    let float = |result: f64| {
        let pick = |later, bits: u64| {
            if f64::from_bits(bits).is_nan() {
                bits | 1 << 51
            } else {
                later
            }
        };
        if result.is_nan() {
            bits.into_iter().rfold(0xfff8 << 48, pick)
        } else {
            result.to_bits()
        }
    };
    let result = match op {
        Double::Add => float(x + y),
        Double::Sub => float(x - y),
        Double::Mul => float(x * y),
        Double::Div => float(x / y),
        Double::Min => {
            if x < y {
                bits[0]
            } else {
                bits[1]
            }
        }
        Double::Max => {
            if x > y {
                bits[0]
            } else {
                bits[1]
            }
        }
        Double::MulAdd => float(x.mul_add(y, z)),
        Double::Sqrt => float(x.sqrt()),
        Double::Floor => float(x.floor()),
        Double::Ceil => float(x.ceil()),
        Double::Trunc => float(x.trunc()),
        Double::RoundEven => float(x.round_ties_even()),
    };
    (result >> if high { 32 } else { 0 }) as u32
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
