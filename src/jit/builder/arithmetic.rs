//! Methods for what each lane computes by itself.

use super::operand::Operand;
use super::state::Builder;
use crate::jit::ir::{Binary, Compare, Double, Fused, Logic, Op, Type, Unary, Value};

/// The sign bit of a word.
pub const SIGN: u32 = 1 << 31;

/// Defines `method(a)` for each row `method => Operation`.
macro_rules! unary_methods {
    ($($method:ident => $op:ident,)*) => {$(
        pub fn $method(&self, a: impl Operand) -> Value {
            self.unary(Unary::$op, a)
        }
    )*};
}

/// Defines `method(a, b)` for each row `method => Operation`, as a call to the method that takes any such operation.
macro_rules! two_operand_methods {
    (through $general:ident, $kind:ident: $($method:ident => $op:ident,)*) => {$(
        pub fn $method(&self, a: impl Operand, b: impl Operand) -> Value {
            self.$general($kind::$op, a, b)
        }
    )*};
}

/// The IR has no "greater than", so `a > b` is `b < a`.
macro_rules! swapped_comparisons {
    ($($method:ident => $op:ident,)*) => {$(
        pub fn $method(&self, a: impl Operand, b: impl Operand) -> Value {
            self.compare(Compare::$op, b, a)
        }
    )*};
}

impl Builder {
    pub fn constant(&self, literal: impl Operand) -> Value {
        literal.value(self)
    }

    pub fn unary(&self, op: Unary, a: impl Operand) -> Value {
        self.emit(Op::Unary(op), Type::Word, &[a.value(self)])
    }

    pub fn binary(&self, op: Binary, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Binary(op), Type::Word, &[a.value(self), b.value(self)])
    }

    pub fn compare(&self, op: Compare, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Compare(op), Type::Bool, &[a.value(self), b.value(self)])
    }

    pub fn logic(&self, op: Logic, a: impl Operand, b: impl Operand) -> Value {
        self.emit(Op::Logic(op), Type::Bool, &[a.value(self), b.value(self)])
    }

    pub fn fused(&self, op: Fused, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        let operands = [a.value(self), b.value(self), c.value(self)];
        self.emit(Op::Fma(op), Type::Word, &operands)
    }

    /// The operands and the result are each a low and a high word.
    pub fn double(&self, op: Double, operands: &[[Value; 2]]) -> [Value; 2] {
        let words = operands.as_flattened();
        let low = self.emit(Op::Double { op, high: false }, Type::Word, words);
        let high = self.emit(Op::Double { op, high: true }, Type::Word, words);
        [low, high]
    }

    unary_methods! {
        abs => Abs,
        clz => Clz,
        ctz => Ctz,
        popcount => Popcount,
        sqrt => Sqrt,
        floor => Floor,
        ceil => Ceil,
        trunc => Trunc,
        round_even => RoundEven,
        float_to_int => FloatToInt,
        round_to_int => RoundToInt,
        float_to_uint => FloatToUint,
        int_to_float => IntToFloat,
        uint_to_float => UintToFloat,
        float_to_half => FloatToHalf,
        half_to_float => HalfToFloat,
    }

    two_operand_methods! {
        through binary, Binary:
        add => Add,
        sub => Sub,
        mul => Mul,
        umul_high => UMulHigh,
        udiv => UDiv,
        and => And,
        or => Or,
        xor => Xor,
        shl => Shl,
        shr => Shr,
        sar => Sar,
        smin => SMin,
        smax => SMax,
        umin => UMin,
        umax => UMax,
        fadd => FAdd,
        fsub => FSub,
        fmul => FMul,
        fdiv => FDiv,
        fmin => FMin,
        fmax => FMax,
    }

    two_operand_methods! {
        through compare, Compare:
        eq => Eq,
        ne => Ne,
        slt => SLt,
        sle => SLe,
        ult => ULt,
        ule => ULe,
        feq => FEq,
        fne => FNe,
        flt => FLt,
        fle => FLe,
    }

    swapped_comparisons! {
        sgt => SLt,
        sge => SLe,
        ugt => ULt,
        uge => ULe,
        fgt => FLt,
        fge => FLe,
    }

    // `and`, `or` and `xor` are for words, and these are for Bools.
    two_operand_methods! {
        through logic, Logic:
        both => And,
        either => Or,
        differ => Xor,
        but_not => AndNot,
    }

    pub fn not(&self, a: Value) -> Value {
        self.emit(Op::Not, Type::Bool, &[a])
    }

    /// `a * b + c`, rounded once.
    pub fn fma(&self, a: impl Operand, b: impl Operand, c: impl Operand) -> Value {
        self.fused(Fused::MulAdd, a, b, c)
    }

    /// Evaluates by Horner's rule. The coefficients start with the constant term.
    pub fn polynomial<const N: usize>(&self, x: Value, coefficients: [f32; N]) -> Value {
        let mut sum = self.constant(coefficients[N - 1]);
        for &coefficient in coefficients[..N - 1].iter().rev() {
            sum = self.fma(sum, x, coefficient);
        }
        sum
    }

    pub fn select(&self, condition: Value, yes: impl Operand, no: impl Operand) -> Value {
        let yes = yes.value(self);
        let no = no.value(self);
        self.emit(Op::Select, self.type_of(yes), &[condition, yes, no])
    }

    pub fn fneg(&self, a: Value) -> Value {
        self.xor(a, SIGN)
    }

    pub fn fabs(&self, a: Value) -> Value {
        self.and(a, !SIGN)
    }

    /// NaN gives `low`.
    pub fn fclamp(&self, a: Value, low: impl Operand, high: impl Operand) -> Value {
        self.fmin(self.fmax(a, low), high)
    }

    pub fn sclamp(&self, a: Value, low: impl Operand, high: impl Operand) -> Value {
        self.smin(self.smax(a, low), high)
    }

    pub fn urem(&self, a: Value, divisor: impl Operand) -> Value {
        let quotient = self.udiv(a, divisor);
        self.sub(a, self.mul(quotient, divisor))
    }

    /// Whether `a` has any of `bits` set.
    pub fn test(&self, a: Value, bits: impl Operand) -> Value {
        self.ne(self.and(a, bits), 0)
    }

    /// The `count` bits (1 to 32) of `a` from bit `first`, zero-extended.
    pub fn field(&self, a: Value, first: u32, count: u32) -> Value {
        let low = self.shr(a, first);
        if first + count >= 32 {
            low
        } else {
            self.and(low, (1u32 << count) - 1)
        }
    }

    /// The `count` bits (1 to 32) of `a` from bit `first`, sign-extended.
    pub fn signed_field(&self, a: Value, first: u32, count: u32) -> Value {
        let at_the_top = self.shl(a, 32 - first - count);
        self.sar(at_the_top, 32 - count)
    }
}
