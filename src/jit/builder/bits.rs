//! What can be known about a word without its value.

use crate::jit::ir::{Access, Binary, Function, Inst, Op, Unary, Value};

#[derive(Clone, Copy, Debug)]
pub struct Bits {
    /// Read as unsigned, no lane exceeds this.
    pub most: u32,
    /// How many of the lowest bits are zero, up to 32.
    pub zeros: u32,
}

const UNKNOWN: Bits = Bits {
    most: u32::MAX,
    zeros: 0,
};
const MOST_POSITIVE: u32 = i32::MAX as u32;

impl Bits {
    /// `known` covers every earlier instruction.
    #[inline]
    pub fn of(function: &Function, inst: &Inst, known: impl Fn(Value) -> Bits) -> Bits {
        let arg = |n: usize| known(inst.args[n]);
        let up_to = |most: u32| Bits { most, zeros: 0 };
        match inst.op {
            Op::Word(bits) => Bits {
                most: bits,
                zeros: bits.trailing_zeros(),
            },
            Op::Lanes(index) => function.patterns[index as usize].into_iter().fold(
                Bits { most: 0, zeros: 32 },
                |all, word| {
                    all.either(Bits {
                        most: word,
                        zeros: word.trailing_zeros(),
                    })
                },
            ),
            Op::Binary(op) => binary(op, arg(0), arg(1), function.word(inst.args[1])),
            Op::Select => arg(1).either(arg(2)),
            Op::Extract | Op::Shuffle => arg(0),
            Op::Unary(Unary::FloatToHalf) => up_to(0xffff),
            Op::Unary(Unary::Clz | Unary::Ctz | Unary::Popcount) => up_to(32),
            Op::Unary(Unary::Bytes(from)) => up_to(u32::from_le_bytes(
                from.map(|n| if n < 4 { 0xff } else { 0 }),
            )),
            Op::Ballot => up_to((1 << function.target.lanes) - 1),
            Op::Load(Access { width, .. }) | Op::Read { width, .. } | Op::Gather { width, .. } => {
                up_to(u32::MAX >> (32 - 8 * width as u32))
            }
            _ => UNKNOWN,
        }
    }

    fn either(self, other: Bits) -> Bits {
        Bits {
            most: self.most.max(other.most),
            zeros: self.zeros.min(other.zeros),
        }
    }

    pub fn is_positive(self) -> bool {
        self.most <= MOST_POSITIVE
    }

    /// The bits that may be set.
    pub fn possible(self) -> u32 {
        u32::MAX.unbounded_shr(self.most.leading_zeros()) & u32::MAX.unbounded_shl(self.zeros)
    }
}

fn binary(op: Binary, a: Bits, b: Bits, constant: Option<u32>) -> Bits {
    let (least, common) = (a.most.min(b.most), a.zeros.min(b.zeros));
    let (most, zeros) = match (op, constant.map(|count| count & 31)) {
        (Binary::Add, _) => (a.most.saturating_add(b.most), common),
        (Binary::Sub, _) => (u32::MAX, common),
        (Binary::Mul, _) => (a.most.saturating_mul(b.most), a.zeros + b.zeros),
        (Binary::And, _) => (least, a.zeros.max(b.zeros)),
        (Binary::Or | Binary::Xor, _) => (
            a.most
                .saturating_add(b.most)
                .min(a.possible() | b.possible()),
            common,
        ),
        (Binary::Shl, Some(count)) => (a.most.saturating_mul(1 << count), a.zeros + count),
        (Binary::Shr, Some(count)) => (a.most >> count, a.zeros.saturating_sub(count)),
        (Binary::Shr, None) => (a.most, 0),
        (Binary::UDiv, _) => (
            constant
                .and_then(|divisor| a.most.checked_div(divisor))
                .unwrap_or(u32::MAX),
            0,
        ),
        (Binary::UMin, _) => (least, common),
        (Binary::SMin, _) if a.is_positive() && b.is_positive() => (least, common),
        (Binary::SMax, _) if a.is_positive() || b.is_positive() => {
            (a.most.max(b.most).min(MOST_POSITIVE), common)
        }
        _ => return UNKNOWN,
    };
    Bits {
        most,
        zeros: zeros.min(32),
    }
}
