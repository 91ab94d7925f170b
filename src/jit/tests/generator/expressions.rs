//! Random words and conditions.

use super::operations::{
    ADDRESS_BINARY, BINARY, COMPARE, FUSED, INTEGER_BINARY, SIMPLE_INTEGER_BINARY, UNARY,
};
use super::state::{Generator, Scope};
use crate::jit::ir::{Binary, Logic};
use crate::jit::{Builder, Value};

/// Folding `x * 1.0` away leaves a signalling NaN as it was, which the reference would make quiet. So this follows
/// each float operation.
fn make_quiet(b: &Builder, float: Value) -> Value {
    b.fadd(float, 0f32)
}

impl Generator<'_> {
    /// One of the latest values of a list in the scope.
    fn recent(&mut self, list: fn(&Scope) -> &[Value]) -> Value {
        let values = list(&self.scope);
        let oldest = values.len().saturating_sub(self.size.live_values);
        self.random.pick(&values[oldest..])
    }

    fn recent_bool(&mut self) -> Value {
        self.recent(|scope| &scope.bools)
    }

    pub fn uniform(&mut self) -> Value {
        let b = self.b;
        match self.random.below(8) {
            0 => b.constant(self.random.word()),
            1 => b.member(b.param(0), self.random.below(64) as usize * 4),
            _ => self.recent(|scope| &scope.uniforms),
        }
    }

    pub fn word(&mut self) -> Value {
        match self.random.below(10) {
            0 | 1 => self.uniform(),
            2 => self.b.constant(self.random.word()),
            3 => self.b.get(self.random.pick(&self.scope.word_vars)),
            _ => self.recent(|scope| &scope.words),
        }
    }

    /// An index into an array, which may lie past its end.
    pub fn array_index(&mut self) -> Value {
        match self.random.below(4) {
            0 => self.b.and(self.word(), 15),
            1 => self.b.and(self.uniform(), 7),
            _ => self.b.constant(self.random.below(4)),
        }
    }

    pub fn uniform_condition(&mut self) -> Value {
        let b = self.b;
        let x = self.uniform();
        let y = self.uniform();
        match self.random.below(6) {
            0 => b.any(self.recent_bool()),
            1 => b.test(x, 1u32 << self.random.below(8)),
            2 => {
                let op = self.random.pick(&[Logic::And, Logic::Or, Logic::AndNot]);
                b.logic(op, b.test(x, 4), b.slt(x, y))
            }
            _ => b.compare(self.random.pick(&COMPARE), x, y),
        }
    }

    pub fn condition(&mut self) -> Value {
        let b = self.b;
        let condition = match self.random.below(10) {
            0 | 1 => self.uniform_condition(),
            2 => b.get(self.random.pick(&self.scope.bool_vars)),
            3 => b.not(self.recent_bool()),
            4 | 5 => {
                let op = self
                    .random
                    .pick(&[Logic::And, Logic::Or, Logic::Xor, Logic::AndNot]);
                b.logic(op, self.recent_bool(), self.condition())
            }
            6 => b.test(self.word(), 1u32 << self.random.below(5)),
            7 => {
                if self.random.one_in(2) {
                    b.lanes_of(self.uniform())
                } else {
                    b.select(
                        self.condition(),
                        self.recent_bool(),
                        self.uniform_condition(),
                    )
                }
            }
            _ => b.compare(self.random.pick(&COMPARE), self.word(), self.word()),
        };
        self.scope.bools.push(condition);
        condition
    }

    /// A new word that may differ between lanes.
    pub fn arithmetic(&mut self) -> Value {
        self.operation_on(Self::word, Self::condition)
    }

    /// A new word that is the same in all lanes.
    pub fn uniform_arithmetic(&mut self) -> Value {
        match self.random.below(8) {
            0 => self.b.first(self.word()),
            1 => self.b.ballot(self.condition()),
            _ => self.operation_on(Self::uniform, Self::uniform_condition),
        }
    }

    fn operation_on(
        &mut self,
        operand: fn(&mut Self) -> Value,
        condition: fn(&mut Self) -> Value,
    ) -> Value {
        let b = self.b;
        let x = operand(self);
        let y = operand(self);
        match self.random.below(12) {
            0 => b.unary(self.random.pick(&UNARY), x),
            1 => make_quiet(b, b.fused(self.random.pick(&FUSED), x, y, operand(self))),
            2 => b.select(condition(self), x, y),
            3 => {
                // A back end may make this one masked instruction.
                let mask = condition(self);
                let changed = b.binary(self.random.pick(SIMPLE_INTEGER_BINARY), x, y);
                b.select(mask, changed, x)
            }
            4..=6 => {
                let op = self.random.pick(&BINARY);
                let result = b.binary(op, x, y);
                match op {
                    Binary::FAdd | Binary::FSub | Binary::FMul | Binary::FDiv => {
                        make_quiet(b, result)
                    }
                    _ => result,
                }
            }
            7 => b.binary(self.random.pick(INTEGER_BINARY), x, self.random.below(20)),
            _ => b.binary(self.random.pick(ADDRESS_BINARY), x, y),
        }
    }
}
