//! Rules for arithmetic on words. Throughout, `c` is a constant.

use super::matching::{is_at_most, op_of, operands_of, with_constant};
use crate::jit::builder::state::Builder;
use crate::jit::ir::Binary::{
    Add, And, FAdd, FDiv, FMul, FSub, Mul, Or, SMax, SMin, Sar, Shl, Shr, Sub, UDiv, UMax, UMin,
    UMulHigh, Xor,
};
use crate::jit::ir::{Binary, Fused, Op, Unary, Value, eval};

const FLOAT_ONE: u32 = 1f32.to_bits();
const NEGATIVE_ZERO: u32 = (-0f32).to_bits();
const MANTISSA_MASK: u32 = (1 << 23) - 1;

pub fn unary(b: &Builder, op: Unary, x: Value) -> Option<Value> {
    match op {
        Unary::Bytes([0, 1, 2, 3]) | Unary::Shr16(0) => Some(x),
        Unary::Bytes(indices) => merge_byte_shuffles(b, indices, x),
        // It reads only the low half anyway.
        Unary::HalfToFloat => match with_constant(b, x, And)? {
            (unmasked, 0xffff) => Some(b.half_to_float(unmasked)),
            _ => None,
        },
        Unary::FloatToInt => merge_rounding_into_conversion(b, x),
        // The signed conversion is one instruction on every target.
        Unary::UintToFloat if b.bits(x).is_non_negative() => Some(b.int_to_float(x)),
        _ => None,
    }
}

fn merge_byte_shuffles(b: &Builder, outer: [u8; 4], x: Value) -> Option<Value> {
    let inner_op @ Op::Unary(Unary::Bytes(inner)) = op_of(b, x) else {
        return None;
    };
    let [source] = operands_of(b, x, inner_op)?;
    let merged = outer.map(|index| *inner.get(usize::from(index)).unwrap_or(&Unary::ZERO_BYTE));
    Some(b.unary(Unary::Bytes(merged), source))
}

fn merge_rounding_into_conversion(b: &Builder, x: Value) -> Option<Value> {
    if let Some([unrounded]) = operands_of(b, x, Op::Unary(Unary::Trunc)) {
        return Some(b.float_to_int(unrounded));
    }
    let [unrounded] = operands_of(b, x, Op::Unary(Unary::RoundEven))?;
    Some(b.round_to_int(unrounded))
}

pub fn binary(b: &Builder, op: Binary, x: Value, y: Value) -> Option<Value> {
    if let Some(c) = b.as_word(y) {
        return binary_with_constant(b, op, x, c);
    }
    if b.as_word(x).is_some_and(|c| commutes_with(op, c)) {
        return Some(b.binary(op, y, x));
    }
    match op {
        Sub | Xor if x == y => Some(b.constant(0)),
        And | Or | SMin | SMax | UMin | UMax if x == y => Some(x),
        Sub => remainder_by_power_of_two(b, x, y),
        _ => None,
    }
}

/// Whether `c op x` has the bits of `x op c`.
fn commutes_with(op: Binary, c: u32) -> bool {
    match op {
        Add | Mul | UMulHigh | And | Or | Xor | SMin | SMax | UMin | UMax => true,
        // Which of two NaNs survives depends on their order.
        FAdd | FMul => !f32::from_bits(c).is_nan(),
        _ => false,
    }
}

/// `x - (x >> n << n)` is the low `n` bits of `x`.
fn remainder_by_power_of_two(b: &Builder, x: Value, subtrahend: Value) -> Option<Value> {
    let (quotient, left_count) = with_constant(b, subtrahend, Shl)?;
    let (dividend, right_count) = with_constant(b, quotient, Shr)?;
    if dividend != x || left_count != right_count {
        return None;
    }
    Some(b.and(x, (1u32 << left_count) - 1))
}

