//! Arithmetic and comparisons on integers of 8, 16, 32 and 64 bits.
//!
//! An integer has no sign of its own: each operation says how it reads the bits. A narrow one is computed in a whole
//! word and then cut to its width, and one of 64 bits is computed a word at a time.

use super::host::host;
use super::number::{Math, Num};
use crate::jit::{Builder, SIGN, Value};

/// Operations on integers of one width.
#[derive(Clone, Copy)]
pub struct Ints<'a> {
    pub(super) math: &'a Math<'a>,
    pub b: &'a Builder,
    pub bits: u32,
}

impl Math<'_> {
    pub fn ints(&self, bits: u32) -> Ints<'_> {
        Ints {
            math: self,
            b: self.b,
            bits,
        }
    }
}

/// Widths and constants.
impl Ints<'_> {
    pub(super) fn is_wide(self) -> bool {
        self.bits == 64
    }

    pub fn constant(self, value: i64) -> Num {
        self.truncate(self.math.wide_constant(value as u64))
    }

    /// The largest number of this width.
    pub fn max_value(self, signed: bool) -> Num {
        let value_bits = if signed { self.bits - 1 } else { self.bits };
        self.constant((u64::MAX >> (64 - value_bits)) as i64)
    }

    /// Drops the bits above this width.
    pub fn truncate(self, x: Num) -> Num {
        if self.is_wide() { x } else { self.wrap(x.low) }
    }

    /// The number in the low bits of a word. The width must not be 64.
    pub(super) fn wrap(self, word: Value) -> Num {
        self.b.field(word, 0, self.bits).into()
    }

    /// The low word, extended by its sign.
    pub fn signed(self, x: Num) -> Value {
        self.b.signed_field(x.low, 0, self.bits.min(32))
    }

    /// The same number in another width.
    pub fn resize(self, x: Num, signed: bool, bits: u32) -> Num {
        let low = if signed { self.signed(x) } else { x.low };
        let resized = self.math.ints(bits);
        if !resized.is_wide() {
            resized.wrap(low)
        } else if self.is_wide() {
            x
        } else if signed {
            self.math.pair(low, self.b.sar(low, 31))
        } else {
            self.math.pair(low, 0)
        }
    }

    pub fn select(self, condition: Value, yes: Num, no: Num) -> Num {
        self.math.select(condition, yes, no)
    }
}

