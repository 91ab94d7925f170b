//! Doubles. The IR keeps their low and high words apart, while the instructions need the two side by side, in a
//! pair of vectors. A chain of operations stays in that form.
//!
//! ```text
//! low words    l0 l1 l2 l3          first vector     l0 h0 l1 h1
//! high words   h0 h1 h2 h3          second vector    l2 h2 l3 h3
//! ```

use smallvec::SmallVec;

use super::immediates::{EVEN_LANES, ODD_LANES, Rounding};
use super::machine_inst::MachineInst;
use super::selector::{DoubleKey, DoubleVectors, Selector};
use crate::jit::ir::{Double, Op, Value};
use crate::jit::regalloc::lir::VirtReg;
use crate::jit::x86::encoding::{Opcode, opcodes as op};

impl Selector<'_> {
    /// The low words of an operation's result. `words` are the low and the high word of each operand.
    pub fn low_words_of(&mut self, double: Double, words: &[Value]) -> VirtReg {
        let [first, second] = self.double_result(double, words);
        self.vector_binary_imm(op::VSHUFPS, first, second, EVEN_LANES)
    }

    pub fn high_words_of(&mut self, double: Double, words: &[Value]) -> VirtReg {
        let [first, second] = self.double_result(double, words);
        self.vector_binary_imm(op::VSHUFPS, first, second, ODD_LANES)
    }

    fn double_result(&mut self, double: Double, words: &[Value]) -> DoubleVectors {
        if let Some(known) = self.known_doubles(Some(double), words) {
            return known;
        }
        let mut operands = SmallVec::<[DoubleVectors; 3]>::new();
        for operand in words.chunks(2) {
            operands.push(self.double_operand(operand[0], operand[1]));
        }
        let first = self.define_vector(self.double_instruction(double, |n| operands[n][0]));
        let second = self.define_vector(self.double_instruction(double, |n| operands[n][1]));
        self.remember_doubles(Some(double), words, [first, second])
    }

    fn double_operand(&mut self, low: Value, high: Value) -> DoubleVectors {
        let words = [low, high];
        if let Some(known) = self
            .result_behind(low, high)
            .or_else(|| self.known_doubles(None, &words))
        {
            return known;
        }
        let low = self.lanes(low);
        let high = self.lanes(high);
        let first = self.vector_binary(op::VUNPCKLPS, low, high);
        let second = self.vector_binary(op::VUNPCKHPS, low, high);
        self.remember_doubles(None, &words, [first, second])
    }

    /// The doubles that both words were taken from, if they are the two halves of one result.
    fn result_behind(&self, low: Value, high: Value) -> Option<DoubleVectors> {
        let low = self.inst(low);
        let high = self.inst(high);
        let Op::Double { op, high: false } = low.op else {
            return None;
        };
        if high.op != (Op::Double { op, high: true }) || low.args != high.args {
            return None;
        }
        self.known_doubles(Some(op), &low.args)
    }

    fn known_doubles(&self, op: Option<Double>, words: &[Value]) -> Option<DoubleVectors> {
        let key = DoubleKey {
            op,
            words: words.into(),
        };
        self.if_in_scope(*self.doubles.get(&key)?)
    }

    fn remember_doubles(
        &mut self,
        op: Option<Double>,
        words: &[Value],
        vectors: DoubleVectors,
    ) -> DoubleVectors {
        let key = DoubleKey {
            op,
            words: words.into(),
        };
        self.doubles.insert(key, self.in_current_scope(vectors));
        vectors
    }

    /// The operation on one vector of each operand.
    fn double_instruction(
        &self,
        double: Double,
        operand: impl Fn(usize) -> VirtReg,
    ) -> MachineInst {
        let unary = |opcode: Opcode| self.vector_inst(opcode).rm(operand(0));
        let binary = |opcode: Opcode| self.vector_inst(opcode).vvvv(operand(0)).rm(operand(1));
        let round = |mode: Rounding| unary(op::VROUNDPD).imm(mode.quiet());
        match double {
            Double::Add => binary(op::VADDPD),
            Double::Sub => binary(op::VSUBPD),
            Double::Mul => binary(op::VMULPD),
            Double::Div => binary(op::VDIVPD),
            Double::Min => binary(op::VMINPD),
            Double::Max => binary(op::VMAXPD),
            Double::MulAdd => binary(op::VFMADD231PD).tied(operand(2)),
            Double::Sqrt => unary(op::VSQRTPD),
            Double::Floor => round(Rounding::Down),
            Double::Ceil => round(Rounding::Up),
            Double::Trunc => round(Rounding::ToZero),
            Double::RoundEven => round(Rounding::ToEven),
        }
    }
}
