//! Arithmetic and comparisons on floats of 32 and 64 bits.
//!
//! The IR rounds only to nearest. To round toward zero, an operation also computes the exact error of its result, and
//! steps back by one float where that shows that it was rounded away from zero.

use super::float_layout::{DOUBLE, FloatLayout, SINGLE};
use super::number::{Math, Num};
use crate::jit::ir::{Double, Fused};
use crate::jit::{Builder, SIGN, Value};

const INFINITY_HIGH_WORD: u32 = DOUBLE.exponent_mask();

/// Operations on floats of one width.
#[derive(Clone, Copy)]
pub struct Floats<'a> {
    math: &'a Math<'a>,
    pub b: &'a Builder,
    pub(super) is_double: bool,
    /// Whether formulas may be fused or rearranged.
    pub contract: bool,
    /// Whether sums and products round toward zero, and not to the nearest float.
    toward_zero: bool,
}

impl Math<'_> {
    /// Floats of 64 bits if `bits` says so. Halves are computed as floats of 32 bits.
    pub fn floats(&self, bits: u32, contract: bool) -> Floats<'_> {
        Floats {
            math: self,
            b: self.b,
            is_double: bits == 64,
            contract,
            toward_zero: false,
        }
    }
}

/// Defines methods that are one IR operation. Each names the builder's method for singles, and the [`Double`].
macro_rules! single_operations {
    ($($visibility:vis $name:ident($($x:ident),*): $single:ident, $double:ident;)*) => {$(
        $visibility fn $name(self, $($x: Num),*) -> Num {
            if self.is_double {
                Num::from_words(self.b.double(Double::$double, &[$($x.to_words()),*]))
            } else {
                self.b.$single($($x.low),*).into()
            }
        }
    )*};
}

/// Constants, and the bits of a float.
impl Floats<'_> {
    pub fn rounding_toward_zero(self) -> Self {
        Self {
            contract: false,
            toward_zero: true,
            ..self
        }
    }

    pub(super) fn without_contraction(self) -> Self {
        Self {
            contract: false,
            ..self
        }
    }

    pub fn constant(self, value: f64) -> Num {
        if self.is_double {
            self.math.wide_constant(value.to_bits())
        } else {
            self.b.constant(value as f32).into()
        }
    }

    /// The value of `x`, if it is a constant and not a double.
    pub(super) fn as_single_constant(self, x: Num) -> Option<f32> {
        if self.is_double {
            return None;
        }
        self.b.as_word(x.low).map(f32::from_bits)
    }

    pub fn select(self, condition: Value, yes: Num, no: Num) -> Num {
        self.math.select(condition, yes, no)
    }

    pub(super) fn layout(self) -> FloatLayout {
        if self.is_double { DOUBLE } else { SINGLE }
    }

    /// The word that holds the sign and the exponent.
    pub(super) fn top_word(self, x: Num) -> Value {
        if self.is_double { x.high } else { x.low }
    }

    pub(super) fn with_top_word(self, x: Num, top: Value) -> Num {
        if self.is_double {
            Num { high: top, ..x }
        } else {
            top.into()
        }
    }

    pub fn negate(self, x: Num) -> Num {
        self.with_top_word(x, self.b.fneg(self.top_word(x)))
    }

    pub fn abs(self, x: Num) -> Num {
        self.with_top_word(x, self.b.fabs(self.top_word(x)))
    }

    /// `magnitude`, which must not be negative, with the sign of `sign`.
    pub(super) fn with_sign(self, magnitude: Num, sign: Num) -> Num {
        let sign_bit = self.b.and(self.top_word(sign), SIGN);
        self.with_top_word(magnitude, self.b.or(self.top_word(magnitude), sign_bit))
    }

    /// -1, 1, or a zero as it is.
    pub fn sign(self, x: Num) -> Num {
        let is_zero = self.equal(x, self.constant(0.0));
        self.select(is_zero, x, self.with_sign(self.constant(1.0), x))
    }
}

