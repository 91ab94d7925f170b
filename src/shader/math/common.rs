//! What GLSL calls the common functions, on floats of 32 and 64 bits.

use super::float::Floats;
use super::float_layout::SINGLE;
use super::number::Num;
use crate::jit::Value;
use crate::jit::ir::{Binary, Fused};

impl Floats<'_> {
    /// Ignores an operand that is NaN. Only `NMin` must, but GPUs do it for `FMin` too, and programs count on that.
    pub fn min(self, x: Num, y: Num) -> Num {
        self.ignoring_nan(x, y, Self::min_or_second)
    }

    /// Ignores an operand that is NaN.
    pub fn max(self, x: Num, y: Num) -> Num {
        self.ignoring_nan(x, y, Self::max_or_second)
    }

    /// `choose` gives its second operand if either is NaN, so only that one needs a check.
    fn ignoring_nan(self, mut x: Num, mut y: Num, choose: fn(Self, Num, Num) -> Num) -> Num {
        // A constant goes second, where its check folds away.
        if self.b.as_word(x.low).is_some() {
            std::mem::swap(&mut x, &mut y);
        }
        let y_is_number = self.equal(y, y);
        self.select(y_is_number, choose(self, x, y), x)
    }

    /// `chosen` is the minimum or maximum of `x` and `y`. This makes -0 count as less than +0.
    pub fn order_zeros(self, chosen: Num, [x, y]: [Num; 2], is_minimum: bool) -> Num {
        // Equal numbers differ at most in the sign of zero.
        let merge = if is_minimum { Binary::Or } else { Binary::And };
        let merged = self.b.binary(merge, self.top_word(x), self.top_word(y));
        self.select(self.equal(x, y), self.with_top_word(x, merged), chosen)
    }

    pub fn clamp(self, x: Num, low: Num, high: Num) -> Num {
        self.min(self.max(x, low), high)
    }

    pub fn fract(self, x: Num) -> Num {
        self.sub(x, self.floor(x))
    }

    /// The remainder with the sign of `y`.
    pub fn modulo(self, x: Num, y: Num) -> Num {
        let quotient = self.floor(self.div_to_nearest(x, y));
        // Fusing could leave a result just outside its range, unless the product is exact anyway.
        let is_power_of_two = |y: f32| y.to_bits() & SINGLE.mantissa_mask() == 0;
        let reals = if self.as_single_constant(y).is_some_and(is_power_of_two) {
            self
        } else {
            self.without_contraction()
        };
        reals.fuse(Fused::NegMulAdd, y, quotient, x)
    }

    /// The remainder with the sign of `x`.
    pub fn remainder(self, x: Num, y: Num) -> Num {
        let quotient = self.trunc(self.div_to_nearest(x, y));
        self.sub(x, self.mul(y, quotient))
    }

    /// Exact at both ends.
    pub fn mix(self, x: Num, y: Num, weight: Num) -> Num {
        let from_x = self.mul(x, self.sub(self.constant(1.0), weight));
        self.fuse(Fused::MulAdd, y, weight, from_x)
    }

    pub fn step(self, edge: Num, x: Num) -> Num {
        self.select(self.less(x, edge), self.constant(0.0), self.constant(1.0))
    }

    /// `t * t * (3 - 2 * t)`, where `t` goes from 0 at `start` to 1 at `end`.
    pub fn smooth_step(self, start: Num, end: Num, x: Num) -> Num {
        let unclamped = self.div(self.sub(x, start), self.sub(end, start));
        let t = self.clamp(unclamped, self.constant(0.0), self.constant(1.0));
        let square = self.mul(t, t);
        let factor = self.fuse(Fused::MulAdd, t, self.constant(-2.0), self.constant(3.0));
        self.mul(square, factor)
    }

    /// The fraction and the whole part, both with the sign of `x`.
    pub fn modf(self, x: Num) -> (Num, Num) {
        let whole = self.trunc(x);
        // For an infinity, the difference would be NaN.
        let is_whole = self.equal(x, whole);
        let zero = self.constant(0.0);
        let fraction = self.select(is_whole, zero, self.abs(self.sub(x, whole)));
        (self.with_sign(fraction, x), whole)
    }

    /// The significand, from a half to one, and the exponent.
    pub fn frexp(self, x: Num) -> (Num, Value) {
        /// Two to this power makes every denormal normal.
        const BOOST: u32 = 64;
        let b = self.b;
        let layout = self.layout();
        // The exponent field of the numbers from a half to one.
        let bias = layout.bias - 1;
        let least_normal = if self.is_double {
            f64::MIN_POSITIVE
        } else {
            f32::MIN_POSITIVE.into()
        };

        let is_denormal = self.less(self.abs(x), self.constant(least_normal));
        let boosted = self.mul(x, self.constant(2f64.powi(BOOST as i32)));
        let normal = self.select(is_denormal, boosted, x);

        let top = self.top_word(normal);
        let exponent_field = b.shr(b.fabs(top), layout.exponent_shift);
        let exponent = b.sub(exponent_field, b.select(is_denormal, bias + BOOST, bias));
        let without_exponent = b.and(top, !layout.exponent_mask());
        let new_top = b.or(without_exponent, bias << layout.exponent_shift);
        let significand = self.with_top_word(normal, new_top);

        let is_zero = self.equal(x, self.constant(0.0));
        (
            self.select(is_zero, x, significand),
            b.select(is_zero, 0, exponent),
        )
    }

    /// `x * 2^exponent`.
    pub fn ldexp(self, x: Num, exponent: Value) -> Num {
        let b = self.b;
        let layout = self.layout();
        let bias = layout.bias as i32;
        let mut scaled = x;
        let mut remaining = exponent;
        // Each factor is a normal power of two. Three reach from the smallest denormal to the largest number.
        for _ in 0..3 {
            let step = b.sclamp(remaining, 1 - bias, bias);
            let zero = self.constant(0.0);
            let factor = self.with_top_word(zero, b.shl(b.add(step, bias), layout.exponent_shift));
            scaled = self.mul(scaled, factor);
            remaining = b.sub(remaining, step);
        }
        scaled
    }
}
