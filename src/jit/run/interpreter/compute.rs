//! The steps that touch only cells.

use super::address::Address;
use super::program::{Cell, Step, variable_cell};
use super::subgroup::Subgroup;
use crate::jit::ir::{Binary, Compare, Fused, LaneWords, MAX_LANES, Op, Unary, eval};

/// Evaluates `body`, which matches on `op`. Each listed operation gets a copy in which `op` is a constant, and so a
/// loop of its own, which the Rust compiler can vectorise.
macro_rules! specialise {
    ($op:ident in $kind:ident::{$($common:ident),*} => $body:expr) => {
        match $op {
            $($kind::$common => {
                let $op = $kind::$common;
                $body
            })*
            _ => $body,
        }
    };
}

impl<const LANES: usize> Subgroup<'_, LANES> {
    #[inline(always)]
    pub fn compute(&self, step: &Step) -> LaneWords {
        let args = &step.args;
        let arg = |n: usize| self.words(args[n]);
        match step.op {
            Op::Unary(op) => Self::unary(op, arg(0)),
            Op::Binary(op) => Self::binary(op, arg(0), arg(1)),
            Op::Compare(op) => Self::compare(op, arg(0), arg(1)),
            Op::Fma(op) => Self::fma(op, arg(0), arg(1), arg(2)),
            Op::Double { op, high } => Self::each_lane(|lane| {
                let bits = eval::double(op, args.len(), |n| arg(n)[lane]);
                eval::word_of_double(bits, high)
            }),
            Op::Logic(op) => {
                Self::each_lane(|lane| eval::logic(op, arg(0)[lane] != 0, arg(1)[lane] != 0).into())
            }
            Op::Not => Self::each_lane(|lane| (arg(0)[lane] == 0).into()),
            Op::Select => Self::select(arg(0), arg(1), arg(2)),

            Op::PtrAdd => {
                let offset = self.uniform(args[1]) as i32;
                self.address(args[0]).displaced(offset).to_cell()
            }
            Op::PtrFromWords => {
                Address::cell_of_words(self.uniform(args[0]), self.uniform(args[1]))
            }

            Op::Any => [self.true_lanes(args[0]).next().is_some().into(); MAX_LANES],
            Op::Ballot => [Self::ballot(arg(0)); MAX_LANES],
            Op::FromBits => Self::each_lane(|lane| self.uniform(args[0]) >> lane & 1),
            Op::Extract => [arg(0)[self.uniform(args[1]) as usize % LANES]; MAX_LANES],
            Op::Shuffle => Self::each_lane(|lane| arg(0)[arg(1)[lane] as usize % LANES]),
            Op::QuadShuffle(from) => Self::quad_shuffle(from, arg(0), arg(1)),
            Op::Compress => self.compress(args[0], arg(1)),

            // A gather leaves its elements in the first cells.
            Op::Part(element) => self.cells[usize::from(element)].0,
            Op::Get(var) => *self.words(Cell::Frame(variable_cell(var))),
            Op::Set(_) => *arg(0),
            Op::Scratch(offset) => self.scratch.plus_bytes(offset as usize).to_cell(),
            Op::Param(n) => Address::of(self.params[usize::from(n)]).to_cell(),
            Op::Subgroup => [self.index; MAX_LANES],
            op => unreachable!("{op:?} is not in machine form"),
        }
    }

    #[inline(always)]
    fn unary(op: Unary, a: &LaneWords) -> LaneWords {
        specialise! {
            op in Unary::{IntToFloat, FloatToInt, Sqrt}
                => Self::each_lane(|lane| eval::unary(op, a[lane]))
        }
    }

    #[inline(always)]
    fn binary(op: Binary, a: &LaneWords, b: &LaneWords) -> LaneWords {
        specialise! {
            op in Binary::{Add, Sub, Mul, And, Or, Xor, Shl, Shr, FAdd, FSub, FMul, FDiv, FMin, FMax}
                => Self::each_lane(|lane| eval::binary(op, a[lane], b[lane]))
        }
    }

    #[inline(always)]
    fn compare(op: Compare, a: &LaneWords, b: &LaneWords) -> LaneWords {
        specialise! {
            op in Compare::{Eq, Ne, SLt, ULt, FLt}
                => Self::each_lane(|lane| eval::compare(op, a[lane], b[lane]).into())
        }
    }

    #[inline(always)]
    fn fma(op: Fused, a: &LaneWords, b: &LaneWords, c: &LaneWords) -> LaneWords {
        specialise! {
            op in Fused::{MulAdd}
                => Self::each_lane(|lane| eval::fma(op, a[lane], b[lane], c[lane]))
        }
    }

    #[inline(always)]
    fn select(condition: &LaneWords, yes: &LaneWords, no: &LaneWords) -> LaneWords {
        Self::each_lane(|lane| {
            if condition[lane] != 0 {
                yes[lane]
            } else {
                no[lane]
            }
        })
    }

    #[inline(always)]
    fn ballot(mask: &LaneWords) -> u32 {
        let mut bits = 0;
        for (lane, &zero_or_one) in mask[..LANES].iter().enumerate() {
            bits |= zero_or_one << lane;
        }
        bits
    }

    #[inline(always)]
    fn quad_shuffle(from: [u8; 4], a: &LaneWords, b: &LaneWords) -> LaneWords {
        Self::each_lane(|lane| {
            let in_quad = lane % 4;
            let source = if in_quad < 2 { a } else { b };
            source[lane - in_quad + usize::from(from[in_quad])]
        })
    }

    fn compress(&self, mask: Cell, words: &LaneWords) -> LaneWords {
        let mut packed = [0; MAX_LANES];
        for (out, lane) in packed.iter_mut().zip(self.true_lanes(mask)) {
            *out = words[lane];
        }
        packed
    }
}
