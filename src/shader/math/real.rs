//! Floats of 32 and 64 bits.

use super::{Math, Num};
use crate::jit::ir::{Binary, Double, Fused};
use crate::jit::{Builder, SIGN, Value};

const WIDE_INFINITY: u32 = (f64::INFINITY.to_bits() >> 32) as u32;

/// Operations on floats of one width.
#[derive(Clone, Copy)]
pub struct Reals<'a> {
    pub(super) math: &'a Math<'a>,
    pub b: &'a Builder,
    pub(super) wide: bool,
    /// Whether formulas may be fused or rearranged.
    pub contract: bool,
    /// Whether sums and products round toward zero, and not to the nearest float.
    pub(super) toward_zero: bool,
}

/// Methods that are one IR operation, for floats and for doubles.
macro_rules! arithmetic {
    ($($name:ident($($x:ident),*): $single:ident, $double:ident;)*) => {$(
        pub fn $name(self, $($x: Num),*) -> Num {
            if !self.wide {
                return self.b.$single($($x.low),*).into();
            }
            let [low, high] = self.b.double(Double::$double, &[$([$x.low, $x.high]),*]);
            Num { low, high }
        }
    )*};
}

impl Reals<'_> {
    arithmetic! {
        nearest_sum(x, y): fadd, Add;
        nearest_difference(x, y): fsub, Sub;
        nearest_product(x, y): fmul, Mul;
        over(x, y): fdiv, Div;
        nearest_fma(x, y, z): fma, MulAdd;
        sqrt(x): sqrt, Sqrt;
        floor(x): floor, Floor;
        ceil(x): ceil, Ceil;
        trunc(x): trunc, Trunc;
        round_even(x): round_even, RoundEven;
        least(x, y): fmin, Min;
        greatest(x, y): fmax, Max;
    }

    /// A word that compares with zero and with the high word of infinity as a double's magnitude does with those.
    fn rough_magnitude(self, x: Num) -> Value {
        self.b.or(self.b.fabs(x.high), self.b.umin(x.low, 1))
    }

    pub fn equal(self, x: Num, y: Num) -> Value {
        let b = self.b;
        if !self.wide {
            return b.feq(x.low, y.low);
        }
        let same = b.both(b.eq(x.low, y.low), b.eq(x.high, y.high));
        let zeros = b.eq(b.or(self.rough_magnitude(x), self.rough_magnitude(y)), 0);
        b.either(
            b.both(same, b.ule(self.rough_magnitude(x), WIDE_INFINITY)),
            zeros,
        )
    }

    pub fn less(self, x: Num, y: Num) -> Value {
        let b = self.b;
        if !self.wide {
            return b.flt(x.low, y.low);
        }
        // Denormals are kept, so numbers that differ never have a difference of zero.
        let difference = self.nearest_difference(x, y);
        b.both(
            b.slt(difference.high, 0),
            b.ult(b.sub(self.rough_magnitude(difference), 1), WIDE_INFINITY),
        )
    }

    pub fn less_or_equal(self, x: Num, y: Num) -> Value {
        if self.wide {
            self.b.either(self.less(x, y), self.equal(x, y))
        } else {
            self.b.fle(x.low, y.low)
        }
    }

    pub fn rounding_toward_zero(self) -> Self {
        Self {
            contract: false,
            toward_zero: true,
            ..self
        }
    }

    /// The next float toward zero, in the lanes where `x` was rounded away from it.
    fn undo_rounding(self, x: Num, went_away: Value) -> Num {
        let bits = self.math.ints(if self.wide { 64 } else { 32 });
        self.select(went_away, bits.minus(x, bits.constant(1)), x)
    }

    pub fn plus(self, x: Num, y: Num) -> Num {
        let sum = self.nearest_sum(x, y);
        if !self.toward_zero {
            return sum;
        }
        // Dekker's Fast2Sum: with the larger term first, these differences are exact.
        let swapped = self.less(self.abs(x), self.abs(y));
        let (large, small) = (self.select(swapped, y, x), self.select(swapped, x, y));
        let error = self.nearest_difference(small, self.nearest_difference(sum, large));
        self.undo_rounding(
            sum,
            self.less(
                self.nearest_product(error, self.sign(sum)),
                self.constant(0.0),
            ),
        )
    }

    pub fn minus(self, x: Num, y: Num) -> Num {
        if self.toward_zero {
            self.plus(x, self.negate(y))
        } else {
            self.nearest_difference(x, y)
        }
    }

    pub fn times(self, x: Num, y: Num) -> Num {
        let product = self.nearest_product(x, y);
        if !self.toward_zero {
            return product;
        }
        // An error too small for a float still leaves its sign.
        let error = self.nearest_fma(self.abs(x), self.abs(y), self.negate(self.abs(product)));
        self.undo_rounding(
            product,
            self.b
                .but_not(self.b.test(self.top(error), SIGN), self.is_nan(error)),
        )
    }

    pub fn fma(self, x: Num, y: Num, z: Num) -> Num {
        if self.toward_zero {
            self.plus(self.times(x, y), z)
        } else {
            self.nearest_fma(x, y, z)
        }
    }

    pub fn constant(self, value: f64) -> Num {
        if self.wide {
            self.math.wide_constant(value.to_bits())
        } else {
            self.b.constant(value as f32).into()
        }
    }

    pub fn select(self, condition: Value, yes: Num, no: Num) -> Num {
        self.math.select(condition, yes, no)
    }

    /// The word that holds the sign and the exponent.
    fn top(self, x: Num) -> Value {
        if self.wide { x.high } else { x.low }
    }

    fn with_top(self, x: Num, top: Value) -> Num {
        if self.wide {
            Num { high: top, ..x }
        } else {
            top.into()
        }
    }

    pub fn negate(self, x: Num) -> Num {
        self.with_top(x, self.b.fneg(self.top(x)))
    }

    pub fn abs(self, x: Num) -> Num {
        self.with_top(x, self.b.fabs(self.top(x)))
    }

    /// `x`, which must not be negative, with the sign of `sign`.
    fn with_sign(self, x: Num, sign: Num) -> Num {
        self.with_top(x, self.b.or(self.top(x), self.b.and(self.top(sign), SIGN)))
    }

    pub fn is_nan(self, x: Num) -> Value {
        self.b.not(self.equal(x, x))
    }

    pub fn is_infinite(self, x: Num) -> Value {
        self.equal(self.abs(x), self.constant(f64::INFINITY))
    }

    /// A product and a sum, fused if that is allowed.
    pub fn fuse(self, op: Fused, x: Num, y: Num, z: Num) -> Num {
        match op {
            _ if self.contract && !self.wide => self.b.fused(op, x.low, y.low, z.low).into(),
            Fused::MulAdd => self.plus(self.times(x, y), z),
            Fused::MulSub => self.minus(self.times(x, y), z),
            Fused::NegMulAdd => self.minus(z, self.times(x, y)),
        }
    }

    fn known(self, x: Num) -> Option<f32> {
        self.b
            .as_word(x.low)
            .filter(|_| !self.wide)
            .map(f32::from_bits)
    }

    /// Shaders expect `floor(x / y)` to be right for whole numbers, so of constants only fractions are inverted.
    pub fn quotient(self, x: Num, y: Num) -> Num {
        match self
            .known(y)
            .filter(|y| self.contract && y.is_normal() && y.fract() != 0.0)
        {
            Some(_) => self.times(x, self.reciprocal(y)),
            None => self.over(x, y),
        }
    }

    pub fn reciprocal(self, x: Num) -> Num {
        self.over(self.constant(1.0), x)
    }

    /// Ignores an operand that is NaN. Only `NMin` must, but GPUs do it for `FMin` too, and programs count on that.
    pub fn min(self, x: Num, y: Num) -> Num {
        self.ignoring_nan(x, y, Self::least)
    }

    /// Ignores an operand that is NaN.
    pub fn max(self, x: Num, y: Num) -> Num {
        self.ignoring_nan(x, y, Self::greatest)
    }

    /// `choose` gives its second operand if either is NaN. A constant goes second, where its check folds away.
    fn ignoring_nan(self, x: Num, y: Num, choose: fn(Self, Num, Num) -> Num) -> Num {
        let (x, y) = if self.b.as_word(x.low).is_some() {
            (y, x)
        } else {
            (x, y)
        };
        self.select(self.equal(y, y), choose(self, x, y), x)
    }

    /// `chosen` is the minimum or maximum of `x` and `y`. This makes -0 count as less than +0.
    pub fn order_zeros(self, chosen: Num, [x, y]: [Num; 2], is_minimum: bool) -> Num {
        let merged = self.b.binary(
            if is_minimum { Binary::Or } else { Binary::And },
            self.top(x),
            self.top(y),
        );
        self.select(self.equal(x, y), self.with_top(x, merged), chosen)
    }

    pub fn clamp(self, x: Num, low: Num, high: Num) -> Num {
        self.min(self.max(x, low), high)
    }

    pub fn sign(self, x: Num) -> Num {
        self.select(
            self.equal(x, self.constant(0.0)),
            x,
            self.with_sign(self.constant(1.0), x),
        )
    }

    pub fn fract(self, x: Num) -> Num {
        self.minus(x, self.floor(x))
    }

    /// The remainder with the sign of `y`.
    pub fn modulo(self, x: Num, y: Num) -> Num {
        let whole = self.floor(self.over(x, y));
        // Fusing could leave a result just outside its range, unless the product is exact anyway.
        let is_exact = self.known(y).is_some_and(|y| y.to_bits() << 9 == 0);
        Self {
            contract: self.contract && is_exact,
            ..self
        }
        .fuse(Fused::NegMulAdd, y, whole, x)
    }

    /// The remainder with the sign of `x`.
    pub fn remainder(self, x: Num, y: Num) -> Num {
        self.minus(x, self.times(y, self.trunc(self.over(x, y))))
    }

    /// Exact at both ends.
    pub fn mix(self, x: Num, y: Num, share: Num) -> Num {
        let kept = self.times(x, self.minus(self.constant(1.0), share));
        self.fuse(Fused::MulAdd, y, share, kept)
    }

    pub fn step(self, edge: Num, x: Num) -> Num {
        self.select(self.less(x, edge), self.constant(0.0), self.constant(1.0))
    }

    pub fn smooth_step(self, start: Num, end: Num, x: Num) -> Num {
        let share = self.quotient(self.minus(x, start), self.minus(end, start));
        let t = self.clamp(share, self.constant(0.0), self.constant(1.0));
        self.times(
            self.times(t, t),
            self.fuse(Fused::MulAdd, t, self.constant(-2.0), self.constant(3.0)),
        )
    }

    /// The fraction and the whole part, both with the sign of `x`.
    pub fn modf(self, x: Num) -> (Num, Num) {
        let whole = self.trunc(x);
        let fraction = self.select(
            self.equal(x, whole),
            self.constant(0.0),
            self.abs(self.minus(x, whole)),
        );
        (self.with_sign(fraction, x), whole)
    }

    /// The significand, from a half to one, and the exponent.
    pub fn frexp(self, x: Num) -> (Num, Value) {
        let b = self.b;
        let (shift, bias, smallest) = if self.wide {
            (20, 1022, f64::MIN_POSITIVE)
        } else {
            (23, 126, f32::MIN_POSITIVE.into())
        };
        let denormal = self.less(self.abs(x), self.constant(smallest));
        let normal = self.select(denormal, self.times(x, self.constant(2f64.powi(64))), x);
        let top = self.top(normal);
        let exponent = b.sub(
            b.shr(b.fabs(top), shift),
            b.select(denormal, bias + 64, bias),
        );
        let significand = self.with_top(
            normal,
            b.or(b.and(top, SIGN | ((1 << shift) - 1)), bias << shift),
        );
        let zero = self.equal(x, self.constant(0.0));
        (
            self.select(zero, x, significand),
            b.select(zero, 0, exponent),
        )
    }

    pub fn ldexp(self, x: Num, exponent: Value) -> Num {
        let b = self.b;
        let (shift, bias) = if self.wide { (20, 1023) } else { (23, 127) };
        // Three factors reach from the smallest denormal to the largest number.
        let (mut scaled, mut left) = (x, exponent);
        for _ in 0..3 {
            let step = b.sclamp(left, 1 - bias, bias);
            let factor = self.with_top(self.constant(0.0), b.shl(b.add(step, bias), shift));
            (scaled, left) = (self.times(scaled, factor), b.sub(left, step));
        }
        scaled
    }
}
