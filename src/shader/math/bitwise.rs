//! Logic, shifts and bit fields of integers.

use super::integer::Ints;
use super::number::Num;
use crate::jit::ir::{Binary, Unary};
use crate::jit::{Builder, Value};

/// Logic.
impl Ints<'_> {
    fn on_both_words(self, op: Binary, x: Num, y: Num) -> Num {
        Num {
            low: self.b.binary(op, x.low, y.low),
            high: self.b.binary(op, x.high, y.high),
        }
    }

    pub fn and(self, x: Num, y: Num) -> Num {
        self.truncate(self.on_both_words(Binary::And, x, y))
    }

    pub fn or(self, x: Num, y: Num) -> Num {
        self.on_both_words(Binary::Or, x, y)
    }

    pub fn xor(self, x: Num, y: Num) -> Num {
        self.on_both_words(Binary::Xor, x, y)
    }

    pub fn complement(self, x: Num) -> Num {
        self.xor(x, self.constant(-1))
    }
}

/// Shifts.
///
/// The IR shifts a word by the count modulo 32. A 64-bit shift first does that to the pair, and then moves a whole
/// word if the count has 32 in it. The bits that cross between the words are shifted by `32 - count`, in two steps of
/// 1 and `count ^ 31`, so that a count of zero moves none.
impl Ints<'_> {
    pub fn shift_left(self, x: Num, count: Num) -> Num {
        let b = self.b;
        let count = count.low;
        let low = b.shl(x.low, count);
        if !self.is_wide() {
            return self.wrap(low);
        }
        let staying = b.shl(x.high, count);
        let crossing = b.shr(b.shr(x.low, 1), b.xor(count, 31));
        let high = b.or(staying, crossing);
        self.select(b.test(count, 32), self.math.pair(0, low), Num { low, high })
    }

    pub fn shift_right(self, x: Num, count: Num, signed: bool) -> Num {
        if signed {
            self.shift_right_arithmetic(x, count.low)
        } else {
            self.shift_right_logical(x, count.low)
        }
    }

    pub(super) fn shift_right_logical(self, x: Num, count: Value) -> Num {
        let b = self.b;
        if !self.is_wide() {
            return self.wrap(b.shr(x.low, count));
        }
        let shifted = self.shift_words_right(Binary::Shr, x, count);
        let by_whole_word = self.math.pair(shifted.high, 0);
        self.select(b.test(count, 32), by_whole_word, shifted)
    }

    fn shift_right_arithmetic(self, x: Num, count: Value) -> Num {
        let b = self.b;
        if !self.is_wide() {
            return self.wrap(b.sar(self.signed(x), count));
        }
        let shifted = self.shift_words_right(Binary::Sar, x, count);
        let by_whole_word = self.math.pair(shifted.high, b.sar(x.high, 31));
        self.select(b.test(count, 32), by_whole_word, shifted)
    }

    /// Shifts 64 bits by the count modulo 32, with `op` for the high word.
    fn shift_words_right(self, op: Binary, x: Num, count: Value) -> Num {
        let b = self.b;
        let high = b.binary(op, x.high, count);
        let staying = b.shr(x.low, count);
        let crossing = b.shl(b.shl(x.high, 1), b.xor(count, 31));
        let low = b.or(staying, crossing);
        Num { low, high }
    }
}

/// Single bits, and fields.
impl Ints<'_> {
    pub fn count_ones(self, x: Num) -> Value {
        let b = self.b;
        let in_low = b.popcount(x.low);
        if self.is_wide() {
            b.add(in_low, b.popcount(x.high))
        } else {
            in_low
        }
    }

    /// The index of the lowest bit that is set, or -1.
    pub fn find_lsb(self, x: Num) -> Value {
        let only_lowest = self.and(x, self.negate(x));
        self.find_msb(only_lowest)
    }

    /// The index of the highest bit that is set, or -1.
    pub fn find_msb(self, x: Num) -> Value {
        let b = self.b;
        let in_low = b.sub(31, b.clz(x.low));
        if self.is_wide() {
            b.select(b.eq(x.high, 0), in_low, b.sub(63, b.clz(x.high)))
        } else {
            in_low
        }
    }

    pub fn reverse(self, x: Num) -> Num {
        let b = self.b;
        if self.is_wide() {
            Num {
                low: reverse_word(b, x.high),
                high: reverse_word(b, x.low),
            }
        } else {
            b.shr(reverse_word(b, x.low), 32 - self.bits).into()
        }
    }

    /// The lowest `count` bits, which may be all of them.
    fn low_mask(self, count: Value) -> Num {
        let all = self.constant(-1);
        let is_partial = self.b.ult(count, self.bits);
        let partial = self.complement(self.shift_left(all, count.into()));
        self.select(is_partial, partial, all)
    }

    pub fn extract_field(self, x: Num, offset: Value, count: Value, signed: bool) -> Num {
        let b = self.b;
        if !signed {
            return self.and(self.shift_right_logical(x, offset), self.low_mask(count));
        }
        // The field goes to the top, and comes down again with its sign.
        let unused_bits = b.sub(self.bits, count);
        let at_top = self.shift_left(x, b.sub(unused_bits, offset).into());
        let field = self.shift_right_arithmetic(at_top, unused_bits);
        self.select(b.eq(count, 0), self.constant(0), field)
    }

    pub fn insert_field(self, x: Num, field: Num, offset: Value, count: Value) -> Num {
        let mask = self.shift_left(self.low_mask(count), offset.into());
        let kept = self.and(x, self.complement(mask));
        let inserted = self.and(self.shift_left(field, offset.into()), mask);
        self.or(kept, inserted)
    }
}

/// Reverses the bytes, and then swaps the nibbles, the pairs and the bits within each.
fn reverse_word(b: &Builder, word: Value) -> Value {
    let mut word = b.unary(Unary::Bytes([3, 2, 1, 0]), word);
    for (width, low_parts) in [(4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)] {
        let moved_down = b.and(b.shr(word, width), low_parts);
        let moved_up = b.shl(b.and(word, low_parts), width);
        word = b.or(moved_down, moved_up);
    }
    word
}
