//! Integers of 8, 16, 32 and 64 bits.

use super::host::host;
use super::{Math, Num};
use crate::jit::ir::{Binary, Unary};
use crate::jit::{Builder, Value};

/// Operations on integers of one width.
#[derive(Clone, Copy)]
pub struct Ints<'a> {
    pub(super) math: &'a Math<'a>,
    pub b: &'a Builder,
    pub bits: u32,
}

impl Ints<'_> {
    fn is_wide(self) -> bool {
        self.bits == 64
    }

    pub fn constant(self, value: i64) -> Num {
        self.truncate(self.math.wide_constant(value as u64))
    }

    /// Drops the bits above this width.
    pub fn truncate(self, x: Num) -> Num {
        if self.is_wide() { x } else { self.wrap(x.low) }
    }

    fn wrap(self, word: Value) -> Num {
        self.b.field(word, 0, self.bits).into()
    }

    /// The low word, extended by its sign.
    pub fn signed(self, x: Num) -> Value {
        self.b.signed_field(x.low, 0, self.bits.min(32))
    }

    /// The same number in another width.
    pub fn resize(self, x: Num, signed: bool, bits: u32) -> Num {
        let low = if signed { self.signed(x) } else { x.low };
        match (self.bits, bits) {
            (64, 64) => x,
            (_, 64) if signed => self.math.pair(low, self.b.sar(low, 31)),
            (_, 64) => self.math.pair(low, 0),
            _ => self.math.ints(bits).wrap(low),
        }
    }

    pub fn select(self, condition: Value, yes: Num, no: Num) -> Num {
        self.math.select(condition, yes, no)
    }

    fn bitwise(self, op: Binary, x: Num, y: Num) -> Num {
        self.math.pair(
            self.b.binary(op, x.low, y.low),
            self.b.binary(op, x.high, y.high),
        )
    }

    pub fn and(self, x: Num, y: Num) -> Num {
        self.truncate(self.bitwise(Binary::And, x, y))
    }

    pub fn or(self, x: Num, y: Num) -> Num {
        self.bitwise(Binary::Or, x, y)
    }

    pub fn xor(self, x: Num, y: Num) -> Num {
        self.bitwise(Binary::Xor, x, y)
    }

    pub fn complement(self, x: Num) -> Num {
        self.xor(x, self.constant(-1))
    }

    pub fn plus(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.add(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let carry = b.select(b.ult(low, y.low), 1, 0);
        self.math.pair(low, b.add(b.add(x.high, y.high), carry))
    }

    pub fn minus(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.sub(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let borrow = b.select(b.ult(x.low, y.low), 1, 0);
        self.math.pair(low, b.sub(b.sub(x.high, y.high), borrow))
    }

    pub fn negate(self, x: Num) -> Num {
        self.minus(self.constant(0), x)
    }

    pub fn times(self, x: Num, y: Num) -> Num {
        let b = self.b;
        let low = b.mul(x.low, y.low);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let crossed = b.add(b.mul(x.low, y.high), b.mul(x.high, y.low));
        self.math
            .pair(low, b.add(b.umul_high(x.low, y.low), crossed))
    }

    /// The upper half of the full product.
    pub fn times_high(self, x: Num, y: Num, signed: bool) -> Num {
        let high = match self.bits {
            64 => host!(
                self.math,
                |x: u64, y: u64| ((u128::from(x) * u128::from(y)) >> 64) as u64
            ),
            32 => self.b.umul_high(x.low, y.low).into(),
            bits => self.b.shr(self.b.mul(x.low, y.low), bits).into(),
        };
        let excess =
            |of: Num, other: Num| self.select(self.is_negative(of), other, self.constant(0));
        if signed {
            self.minus(self.minus(high, excess(x, y)), excess(y, x))
        } else {
            high
        }
    }

    pub fn udiv(self, x: Num, y: Num) -> Num {
        match self
            .math
            .known(y)
            .filter(|divisor| divisor.is_power_of_two())
        {
            _ if !self.is_wide() => self.wrap(self.b.udiv(x.low, y.low)),
            Some(divisor) => self.shift_right(x, self.constant(divisor.ilog2().into()), false),
            None => host!(self.math, |x: u64, y: u64| x
                .checked_div(y)
                .unwrap_or(u64::MAX)),
        }
    }

    pub fn urem(self, x: Num, y: Num) -> Num {
        self.minus(x, self.times(self.udiv(x, y), y))
    }

    pub fn sdiv(self, x: Num, y: Num) -> Num {
        let quotient = self.udiv(self.abs(x), self.abs(y));
        self.select(
            self.b.differ(self.is_negative(x), self.is_negative(y)),
            self.negate(quotient),
            quotient,
        )
    }

    /// The remainder with the sign of `x`.
    pub fn srem(self, x: Num, y: Num) -> Num {
        self.minus(x, self.times(self.sdiv(x, y), y))
    }

    /// The remainder with the sign of `y`.
    pub fn smod(self, x: Num, y: Num) -> Num {
        let b = self.b;
        if self.bits == 32
            && b.as_word(y.low)
                .is_some_and(|y| y.is_power_of_two() && y < 1 << 31)
        {
            return b.and(x.low, b.sub(y.low, 1)).into();
        }
        let rest = self.srem(x, y);
        let opposed = b.differ(self.is_negative(rest), self.is_negative(y));
        self.select(
            b.but_not(opposed, self.equal(rest, self.constant(0))),
            self.plus(rest, y),
            rest,
        )
    }

    pub fn shift_left(self, x: Num, count: Num) -> Num {
        let (b, count) = (self.b, count.low);
        let low = b.shl(x.low, count);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let high = b.or(
            b.shl(x.high, count),
            b.shr(b.shr(x.low, 1), b.xor(count, 31)),
        );
        self.select(b.test(count, 32), self.math.pair(0, low), Num { low, high })
    }

    pub fn shift_right(self, x: Num, count: Num, signed: bool) -> Num {
        let (b, count, op) = (
            self.b,
            count.low,
            if signed { Binary::Sar } else { Binary::Shr },
        );
        if !self.is_wide() {
            return self.wrap(b.binary(op, if signed { self.signed(x) } else { x.low }, count));
        }
        let high = b.binary(op, x.high, count);
        let low = b.or(
            b.shr(x.low, count),
            b.shl(b.shl(x.high, 1), b.xor(count, 31)),
        );
        let fill = if signed {
            b.sar(x.high, 31)
        } else {
            b.constant(0)
        };
        self.select(
            b.test(count, 32),
            self.math.pair(high, fill),
            Num { low, high },
        )
    }

    pub fn equal(self, x: Num, y: Num) -> Value {
        let low = self.b.eq(x.low, y.low);
        if self.is_wide() {
            self.b.both(low, self.b.eq(x.high, y.high))
        } else {
            low
        }
    }

    pub fn less(self, x: Num, y: Num, signed: bool) -> Value {
        let b = self.b;
        match (self.is_wide(), signed) {
            (false, false) => b.ult(x.low, y.low),
            (false, true) => b.slt(self.signed(x), self.signed(y)),
            (true, _) => {
                let high = if signed {
                    b.slt(x.high, y.high)
                } else {
                    b.ult(x.high, y.high)
                };
                b.either(high, b.both(b.eq(x.high, y.high), b.ult(x.low, y.low)))
            }
        }
    }

    pub fn is_negative(self, x: Num) -> Value {
        self.b.slt(
            if self.is_wide() {
                x.high
            } else {
                self.signed(x)
            },
            0,
        )
    }

    pub fn min(self, x: Num, y: Num, signed: bool) -> Num {
        match (self.is_wide(), signed) {
            (false, false) => self.b.umin(x.low, y.low).into(),
            (false, true) => self.wrap(self.b.smin(self.signed(x), self.signed(y))),
            (true, _) => self.select(self.less(x, y, signed), x, y),
        }
    }

    pub fn max(self, x: Num, y: Num, signed: bool) -> Num {
        match (self.is_wide(), signed) {
            (false, false) => self.b.umax(x.low, y.low).into(),
            (false, true) => self.wrap(self.b.smax(self.signed(x), self.signed(y))),
            (true, _) => self.select(self.less(x, y, signed), y, x),
        }
    }

    /// The largest number of this width.
    pub fn highest(self, signed: bool) -> Num {
        self.constant((u64::MAX >> (64 - self.bits + u32::from(signed))) as i64)
    }

    pub fn saturating_plus(self, x: Num, y: Num, signed: bool) -> Num {
        let (sum, highest) = (self.plus(x, y), self.highest(signed));
        if !signed {
            return self.select(self.less(sum, x, false), highest, sum);
        }
        let overflows = self.is_negative(self.and(self.xor(sum, x), self.xor(sum, y)));
        self.select(
            overflows,
            self.select(self.is_negative(x), self.complement(highest), highest),
            sum,
        )
    }

    pub fn abs(self, x: Num) -> Num {
        match self.is_wide() {
            true => self.select(self.is_negative(x), self.negate(x), x),
            false => self.b.abs(self.signed(x)).into(),
        }
    }

    pub fn sign(self, x: Num) -> Num {
        self.min(self.max(x, self.constant(-1), true), self.constant(1), true)
    }

    pub fn count_ones(self, x: Num) -> Value {
        let low = self.b.popcount(x.low);
        if self.is_wide() {
            self.b.add(low, self.b.popcount(x.high))
        } else {
            low
        }
    }

    /// The index of the lowest bit that is set, or -1.
    pub fn lowest_one(self, x: Num) -> Value {
        self.highest_one(self.and(x, self.negate(x)))
    }

    /// The index of the highest bit that is set, or -1.
    pub fn highest_one(self, x: Num) -> Value {
        let b = self.b;
        let low = b.sub(31, b.clz(x.low));
        if self.is_wide() {
            b.select(b.eq(x.high, 0), low, b.sub(63, b.clz(x.high)))
        } else {
            low
        }
    }

    pub fn reverse(self, x: Num) -> Num {
        let b = self.b;
        let swap = |word, (by, mask): (u32, u32)| {
            b.or(b.and(b.shr(word, by), mask), b.shl(b.and(word, mask), by))
        };
        let steps = [(4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)];
        let word = |word| {
            steps
                .into_iter()
                .fold(b.unary(Unary::Bytes([3, 2, 1, 0]), word), swap)
        };
        if self.is_wide() {
            self.math.pair(word(x.high), word(x.low))
        } else {
            b.shr(word(x.low), 32 - self.bits).into()
        }
    }

    /// The lowest `count` bits.
    fn mask(self, count: Value) -> Num {
        let all = self.constant(-1);
        self.select(
            self.b.ult(count, self.bits),
            self.complement(self.shift_left(all, count.into())),
            all,
        )
    }

    pub fn extract_field(self, x: Num, offset: Value, count: Value, signed: bool) -> Num {
        let b = self.b;
        if !signed {
            return self.and(self.shift_right(x, offset.into(), false), self.mask(count));
        }
        let spare = b.sub(self.bits, count);
        let field = self.shift_right(
            self.shift_left(x, b.sub(spare, offset).into()),
            spare.into(),
            true,
        );
        self.select(b.eq(count, 0), self.constant(0), field)
    }

    pub fn insert_field(self, x: Num, field: Num, offset: Value, count: Value) -> Num {
        let mask = self.shift_left(self.mask(count), offset.into());
        self.or(
            self.and(x, self.complement(mask)),
            self.and(self.shift_left(field, offset.into()), mask),
        )
    }
}
