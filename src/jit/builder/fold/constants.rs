//! Evaluates an instruction whose operands are all constant, though they may differ between lanes.
//!
//! A word that differs between lanes is `Lanes`, and such a Bool is `FromBits` of a constant.

use std::array;

use super::matching::op_of;
use crate::jit::builder::state::Builder;
use crate::jit::ir::{Function, LaneWords, MAX_LANES, Op, Type, Value, eval};

/// A fused multiply-add of doubles has this many.
const MAX_OPERANDS: usize = 6;

/// A quick test that spares most instructions a call to [`evaluate`].
#[inline]
pub fn may_be_constant(b: &Builder, value: Value) -> bool {
    matches!(
        op_of(b, value),
        Op::Word(_) | Op::Bool(_) | Op::Lanes(_) | Op::FromBits
    )
}

// It has a large frame, which the usual path through `simplify` should not pay for.
#[inline(never)]
pub fn evaluate(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    let mut operands = [[0; MAX_LANES]; MAX_OPERANDS];
    for (operand, &arg) in operands.iter_mut().zip(args) {
        *operand = lane_words(&b.function(), arg)?;
    }
    let [x, y, z, ..] = &operands;
    let lanes = b.lanes() as usize;
    let uniform = args
        .iter()
        .all(|&arg| matches!(op_of(b, arg), Op::Word(_) | Op::Bool(_)));
    let result = Lanewise { b, lanes, uniform };
    Some(match op {
        Op::Unary(op) => result.word(&|lane| eval::unary(op, x[lane])),
        Op::Binary(op) => result.word(&|lane| eval::binary(op, x[lane], y[lane])),
        Op::Fma(op) => result.word(&|lane| eval::fma(op, x[lane], y[lane], z[lane])),
        Op::Double { op, high } => result.word(&|lane| {
            let bits = eval::double(op, args.len(), |n| operands[n][lane]);
            eval::word_of_double(bits, high)
        }),
        Op::Compare(op) => result.bool(&|lane| eval::compare(op, x[lane], y[lane])),
        Op::Logic(op) => result.bool(&|lane| eval::logic(op, x[lane] != 0, y[lane] != 0)),
        Op::Not => result.bool(&|lane| x[lane] == 0),
        Op::Select if b.type_of(args[1]) == Type::Word => {
            result.word(&|lane| if x[lane] != 0 { y[lane] } else { z[lane] })
        }
        Op::Any => b.constant(result.ballot(&|lane| x[lane] != 0) != 0),
        Op::Ballot => b.constant(result.ballot(&|lane| x[lane] != 0)),
        Op::FromBits => {
            let true_lanes = result.ballot(&|lane| x[0] >> lane & 1 != 0).count_ones();
            match true_lanes as usize {
                0 => b.constant(false),
                count if count == lanes => b.constant(true),
                // The instruction is the constant.
                _ => return None,
            }
        }
        Op::Extract | Op::Shuffle => result.word(&|lane| x[y[lane] as usize % lanes]),
        Op::QuadShuffle(from) => b.pattern(|lane| {
            let in_quad = lane as usize % 4;
            let quad_start = lane as usize - in_quad;
            let source = if in_quad < 2 { x } else { y };
            source[quad_start | usize::from(from[in_quad])]
        }),
        _ => return None,
    })
}

/// Each lane's word, or 0 or 1 for a Bool, if the value is constant.
fn lane_words(function: &Function, value: Value) -> Option<LaneWords> {
    match function.op(value) {
        Op::Word(bits) => Some([bits; MAX_LANES]),
        Op::Bool(truth) => Some([truth.into(); MAX_LANES]),
        Op::Lanes(index) => Some(*function.pattern(index)),
        Op::FromBits => {
            let bits = function.word(function.inst(value).args[0])?;
            Some(array::from_fn(|lane| bits >> lane & 1))
        }
        _ => None,
    }
}

/// Makes a constant from a function of the lane.
struct Lanewise<'a> {
    b: &'a Builder,
    lanes: usize,
    /// Whether every operand is the same in all lanes, so that only one lane needs computing.
    uniform: bool,
}

impl Lanewise<'_> {
    fn word(&self, each: &dyn Fn(usize) -> u32) -> Value {
        if self.uniform {
            self.b.constant(each(0))
        } else {
            self.b.pattern(|lane| each(lane as usize))
        }
    }

    fn bool(&self, each: &dyn Fn(usize) -> bool) -> Value {
        if self.uniform {
            self.b.constant(each(0))
        } else {
            self.b.lanes_of(self.ballot(each))
        }
    }

    fn ballot(&self, each: &dyn Fn(usize) -> bool) -> u32 {
        let mut bits = 0;
        for lane in 0..self.lanes {
            if each(lane) {
                bits |= 1 << lane;
            }
        }
        bits
    }
}
