//! Comparisons of words in lanes, which absorb a `not` or an `and` that follows them.

use super::immediates::Predicate;
use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::ir::{Binary, Compare, Inst, Logic, Op, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Home, VirtReg};
use crate::jit::x86::encoding::{Opcode, opcodes as op};

/// Whether a mask stands for a comparison, or for its opposite.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Polarity {
    Positive,
    Negated,
}

/// The instruction that takes the comparison as a predicate.
fn opcode_of(compare: Compare) -> Opcode {
    match compare {
        Compare::Eq | Compare::Ne | Compare::SLt | Compare::SLe => op::VPCMPD,
        Compare::ULt | Compare::ULe => op::VPCMPUD,
        Compare::FEq | Compare::FNe | Compare::FLt | Compare::FLe => op::VCMPPS,
    }
}

/// The predicate for a comparison, and the one for swapped operands.
fn predicates(compare: Compare) -> (Predicate, Predicate) {
    match compare {
        Compare::Eq | Compare::FEq => (Predicate::EQUAL, Predicate::EQUAL),
        Compare::Ne | Compare::FNe => (Predicate::NOT_EQUAL, Predicate::NOT_EQUAL),
        Compare::SLt | Compare::ULt => (Predicate::LESS, Predicate::NOT_LESS_OR_EQUAL),
        Compare::SLe | Compare::ULe => (Predicate::LESS_OR_EQUAL, Predicate::NOT_LESS),
        Compare::FLt => (Predicate::LESS, Predicate::GREATER),
        Compare::FLe => (Predicate::LESS_OR_EQUAL, Predicate::GREATER_OR_EQUAL),
    }
}

impl<'a> Selector<'a> {
    pub fn fusable_compare(&self, value: Value) -> Option<&'a Inst> {
        self.fusable(value)
            .filter(|inst| matches!(inst.op, Op::Compare(_)))
    }

    /// The comparison or its negation, in the lanes of `mask` if there is one.
    pub fn compare_lanes(
        &mut self,
        inst: &Inst,
        wanted: Polarity,
        mask: Option<VirtReg>,
    ) -> VirtReg {
        let (Op::Compare(compare), &[x, y]) = (inst.op, inst.args.as_slice()) else {
            unreachable!("it compares")
        };
        if self.target.masks == Masks::Registers {
            let is_zero_test =
                matches!(compare, Compare::Eq | Compare::Ne) && self.function.word(y) == Some(0);
            let inst = if is_zero_test {
                self.test_for_zero(compare, x, wanted)
            } else {
                self.compare_by_predicate(compare, x, y, wanted)
            };
            return self.define(Class::Mask, inst.mask(mask));
        }

        let (result, polarity) = if opcode_of(compare) == op::VCMPPS {
            let inst = self.compare_by_predicate(compare, x, y, wanted);
            (self.define_vector(inst), wanted)
        } else {
            self.compare_integers_into_vector(compare, x, y)
        };
        match mask {
            Some(mask) if polarity == wanted => self.mask_logic(Logic::And, mask, result),
            Some(mask) => self.mask_logic(Logic::AndNot, mask, result),
            None if polarity == wanted => result,
            None => self.invert_mask(result),
        }
    }

    /// `x == 0` or `x != 0`. The instructions test the `and` of two operands, so they absorb one that makes `x`.
    fn test_for_zero(&mut self, compare: Compare, x: Value, polarity: Polarity) -> MachineInst {
        let is_true_for_zero = match polarity {
            Polarity::Positive => compare == Compare::Eq,
            Polarity::Negated => compare == Compare::Ne,
        };
        let opcode = if is_true_for_zero {
            op::VPTESTNMD
        } else {
            op::VPTESTMD
        };
        match self.fusable(x) {
            Some(and) if and.op == Op::Binary(Binary::And) => {
                self.on_two_values(opcode, and.args[0], and.args[1])
            }
            _ => self.on_two_values(opcode, x, x),
        }
    }

    fn compare_by_predicate(
        &mut self,
        compare: Compare,
        x: Value,
        y: Value,
        polarity: Polarity,
    ) -> MachineInst {
        let (mut predicate, swapped_predicate) = predicates(compare);
        let mut a = self.lanes(x);
        let mut b = self.lanes(y);
        // Only the second operand can stay in memory.
        if self.code.values[a].home != Home::Slot {
            std::mem::swap(&mut a, &mut b);
            predicate = swapped_predicate;
        }
        if polarity == Polarity::Negated {
            predicate = predicate.negated();
        }
        self.vector_inst(opcode_of(compare))
            .vvvv(a)
            .rm(b)
            .imm(predicate.0)
    }

    /// Into a vector, integers compare only for "equal" and for signed "greater". So the result may be the opposite.
    fn compare_integers_into_vector(
        &mut self,
        compare: Compare,
        x: Value,
        y: Value,
    ) -> (VirtReg, Polarity) {
        let a = self.lanes(x);
        let b = self.lanes(y);
        match compare {
            Compare::Eq => (self.vector_binary(op::VPCMPEQD, a, b), Polarity::Positive),
            Compare::Ne => (self.vector_binary(op::VPCMPEQD, a, b), Polarity::Negated),
            Compare::SLt => (self.vector_binary(op::VPCMPGTD, b, a), Polarity::Positive),
            Compare::SLe => (self.vector_binary(op::VPCMPGTD, a, b), Polarity::Negated),
            Compare::ULt => match self.function.word(y) {
                Some(limit @ 1..) => {
                    let highest = self.splat(limit - 1);
                    (self.unsigned_at_most(a, highest), Polarity::Positive)
                }
                _ => (self.unsigned_at_most(b, a), Polarity::Negated),
            },
            Compare::ULe => (self.unsigned_at_most(a, b), Polarity::Positive),
            other => unreachable!("{other:?} compares floats"),
        }
    }

    /// `a <= b`, as `min(a, b) == a`.
    fn unsigned_at_most(&mut self, a: VirtReg, b: VirtReg) -> VirtReg {
        let least = self.vector_binary(op::VPMINUD, a, b);
        self.vector_binary(op::VPCMPEQD, least, a)
    }
}
