//! Doubles. The IR keeps their low and high words apart, while the instructions need the two side by side, in a
//! pair of vectors. A chain of operations stays in that form.

use rustc_hash::FxHashMap;

use super::vector::{DOWN, TO_EVEN, TO_ZERO, UP, quad_order};
use super::{Draft, NONE, Selector};
use crate::jit::ir::{Double, Op, Operands, Value};
use crate::jit::regalloc::lir::{Class, Reg};
use crate::jit::x86::opcodes as op;

/// The pairs that exist, each with its scope. The key is the operation that made one, if any, and its words.
pub type Pairs = FxHashMap<(Option<Double>, Operands), ([Reg; 2], u32)>;

impl Selector<'_> {
    pub(super) fn double(&mut self, double: Double, high: bool, words: &[Value]) -> Reg {
        let ([first, second], word) = (self.pair(Some(double), words), u8::from(high));
        self.vector_imm(
            op::VSHUFPS,
            first,
            second,
            quad_order([word, word + 2, word, word + 2]),
        )
    }

    fn known_pair(&self, double: Option<Double>, words: &[Value]) -> Option<[Reg; 2]> {
        let &(pair, scope) = self.pairs.get(&(double, words.into()))?;
        self.scopes[scope as usize].then_some(pair)
    }

    fn operand_pair(&mut self, words: &[Value]) -> [Reg; 2] {
        let (low, high) = (self.inst(words[0]), self.inst(words[1]));
        let computed = match low.op {
            Op::Double { op, high: false }
                if high.op == (Op::Double { op, high: true }) && low.args == high.args =>
            {
                self.known_pair(Some(op), &low.args)
            }
            _ => None,
        };
        computed.unwrap_or_else(|| self.pair(None, words))
    }

    fn pair(&mut self, double: Option<Double>, words: &[Value]) -> [Reg; 2] {
        if let Some(pair) = self.known_pair(double, words) {
            return pair;
        }
        let pair = if let Some(double) = double {
            let operands: Vec<_> = words
                .chunks(2)
                .map(|words| self.operand_pair(words))
                .collect();
            [0, 1].map(|half| {
                self.on_doubles(
                    double,
                    [0, 1, 2].map(|n| operands.get(n).map_or(NONE, |x| x[half])),
                )
            })
        } else {
            let (low, high) = (self.lanes(words[0]), self.lanes(words[1]));
            [op::VUNPCKLPS, op::VUNPCKHPS].map(|code| self.vector_op(code, low, high))
        };
        self.pairs
            .insert((double, words.into()), (pair, self.scope));
        pair
    }

    fn on_doubles(&mut self, double: Double, [x, y, z]: [Reg; 3]) -> Reg {
        let round = |mode: u32| self.draft(op::VROUNDPD, NONE, x).imm(mode);
        let draft = match double {
            Double::Add => self.draft(op::VADDPD, x, y),
            Double::Sub => self.draft(op::VSUBPD, x, y),
            Double::Mul => self.draft(op::VMULPD, x, y),
            Double::Div => self.draft(op::VDIVPD, x, y),
            Double::Min => self.draft(op::VMINPD, x, y),
            Double::Max => self.draft(op::VMAXPD, x, y),
            Double::MulAdd => Draft::new(op::VFMADD231PD, self.vector_size, [z, x, y]),
            Double::Sqrt => self.draft(op::VSQRTPD, NONE, x),
            Double::Floor => round(DOWN),
            Double::Ceil => round(UP),
            Double::Trunc => round(TO_ZERO),
            Double::RoundEven => round(TO_EVEN),
        };
        self.define(Class::Vector, draft)
    }
}
