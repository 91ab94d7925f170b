//! The operations that each lane computes by itself. `S`, `U` and `F` mean signed, unsigned and float.

/// Word to word. `eval` defines each one to the bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// Of a signed integer. `i32::MIN` stays as it is.
    Abs,
    /// The counts of leading and of trailing zeros. Zero gives 32.
    Clz,
    Ctz,
    Popcount,
    /// Each byte of the result is the operand's byte with that index, or zero for [`Unary::ZERO_BYTE`].
    Bytes([u8; 4]),
    /// Shifts each 16-bit half right by a constant.
    Shr16(u8),
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
    /// Truncates. Out of range and NaN give `i32::MIN`.
    FloatToInt,
    /// Rounds to even. Out of range and NaN give `i32::MIN`.
    RoundToInt,
    /// Truncates. Out of range and NaN give `u32::MAX`.
    FloatToUint,
    IntToFloat,
    UintToFloat,
    /// Rounds to even, and gives the half's bits, zero-extended.
    FloatToHalf,
    /// Reads the low 16 bits.
    HalfToFloat,
}

impl Unary {
    /// The index in [`Unary::Bytes`] that gives a byte of zero.
    pub const ZERO_BYTE: u8 = 0x80;
}

/// Two words to one. `eval` defines each one to the bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    /// The high word of the unsigned 64-bit product.
    UMulHigh,
    /// Source form only. Division by zero gives `u32::MAX`.
    UDiv,
    And,
    Or,
    Xor,
    /// Shifts use the low five bits of their count.
    Shl,
    Shr,
    Sar,
    SMin,
    SMax,
    UMin,
    UMax,
    FAdd,
    FSub,
    FMul,
    FDiv,
    /// `if a < b { a } else { b }`, so a NaN gives the second operand.
    FMin,
    /// `if a > b { a } else { b }`, so a NaN gives the second operand.
    FMax,
    /// These work on each 16-bit half.
    Add16,
    Sub16,
    /// In each half, the signed `(a * b + 0x4000) >> 15`.
    MulRound16,
    /// In each half, the saturated sum of the first operand's unsigned bytes times the second's signed bytes.
    Dot8,
}

/// Operations on 64-bit floats. Each is like its namesake for words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Double {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    MulAdd,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundEven,
}

/// Two words to a Bool. Float comparisons are false for NaN, except `FNe`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Compare {
    Eq,
    Ne,
    SLt,
    SLe,
    ULt,
    ULe,
    FEq,
    FNe,
    FLt,
    FLe,
}

/// Two Bools to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Logic {
    And,
    Or,
    Xor,
    /// `a && !b`.
    AndNot,
}

/// Which term of `a * b + c` is negated. There is one rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fused {
    MulAdd,
    /// `a * b - c`.
    MulSub,
    /// `c - a * b`.
    NegMulAdd,
}