/// Arithmetic, which wraps around.
impl Ints<'_> {
    pub fn add(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.add(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let carry = b.select(b.ult(low, y.low), 1, 0);
        let high = b.add(b.add(x.high, y.high), carry);
        Num { low, high }
    }

    pub fn saturating_add(self, x: Num, y: Num, signed: bool) -> Num {
        let sum = self.add(x, y);
        let highest = self.max_value(signed);
        if !signed {
            return self.select(self.unsigned_less(sum, x), highest, sum);
        }
        // It overflows where the sign of the sum differs from that of both terms.
        let overflows = self.is_negative(self.and(self.xor(sum, x), self.xor(sum, y)));
        let limit = self.select(self.is_negative(x), self.complement(highest), highest);
        self.select(overflows, limit, sum)
    }

    pub fn sub(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.sub(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let borrow = b.select(b.ult(x.low, y.low), 1, 0);
        let high = b.sub(b.sub(x.high, y.high), borrow);
        Num { low, high }
    }

    pub fn negate(self, x: Num) -> Num {
        self.sub(self.constant(0), x)
    }

    pub fn abs(self, x: Num) -> Num {
        if self.is_wide() {
            self.select(self.is_negative(x), self.negate(x), x)
        } else {
            self.b.abs(self.signed(x)).into()
        }
    }

    /// -1, 0 or 1.
    pub fn sign(self, x: Num) -> Num {
        let at_least_minus_one = self.smax(x, self.constant(-1));
        self.smin(at_least_minus_one, self.constant(1))
    }

    pub fn mul(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.mul(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let cross_terms = b.add(b.mul(x.low, y.high), b.mul(x.high, y.low));
        let high = b.add(b.umul_high(x.low, y.low), cross_terms);
        Num { low, high }
    }

    /// The upper half of the full product.
    pub fn mul_high(self, x: Num, y: Num, signed: bool) -> Num {
        let b = self.b;
        let unsigned_high = match self.bits {
            64 => host!(self.math, |x: u64, y: u64| wide_mul_high(x, y)),
            32 => b.umul_high(x.low, y.low).into(),
            bits => b.shr(b.mul(x.low, y.low), bits).into(),
        };
        if !signed {
            return unsigned_high;
        }
        // Read as unsigned, a negative factor is too large by 2^bits, which adds the other factor to the upper half.
        let excess = |factor, other| self.select(self.is_negative(factor), other, self.constant(0));
        let corrected_for_x = self.sub(unsigned_high, excess(x, y));
        self.sub(corrected_for_x, excess(y, x))
    }

    pub fn udiv(self, x: Num, y: Num) -> Num {
        if !self.is_wide() {
            return self.wrap(self.b.udiv(x.low, y.low));
        }
        if let Some(divisor) = self.math.as_wide_constant(y)
            && divisor.is_power_of_two()
        {
            let count = self.constant(divisor.ilog2().into());
            return self.shift_right_logical(x, count.low);
        }
        host!(self.math, |x: u64, y: u64| wide_udiv(x, y))
    }

    pub fn urem(self, x: Num, y: Num) -> Num {
        self.sub(x, self.mul(self.udiv(x, y), y))
    }

    pub fn sdiv(self, x: Num, y: Num) -> Num {
        let magnitude = self.udiv(self.abs(x), self.abs(y));
        let signs_differ = self.b.differ(self.is_negative(x), self.is_negative(y));
        self.select(signs_differ, self.negate(magnitude), magnitude)
    }

    /// The remainder with the sign of `x`.
    pub fn srem(self, x: Num, y: Num) -> Num {
        self.sub(x, self.mul(self.sdiv(x, y), y))
    }

    /// The remainder with the sign of `y`.
    pub fn smod(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let is_positive_power_of_two = |y: u32| y.is_power_of_two() && y != SIGN;
        if self.bits == 32 && b.as_word(y.low).is_some_and(is_positive_power_of_two) {
            return b.and(x.low, b.sub(y.low, 1)).into();
        }
        let remainder = self.srem(x, y);
        let signs_differ = b.differ(self.is_negative(remainder), self.is_negative(y));
        let has_wrong_sign = b.but_not(signs_differ, self.equal(remainder, self.constant(0)));
        self.select(has_wrong_sign, self.add(remainder, y), remainder)
    }
}

fn wide_mul_high(x: u64, y: u64) -> u64 {
    ((u128::from(x) * u128::from(y)) >> 64) as u64
}

/// A division by zero gives all ones.
fn wide_udiv(x: u64, y: u64) -> u64 {
    x.checked_div(y).unwrap_or(u64::MAX)
}

/// Comparisons.
impl Ints<'_> {
    pub fn equal(self, x: Num, y: Num) -> Value {
        let b = self.b;
        let low_equal = b.eq(x.low, y.low);
        if self.is_wide() {
            b.both(low_equal, b.eq(x.high, y.high))
        } else {
            low_equal
        }
    }

    pub fn is_negative(self, x: Num) -> Value {
        let top_word = if self.is_wide() {
            x.high
        } else {
            self.signed(x)
        };
        self.b.slt(top_word, 0)
    }

    pub fn less(self, x: Num, y: Num, signed: bool) -> Value {
        if signed {
            self.signed_less(x, y)
        } else {
            self.unsigned_less(x, y)
        }
    }

    fn signed_less(self, x: Num, y: Num) -> Value {
        if self.is_wide() {
            self.wide_less(x, y, self.b.slt(x.high, y.high))
        } else {
            self.b.slt(self.signed(x), self.signed(y))
        }
    }

    fn unsigned_less(self, x: Num, y: Num) -> Value {
        if self.is_wide() {
            self.wide_less(x, y, self.b.ult(x.high, y.high))
        } else {
            self.b.ult(x.low, y.low)
        }
    }

    /// The low words have no sign, and decide only where the high words are equal.
    fn wide_less(self, x: Num, y: Num, high_less: Value) -> Value {
        let b = self.b;
        let high_equal = b.eq(x.high, y.high);
        b.either(high_less, b.both(high_equal, b.ult(x.low, y.low)))
    }

    pub fn min(self, x: Num, y: Num, signed: bool) -> Num {
        if signed {
            self.smin(x, y)
        } else if self.is_wide() {
            self.select(self.unsigned_less(x, y), x, y)
        } else {
            self.b.umin(x.low, y.low).into()
        }
    }

    pub fn max(self, x: Num, y: Num, signed: bool) -> Num {
        if signed {
            self.smax(x, y)
        } else if self.is_wide() {
            self.select(self.unsigned_less(x, y), y, x)
        } else {
            self.b.umax(x.low, y.low).into()
        }
    }

    fn smin(self, x: Num, y: Num) -> Num {
        if self.is_wide() {
            self.select(self.signed_less(x, y), x, y)
        } else {
            self.wrap(self.b.smin(self.signed(x), self.signed(y)))
        }
    }

    fn smax(self, x: Num, y: Num) -> Num {
        if self.is_wide() {
            self.select(self.signed_less(x, y), y, x)
        } else {
            self.wrap(self.b.smax(self.signed(x), self.signed(y)))
        }
    }
}
