//! Known bits: an upper bound and an alignment that hold for a word in every lane, whatever its value.
//!
//! Each instruction's follow from its operands', so one forward walk finds them. Nothing is known about a variable.

use crate::jit::ir::{Access, Binary, Function, Inst, Op, Unary, Value};

const MAX_SIGNED: u32 = i32::MAX as u32;

#[derive(Clone, Copy, Debug)]
pub struct Bits {
    /// Read as unsigned, no lane exceeds this.
    pub most: u32,
    /// At least this many of the lowest bits are zero, up to 32.
    pub trailing_zeros: u32,
}

impl Bits {
    const UNKNOWN: Bits = Bits::at_most(u32::MAX);

    /// What is known about the result of `inst`. `known` must cover its operands.
    #[inline]
    pub fn of(function: &Function, inst: &Inst, known: impl Fn(Value) -> Bits) -> Bits {
        let arg = |n: usize| known(inst.args[n]);
        match inst.op {
            Op::Word(word) => Bits::of_constant(word),
            Op::Lanes(index) => {
                let lanes = function
                    .pattern(index)
                    .iter()
                    .copied()
                    .map(Bits::of_constant);
                lanes.fold(Bits::of_constant(0), Bits::union)
            }
            Op::Unary(op) => Bits::of_unary(op),
            Op::Binary(op) => Bits::of_binary(op, arg(0), arg(1), function.word(inst.args[1])),
            Op::Select => arg(1).union(arg(2)),
            Op::Extract | Op::Shuffle => arg(0),
            Op::Ballot => Bits::at_most((1 << function.target.lanes) - 1),
            Op::Load(Access { width, .. }) | Op::Read { width, .. } | Op::Gather { width, .. } => {
                let loaded_bits = 8 * width.bytes() as u32;
                Bits::at_most(u32::MAX >> (32 - loaded_bits))
            }
            _ => Bits::UNKNOWN,
        }
    }

    /// Whether the sign bit is clear.
    pub fn is_positive(self) -> bool {
        self.most <= MAX_SIGNED
    }

    /// The bits that may be set.
    pub fn possible(self) -> u32 {
        let up_to_highest = u32::MAX.unbounded_shr(self.most.leading_zeros());
        let from_lowest = u32::MAX.unbounded_shl(self.trailing_zeros);
        up_to_highest & from_lowest
    }

    const fn at_most(most: u32) -> Bits {
        Bits {
            most,
            trailing_zeros: 0,
        }
    }

    fn with_trailing_zeros(self, count: u32) -> Bits {
        Bits {
            trailing_zeros: count.min(32),
            ..self
        }
    }

    /// What holds for a word that is one of the two.
    fn union(self, other: Bits) -> Bits {
        Bits {
            most: self.most.max(other.most),
            trailing_zeros: self.trailing_zeros.min(other.trailing_zeros),
        }
    }

    fn of_constant(word: u32) -> Bits {
        Bits {
            most: word,
            trailing_zeros: word.trailing_zeros(),
        }
    }

    fn of_unary(op: Unary) -> Bits {
        match op {
            Unary::FloatToHalf => Bits::at_most(0xffff),
            Unary::Clz | Unary::Ctz | Unary::Popcount => Bits::at_most(32),
            Unary::Bytes(indices) => {
                let largest_bytes = indices.map(|index| if index < 4 { 0xff } else { 0 });
                Bits::at_most(u32::from_le_bytes(largest_bytes))
            }
            _ => Bits::UNKNOWN,
        }
    }

    /// `constant` is the second operand, if that is a constant.
    fn of_binary(op: Binary, a: Bits, b: Bits, constant: Option<u32>) -> Bits {
        let shift = constant.map(|count| count & 31);
        let smaller = a.most.min(b.most);
        let sum = a.most.saturating_add(b.most);
        // Most operations keep the low bits clear that are clear in both operands.
        let common_zeros = a.trailing_zeros.min(b.trailing_zeros);
        let aligned_like_both = |most| Bits::at_most(most).with_trailing_zeros(common_zeros);
        match op {
            Binary::Add => aligned_like_both(sum),
            Binary::Sub => aligned_like_both(u32::MAX),
            Binary::Or | Binary::Xor => aligned_like_both(sum.min(a.possible() | b.possible())),
            Binary::UMin => aligned_like_both(smaller),
            Binary::SMin if a.is_positive() && b.is_positive() => aligned_like_both(smaller),
            Binary::SMax if a.is_positive() || b.is_positive() => {
                aligned_like_both(a.most.max(b.most).min(MAX_SIGNED))
            }
            Binary::And => {
                Bits::at_most(smaller).with_trailing_zeros(a.trailing_zeros.max(b.trailing_zeros))
            }
            Binary::Mul => Bits::at_most(a.most.saturating_mul(b.most))
                .with_trailing_zeros(a.trailing_zeros + b.trailing_zeros),
            Binary::Shl => match shift {
                Some(count) => Bits::at_most(a.most.saturating_mul(1 << count))
                    .with_trailing_zeros(a.trailing_zeros + count),
                None => Bits::UNKNOWN,
            },
            Binary::Shr => match shift {
                Some(count) => Bits::at_most(a.most >> count)
                    .with_trailing_zeros(a.trailing_zeros.saturating_sub(count)),
                None => Bits::at_most(a.most),
            },
            Binary::UDiv => match constant {
                Some(divisor @ 1..) => Bits::at_most(a.most / divisor),
                _ => Bits::UNKNOWN,
            },
            _ => Bits::UNKNOWN,
        }
    }
}
