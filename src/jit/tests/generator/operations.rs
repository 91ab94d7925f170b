//! The lists of operations that the tests choose from.

use crate::jit::ir::{Atomic, Binary, Compare, Fused, Unary};

pub const UNARY: [Unary; 20] = [
    Unary::Abs,
    Unary::Clz,
    Unary::Ctz,
    Unary::Popcount,
    Unary::Bytes([2, 0x80, 0, 3]),
    Unary::Bytes([1, 0x80, 0x80, 0x80]),
    Unary::Shr16(3),
    Unary::Shr16(8),
    Unary::Sqrt,
    Unary::Floor,
    Unary::Ceil,
    Unary::Trunc,
    Unary::RoundEven,
    Unary::FloatToInt,
    Unary::RoundToInt,
    Unary::FloatToUint,
    Unary::IntToFloat,
    Unary::UintToFloat,
    Unary::FloatToHalf,
    Unary::HalfToFloat,
];

/// The three lists below are prefixes of this one.
pub const BINARY: [Binary; 25] = [
    Binary::Add,
    Binary::Sub,
    Binary::Mul,
    Binary::And,
    Binary::Or,
    Binary::Xor,
    Binary::Shl,
    Binary::Shr,
    Binary::Sar,
    Binary::SMin,
    Binary::SMax,
    Binary::UMin,
    Binary::UMax,
    Binary::UMulHigh,
    Binary::UDiv,
    Binary::FAdd,
    Binary::FSub,
    Binary::FMul,
    Binary::FDiv,
    Binary::FMin,
    Binary::FMax,
    Binary::Add16,
    Binary::Sub16,
    Binary::MulRound16,
    Binary::Dot8,
];

/// Those that make addresses: `Add` to `Sar`.
pub const ADDRESS_BINARY: &[Binary] = BINARY.split_at(9).0;
/// Those, and the minima and maxima.
pub const SIMPLE_INTEGER_BINARY: &[Binary] = BINARY.split_at(13).0;
/// All that work on 32-bit integers.
pub const INTEGER_BINARY: &[Binary] = BINARY.split_at(15).0;

pub const COMPARE: [Compare; 10] = [
    Compare::Eq,
    Compare::Ne,
    Compare::SLt,
    Compare::SLe,
    Compare::ULt,
    Compare::ULe,
    Compare::FEq,
    Compare::FNe,
    Compare::FLt,
    Compare::FLe,
];

pub const FUSED: [Fused; 3] = [Fused::MulAdd, Fused::MulSub, Fused::NegMulAdd];

pub const ATOMIC: [Atomic; 10] = [
    Atomic::Add,
    Atomic::And,
    Atomic::Or,
    Atomic::Xor,
    Atomic::SMin,
    Atomic::SMax,
    Atomic::UMin,
    Atomic::UMax,
    Atomic::Exchange,
    Atomic::CompareExchange,
];