/// Comparisons. The IR has none for doubles, so those look at the bits.
impl Floats<'_> {
    /// A word that compares with zero and with the high word of infinity as a double's magnitude does with those.
    fn sticky_magnitude(self, x: Num) -> Value {
        self.b.or(self.b.fabs(x.high), self.b.umin(x.low, 1))
    }

    pub fn equal(self, x: Num, y: Num) -> Value {
        let b = self.b;
        if !self.is_double {
            return b.feq(x.low, y.low);
        }
        let same_bits = b.both(b.eq(x.low, y.low), b.eq(x.high, y.high));
        let x_magnitude = self.sticky_magnitude(x);
        let both_zero = b.eq(b.or(x_magnitude, self.sticky_magnitude(y)), 0);
        let is_number = b.ule(x_magnitude, INFINITY_HIGH_WORD);
        b.either(b.both(same_bits, is_number), both_zero)
    }

    pub fn less(self, x: Num, y: Num) -> Value {
        let b = self.b;
        if !self.is_double {
            return b.flt(x.low, y.low);
        }
        // Denormals are kept, so numbers that differ never have a difference of zero.
        let difference = self.sub_to_nearest(x, y);
        let has_sign_bit = b.slt(difference.high, 0);
        // One less than zero wraps around, so one comparison rules out both zero and NaN.
        let one_less = b.sub(self.sticky_magnitude(difference), 1);
        b.both(has_sign_bit, b.ult(one_less, INFINITY_HIGH_WORD))
    }

    pub fn less_or_equal(self, x: Num, y: Num) -> Value {
        if self.is_double {
            self.b.either(self.less(x, y), self.equal(x, y))
        } else {
            self.b.fle(x.low, y.low)
        }
    }

    pub fn is_nan(self, x: Num) -> Value {
        self.b.not(self.equal(x, x))
    }

    pub fn is_infinite(self, x: Num) -> Value {
        self.equal(self.abs(x), self.constant(f64::INFINITY))
    }
}

/// Arithmetic.
impl Floats<'_> {
    single_operations! {
        add_to_nearest(x, y): fadd, Add;
        sub_to_nearest(x, y): fsub, Sub;
        mul_to_nearest(x, y): fmul, Mul;
        fma_to_nearest(x, y, z): fma, MulAdd;
        pub(super) div_to_nearest(x, y): fdiv, Div;
        pub(super) min_or_second(x, y): fmin, Min;
        pub(super) max_or_second(x, y): fmax, Max;
        pub sqrt(x): sqrt, Sqrt;
        pub floor(x): floor, Floor;
        pub ceil(x): ceil, Ceil;
        pub trunc(x): trunc, Trunc;
        pub round_even(x): round_even, RoundEven;
    }

    pub fn add(self, x: Num, y: Num) -> Num {
        let sum = self.add_to_nearest(x, y);
        if !self.toward_zero {
            return sum;
        }
        // Dekker's Fast2Sum: with the larger term first, these differences are exact.
        let y_is_larger = self.less(self.abs(x), self.abs(y));
        let larger = self.select(y_is_larger, y, x);
        let smaller = self.select(y_is_larger, x, y);
        let error = self.sub_to_nearest(smaller, self.sub_to_nearest(sum, larger));
        let error_in_magnitude = self.mul_to_nearest(error, self.sign(sum));
        let rounded_away = self.less(error_in_magnitude, self.constant(0.0));
        self.step_toward_zero(sum, rounded_away)
    }

    pub fn sub(self, x: Num, y: Num) -> Num {
        if self.toward_zero {
            self.add(x, self.negate(y))
        } else {
            self.sub_to_nearest(x, y)
        }
    }

    pub fn mul(self, x: Num, y: Num) -> Num {
        let product = self.mul_to_nearest(x, y);
        if !self.toward_zero {
            return product;
        }
        let error = self.fma_to_nearest(self.abs(x), self.abs(y), self.negate(self.abs(product)));
        // An error too small for a float still leaves its sign.
        let has_sign_bit = self.b.test(self.top_word(error), SIGN);
        let rounded_away = self.b.but_not(has_sign_bit, self.is_nan(error));
        self.step_toward_zero(product, rounded_away)
    }

    /// The next float toward zero where the condition holds, and `x` elsewhere.
    fn step_toward_zero(self, x: Num, condition: Value) -> Num {
        let ints = self.math.ints(if self.is_double { 64 } else { 32 });
        self.select(condition, ints.sub(x, ints.constant(1)), x)
    }

    /// The shader's own `fma`, which is fused unless it rounds toward zero.
    pub fn fma(self, x: Num, y: Num, z: Num) -> Num {
        if self.toward_zero {
            self.add(self.mul(x, y), z)
        } else {
            self.fma_to_nearest(x, y, z)
        }
    }

    /// A product and a sum, fused if that is allowed.
    pub fn fuse(self, op: Fused, x: Num, y: Num, z: Num) -> Num {
        if self.contract && !self.is_double {
            return self.b.fused(op, x.low, y.low, z.low).into();
        }
        let product = self.mul(x, y);
        match op {
            Fused::MulAdd => self.add(product, z),
            Fused::MulSub => self.sub(product, z),
            Fused::NegMulAdd => self.sub(z, product),
        }
    }

    /// Shaders expect `floor(x / y)` to be right for whole numbers, so of constants only fractions are inverted.
    pub fn div(self, x: Num, y: Num) -> Num {
        let is_fraction = |y: f32| y.is_normal() && y.fract() != 0.0;
        if self.contract && self.as_single_constant(y).is_some_and(is_fraction) {
            self.mul(x, self.reciprocal(y))
        } else {
            self.div_to_nearest(x, y)
        }
    }

    pub fn reciprocal(self, x: Num) -> Num {
        self.div_to_nearest(self.constant(1.0), x)
    }
}
