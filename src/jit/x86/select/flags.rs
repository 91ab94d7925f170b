//! Uniform Bools in the condition flags. Each method here sets the flags for the node that comes next, and most give
//! the condition under which the Bool is true.

use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::analysis::facts::has_scalar_form;
use crate::jit::ir::{Binary, Compare, Inst, Logic, Op, Value};
use crate::jit::regalloc::lir::VirtReg;
use crate::jit::x86::encoding::{Condition, Opcode, Size, opcodes as op};

/// The condition for a comparison, and the one for swapped operands.
fn conditions(compare: Compare) -> (Condition, Condition) {
    match compare {
        Compare::Eq => (Condition::EQUAL, Condition::EQUAL),
        Compare::Ne => (Condition::NOT_EQUAL, Condition::NOT_EQUAL),
        Compare::SLt => (Condition::LESS, Condition::GREATER),
        Compare::SLe => (Condition::LESS_OR_EQUAL, Condition::GREATER_OR_EQUAL),
        Compare::ULt => (Condition::BELOW, Condition::ABOVE),
        Compare::ULe => (Condition::BELOW_OR_EQUAL, Condition::ABOVE_OR_EQUAL),
        other => unreachable!("{other:?} has no scalar form"),
    }
}

impl Selector<'_> {
    pub fn set_flags_from(&mut self, condition: Value) -> Condition {
        if !self.is_scalar(condition) {
            return self.test_any_lane(condition);
        }
        if self.is_worth_repeating(condition) {
            return self.compute_in_flags(self.inst(condition));
        }
        let truth = self.scalar(condition);
        self.compare_with_constant(truth, 0);
        Condition::NOT_EQUAL
    }

    /// Repeating a comparison is cheaper than keeping its result, unless that keeps two operands live through a loop.
    fn is_worth_repeating(&self, condition: Value) -> bool {
        let inst = self.inst(condition);
        match inst.op {
            Op::Compare(_) => {
                let is_possible =
                    has_scalar_form(inst.op) && inst.args.iter().all(|&arg| self.is_scalar(arg));
                let is_against_constant = self.function.word(inst.args[1]).is_some();
                is_possible && (is_against_constant || self.is_local(condition))
            }
            Op::Not | Op::Any => self.is_local(condition),
            _ => false,
        }
    }

    /// Selects a `Compare`, a `Not` or an `Any`.
    pub fn compute_in_flags(&mut self, inst: &Inst) -> Condition {
        match (inst.op, inst.args.as_slice()) {
            (Op::Compare(compare), &[x, y]) => self.compare_scalars(compare, x, y),
            (Op::Not, &[x]) => self.set_flags_from(x).negated(),
            _ => self.test_any_lane(inst.args[0]),
        }
    }

    fn compare_scalars(&mut self, compare: Compare, x: Value, y: Value) -> Condition {
        let (holds, holds_if_swapped) = conditions(compare);
        if matches!(compare, Compare::Eq | Compare::Ne)
            && self.function.word(y) == Some(0)
            && let Some((word, bits)) = self.as_bit_test(x)
        {
            let word = self.scalar(word);
            self.set_flags(
                MachineInst::new(op::TEST_IMM, Size::Word)
                    .rm(word)
                    .imm(bits),
            );
            holds
        } else if let Some(constant) = self.function.word(y) {
            let x = self.scalar(x);
            self.compare_with_constant(x, constant);
            holds
        } else if let Some(constant) = self.function.word(x) {
            let y = self.scalar(y);
            self.compare_with_constant(y, constant);
            holds_if_swapped
        } else {
            let x = self.scalar(x);
            let y = self.scalar(y);
            self.compare_registers(x, y);
            holds
        }
    }

    /// The scalar and the constant that a value is the `and` of, if nothing else needs that value.
    fn as_bit_test(&self, value: Value) -> Option<(Value, u32)> {
        let inst = self.inst(value);
        let is_fusable = inst.op == Op::Binary(Binary::And)
            && self.facts.get(value).uses == 1
            && self.is_local(value)
            && self.is_scalar(inst.args[0]);
        if !is_fusable {
            return None;
        }
        Some((inst.args[0], self.function.word(inst.args[1])?))
    }

    pub fn compare_registers(&mut self, a: VirtReg, b: VirtReg) {
        self.set_flags(MachineInst::new(op::CMP, Size::Word).reg(a).rm(b));
    }

    pub fn compare_with_constant(&mut self, word: VirtReg, constant: u32) {
        self.set_flags(
            MachineInst::new(op::CMP_IMM, Size::Word)
                .rm(word)
                .imm(constant),
        );
    }

    /// Whether the Bool holds in any lane.
    fn test_any_lane(&mut self, value: Value) -> Condition {
        let fused = self
            .fusable(value)
            .filter(|inst| !self.becomes_masked_compare(inst));
        match fused.map(|inst| (inst.op, inst.args.as_slice())) {
            Some((Op::Logic(Logic::And), &[x, y])) => {
                let x = self.lanes(x);
                let y = self.lanes(y);
                self.test_masks(x, y);
                Condition::NOT_EQUAL
            }
            Some((Op::Logic(Logic::AndNot), &[x, y])) => {
                let inverted = self.lanes(y);
                let kept = self.lanes(x);
                self.test_masks(inverted, kept);
                Condition::NO_CARRY
            }
            Some((Op::Not, &[x])) => {
                let x = self.lanes(x);
                self.set_carry_if_full(x);
                Condition::NO_CARRY
            }
            _ => {
                let mask = self.lanes(value);
                self.test_masks(mask, mask);
                Condition::NOT_EQUAL
            }
        }
    }

    /// A comparison under a mask register is one instruction, and so is better than a test of two masks.
    fn becomes_masked_compare(&self, inst: &Inst) -> bool {
        self.target.masks == Masks::Registers
            && inst
                .args
                .iter()
                .any(|&arg| self.fusable_compare(arg).is_some())
    }

    /// Sets the zero flag if `a & b` is empty, and the carry flag if `!a & b` is.
    fn test_masks(&mut self, a: VirtReg, b: VirtReg) {
        match self.target.masks {
            Masks::Registers => self.test_mask_registers(op::KTESTW, a, b),
            Masks::Vectors => self.set_flags(self.vector_inst(op::VTESTPS).reg(a).rm(b)),
        }
    }

    fn set_carry_if_full(&mut self, mask: VirtReg) {
        match self.target.masks {
            Masks::Registers => self.test_mask_registers(op::KORTESTW, mask, mask),
            Masks::Vectors => {
                let full = self.splat(u32::MAX);
                self.test_masks(mask, full);
            }
        }
    }

    fn test_mask_registers(&mut self, opcode: Opcode, a: VirtReg, b: VirtReg) {
        self.set_flags(MachineInst::new(opcode, Size::Xmm).reg(a).rm(b));
    }
}