/// The first rule that fits wins.
fn binary_with_constant(b: &Builder, op: Binary, x: Value, c: u32) -> Option<Value> {
    Some(match (op, c) {
        // The constant changes nothing, or decides the result.
        (Add | Sub | Or | Xor | Shl | Shr | Sar | FSub, 0) => x,
        (FMul, FLOAT_ONE) | (FAdd, NEGATIVE_ZERO) => x,
        (Mul | And | UMin, 0) | (Or, u32::MAX) => b.constant(c),
        (UDiv, 0) => b.constant(u32::MAX),

        // Canonical and cheaper forms.
        (Shl | Shr | Sar, 32..) => b.binary(op, x, c & 31),
        (Sub, _) => b.add(x, c.wrapping_neg()),
        (Mul, _) if c.is_power_of_two() => b.shl(x, c.ilog2()),
        (UDiv, _) if c.is_power_of_two() => b.shr(x, c.ilog2()),
        (FDiv, _) => b.fmul(x, exact_reciprocal(c)?),

        // The known bits of `x` decide.
        (And, _) if b.bits(x).possible() & !c == 0 => x,
        (And, _) if b.bits(x).possible() & c == 0 => b.constant(0),
        (UMin, _) if is_at_most(b, x, c) => x,
        (SMin, _) if c as i32 >= 0 && is_at_most(b, x, c) => x,
        (SMax, 0) if b.bits(x).is_non_negative() => x,
        (Shr, _) if is_at_most(b, x, (1 << c) - 1) => b.constant(0),
        (Sar, _) if b.bits(x).is_non_negative() => b.shr(x, c),

        // The constant merges with one inside `x`.
        (Shr, _) => merge_opposite_shifts(b, x, c)?,
        (Add | And | Or | Xor, _) => reassociate(b, op, x, c)?,
        (Mul | Shl, _) => scale(b, op, x, c)?,
        _ => return None,
    })
}

/// The reciprocal of a float that is a power of two, if neither of them is denormal.
fn exact_reciprocal(bits: u32) -> Option<f32> {
    let divisor = f32::from_bits(bits);
    let reciprocal = divisor.recip();
    let is_exact = bits & MANTISSA_MASK == 0 && divisor.is_normal() && reciprocal.is_normal();
    is_exact.then_some(reciprocal)
}

/// `y << left >> right` is one shift, if the first loses no bits.
fn merge_opposite_shifts(b: &Builder, x: Value, right: u32) -> Option<Value> {
    let (y, left) = with_constant(b, x, Shl)?;
    if !is_at_most(b, y, u32::MAX >> left) {
        return None;
    }
    Some(if left >= right {
        b.shl(y, left - right)
    } else {
        b.shr(y, right - left)
    })
}

/// `(y op inner) op c` is `y op (inner op c)`.
fn reassociate(b: &Builder, op: Binary, x: Value, c: u32) -> Option<Value> {
    let (y, inner) = with_constant(b, x, op)?;
    Some(b.binary(op, y, eval::binary(op, inner, c)))
}

/// `x * c` or `x << c`, where `x` has a constant term or factor.
fn scale(b: &Builder, op: Binary, x: Value, c: u32) -> Option<Value> {
    // A term moves outwards, so that `a[i]` and `a[i + 1]` share their product.
    if let Some((y, term)) = with_constant(b, x, Add) {
        let scaled = b.binary(op, y, c);
        return Some(b.add(scaled, eval::binary(op, term, c)));
    }
    let (y, inner_factor) = match with_constant(b, x, Shl) {
        Some((y, count)) => (y, 1 << count),
        None => with_constant(b, x, Mul)?,
    };
    let outer_factor = eval::binary(op, 1, c);
    Some(b.mul(y, inner_factor.wrapping_mul(outer_factor)))
}

pub fn fma(b: &Builder, op: Fused, x: Value, y: Value, z: Value) -> Option<Value> {
    let product = match (b.as_word(x), b.as_word(y)) {
        (_, Some(FLOAT_ONE)) => x,
        // A constant goes second, since only the second factor can be an operand in memory.
        (Some(c), None) if commutes_with(FMul, c) => return Some(b.fused(op, y, x, z)),
        (Some(FLOAT_ONE), _) => y,
        _ => return None,
    };
    match op {
        Fused::MulAdd => Some(b.fadd(product, z)),
        Fused::MulSub => Some(b.fsub(product, z)),
        Fused::NegMulAdd => None,
    }
}
