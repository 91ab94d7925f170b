//! Known bits: an upper bound and an alignment that hold for a word in every lane, whatever its value.
//!
//! Each instruction's follow from its operands', so one forward walk finds them. Nothing is known about a variable.

use crate::jit::ir::{Access, Binary, Function, Inst, Op, Unary, Value};

const MAX_SIGNED: u32 = i32::MAX as u32;

#[derive(Clone, Copy, Debug)]
pub struct KnownBits {
    /// Read as unsigned, no lane exceeds this.
    pub max: u32,
    /// At least this many of the lowest bits are zero, up to 32.
    pub trailing_zeros: u32,
}

impl KnownBits {
    const UNKNOWN: KnownBits = KnownBits::at_most(u32::MAX);

    /// What is known about the result of `inst`. `known` must cover its operands.
    #[inline]
    pub fn of(function: &Function, inst: &Inst, known: impl Fn(Value) -> KnownBits) -> KnownBits {
        let arg = |n: usize| known(inst.args[n]);
        match inst.op {
            Op::Word(word) => KnownBits::of_constant(word),
            Op::Lanes(index) => {
                let lanes = function
                    .pattern(index)
                    .iter()
                    .copied()
                    .map(KnownBits::of_constant);
                lanes.fold(KnownBits::of_constant(0), KnownBits::union)
            }
            Op::Unary(op) => KnownBits::of_unary(op),
            Op::Binary(op) => KnownBits::of_binary(op, arg(0), arg(1), function.word(inst.args[1])),
            Op::Select => arg(1).union(arg(2)),
            Op::Extract | Op::Shuffle => arg(0),
            Op::Ballot => KnownBits::at_most((1 << function.target.lanes) - 1),
            Op::Load(Access { width, .. }) | Op::Read { width, .. } | Op::Gather { width, .. } => {
                let loaded_bits = 8 * width.bytes() as u32;
                KnownBits::at_most(u32::MAX >> (32 - loaded_bits))
            }
            _ => KnownBits::UNKNOWN,
        }
    }

    /// Whether the sign bit is clear.
    pub fn is_non_negative(self) -> bool {
        self.max <= MAX_SIGNED
    }

    /// The bits that may be set.
    pub fn possible(self) -> u32 {
        let up_to_highest = u32::MAX.unbounded_shr(self.max.leading_zeros());
        let from_lowest = u32::MAX.unbounded_shl(self.trailing_zeros);
        up_to_highest & from_lowest
    }

    const fn at_most(max: u32) -> KnownBits {
        KnownBits {
            max,
            trailing_zeros: 0,
        }
    }

    fn with_trailing_zeros(self, count: u32) -> KnownBits {
        KnownBits {
            trailing_zeros: count.min(32),
            ..self
        }
    }

    /// What holds for a word that is one of the two.
    fn union(self, other: KnownBits) -> KnownBits {
        KnownBits {
            max: self.max.max(other.max),
            trailing_zeros: self.trailing_zeros.min(other.trailing_zeros),
        }
    }

    fn of_constant(word: u32) -> KnownBits {
        KnownBits {
            max: word,
            trailing_zeros: word.trailing_zeros(),
        }
    }

    fn of_unary(op: Unary) -> KnownBits {
        match op {
            Unary::FloatToHalf => KnownBits::at_most(0xffff),
            Unary::Clz | Unary::Ctz | Unary::Popcount => KnownBits::at_most(32),
            Unary::Bytes(indices) => {
                let largest_bytes = indices.map(|index| if index < 4 { 0xff } else { 0 });
                KnownBits::at_most(u32::from_le_bytes(largest_bytes))
            }
            _ => KnownBits::UNKNOWN,
        }
    }

    /// `constant` is the second operand, if that is a constant.
    fn of_binary(op: Binary, a: KnownBits, b: KnownBits, constant: Option<u32>) -> KnownBits {
        let shift = constant.map(|count| count & 31);
        let smaller = a.max.min(b.max);
        let sum = a.max.saturating_add(b.max);
        // Most operations keep the low bits clear that are clear in both operands.
        let common_zeros = a.trailing_zeros.min(b.trailing_zeros);
        let aligned_like_both = |max| KnownBits::at_most(max).with_trailing_zeros(common_zeros);
        match op {
            Binary::Add => aligned_like_both(sum),
            Binary::Sub => aligned_like_both(u32::MAX),
            Binary::Or | Binary::Xor => aligned_like_both(sum.min(a.possible() | b.possible())),
            Binary::UMin => aligned_like_both(smaller),
            Binary::SMin if a.is_non_negative() && b.is_non_negative() => {
                aligned_like_both(smaller)
            }
            Binary::SMax if a.is_non_negative() || b.is_non_negative() => {
                aligned_like_both(a.max.max(b.max).min(MAX_SIGNED))
            }
            Binary::And => KnownBits::at_most(smaller)
                .with_trailing_zeros(a.trailing_zeros.max(b.trailing_zeros)),
            Binary::Mul => KnownBits::at_most(a.max.saturating_mul(b.max))
                .with_trailing_zeros(a.trailing_zeros + b.trailing_zeros),
            Binary::Shl => match shift {
                Some(count) => KnownBits::at_most(a.max.saturating_mul(1 << count))
                    .with_trailing_zeros(a.trailing_zeros + count),
                None => KnownBits::UNKNOWN,
            },
            Binary::Shr => match shift {
                Some(count) => KnownBits::at_most(a.max >> count)
                    .with_trailing_zeros(a.trailing_zeros.saturating_sub(count)),
                None => KnownBits::at_most(a.max),
            },
            Binary::UDiv => match constant {
                Some(divisor @ 1..) => KnownBits::at_most(a.max / divisor),
                _ => KnownBits::UNKNOWN,
            },
            _ => KnownBits::UNKNOWN,
        }
    }
}
