//! Bools in lanes: mask registers on AVX-512, and vectors of all ones or all zeros on AVX2.

use super::{Draft, NONE, Selector};
use crate::jit::ir::{Binary, Compare, Inst, Logic, Op, Value};
use crate::jit::regalloc::lir::{Class, Home, Reg};
use crate::jit::x86::assembler::Condition;
use crate::jit::x86::encode::Size;
use crate::jit::x86::opcodes::{self as op, Opcode};

/// The bit of a comparison's predicate that negates it.
const NEGATED: u32 = 4;

/// A comparison's opcode on AVX-512, its predicate, and the predicate for swapped operands.
fn predicates(compare: Compare) -> (Opcode, u32, u32) {
    match compare {
        Compare::Eq => (op::VPCMPD, 0, 0),
        Compare::Ne => (op::VPCMPD, 4, 4),
        Compare::SLt => (op::VPCMPD, 1, 6),
        Compare::SLe => (op::VPCMPD, 2, 5),
        Compare::ULt => (op::VPCMPUD, 1, 6),
        Compare::ULe => (op::VPCMPUD, 2, 5),
        Compare::FEq => (op::VCMPPS, 0, 0),
        Compare::FNe => (op::VCMPPS, 4, 4),
        Compare::FLt => (op::VCMPPS, 1, 14),
        Compare::FLe => (op::VCMPPS, 2, 13),
    }
}

impl<'a> Selector<'a> {
    pub(super) fn compute_mask(&mut self, inst: &Inst) -> Reg {
        match (inst.op, inst.args.as_slice()) {
            (Op::Compare(_), _) => self.compare(inst, false, NONE),
            (Op::Not, &[x]) => match self.fusable_compare(x) {
                Some(compare) => self.compare(compare, true, NONE),
                None => {
                    let x = self.lanes(x);
                    self.invert(x)
                }
            },
            (Op::Logic(logic), &[x, y]) => {
                let (mask, compare) = match logic {
                    Logic::And if self.fusable_compare(y).is_none() => (y, self.fusable_compare(x)),
                    Logic::And | Logic::AndNot => (x, self.fusable_compare(y)),
                    _ => (x, None),
                };
                if let Some(compare) = compare {
                    let mask = self.lanes(mask);
                    return self.compare(compare, logic == Logic::AndNot, mask);
                }
                let (x, y) = (self.lanes(x), self.lanes(y));
                self.mask_logic(logic, x, y)
            }
            (Op::Select, &[condition, yes, no]) => {
                let [condition, yes, no] = [condition, yes, no].map(|arg| self.lanes(arg));
                let (yes, no) = (
                    self.mask_logic(Logic::And, yes, condition),
                    self.mask_logic(Logic::AndNot, no, condition),
                );
                self.mask_logic(Logic::Or, yes, no)
            }
            _ => match self.function.word(inst.args[0]) {
                Some(bits) => self.constant_mask(bits),
                None => {
                    let bits = self.scalar(inst.args[0]);
                    self.mask_from_bits(bits)
                }
            },
        }
    }

    fn fusable_compare(&self, value: Value) -> Option<&'a Inst> {
        self.fusable(value)
            .filter(|inst| matches!(inst.op, Op::Compare(_)))
    }

    fn mask_logic(&mut self, logic: Logic, x: Reg, y: Reg) -> Reg {
        let (wide, narrow, a, b) = match logic {
            Logic::And => (op::KANDW, op::VANDPS, x, y),
            Logic::Or => (op::KORW, op::VORPS, x, y),
            Logic::Xor => (op::KXORW, op::VXORPS, x, y),
            Logic::AndNot => (op::KANDNW, op::VANDNPS, y, x),
        };
        self.define(
            self.mask_class,
            Draft::new(
                if self.wide { wide } else { narrow },
                Size::Ymm,
                [NONE, a, b],
            ),
        )
    }

    fn invert(&mut self, mask: Reg) -> Reg {
        match self.wide {
            true => self.define(
                Class::Mask,
                Draft::new(op::KNOTW, Size::Xmm, [NONE, NONE, mask]),
            ),
            false => self.with_splat(op::VXORPS, mask, u32::MAX),
        }
    }

    pub(super) fn mask_from_bits(&mut self, bits: Reg) -> Reg {
        if self.wide {
            return self.define(
                Class::Mask,
                Draft::new(op::KMOVW_FROM_SCALAR, Size::Xmm, [NONE, NONE, bits]),
            );
        }
        let (all, own) = (self.broadcast(bits), self.pattern(|lane| 1 << lane));
        let chosen = self.vector_op(op::VANDPS, all, own);
        self.vector_op(op::VPCMPEQD, chosen, own)
    }

    pub(super) fn bits_of(&mut self, mask: Reg) -> Reg {
        let (code, size) = if self.wide {
            (op::KMOVW_TO_SCALAR, Size::Xmm)
        } else {
            (op::VMOVMSKPS, Size::Ymm)
        };
        self.scalar_op(code, size, [NONE, NONE, mask])
    }

    /// The comparison or its negation, in the lanes of `mask` if there is one.
    fn compare(&mut self, inst: &Inst, negated: bool, mask: Reg) -> Reg {
        let (Op::Compare(compare), &[x, y]) = (inst.op, inst.args.as_slice()) else {
            unreachable!("it compares")
        };
        let (code, predicate, mirrored) = predicates(compare);
        let (result, inverted) = if self.wide || code == op::VCMPPS {
            let is_zero_test =
                code == op::VPCMPD && predicate == mirrored && self.function.word(y) == Some(0);
            let draft = if is_zero_test {
                let and = self
                    .fusable(x)
                    .filter(|inner| inner.op == Op::Binary(Binary::And));
                let [a, b] = and
                    .map_or([x, x], |and| [and.args[0], and.args[1]])
                    .map(|arg| self.lanes(arg));
                self.draft(
                    if negated == (compare == Compare::Eq) {
                        op::VPTESTMD
                    } else {
                        op::VPTESTNMD
                    },
                    a,
                    b,
                )
            } else {
                // Only the second operand can stay in memory.
                let (a, b) = (self.lanes(x), self.lanes(y));
                let (a, b, predicate) = if self.code.register(a).home == Home::Slot {
                    (a, b, predicate)
                } else {
                    (b, a, mirrored)
                };
                self.draft(code, a, b)
                    .imm(predicate ^ if negated { NEGATED } else { 0 })
            };
            if self.wide {
                return self.define(Class::Mask, draft.mask(mask));
            }
            (self.define(Class::Vector, draft), false)
        } else {
            let (result, inverted) = self.compare_integers(compare, x, y);
            (result, inverted != negated)
        };
        match (mask.is_some(), inverted) {
            (true, _) => self.mask_logic(
                if inverted { Logic::AndNot } else { Logic::And },
                mask,
                result,
            ),
            (false, true) => self.invert(result),
            (false, false) => result,
        }
    }

    /// AVX2 has only "equal" and "greater". Also says whether the result is the opposite of the comparison.
    fn compare_integers(&mut self, compare: Compare, x: Value, y: Value) -> (Reg, bool) {
        let (a, b) = (self.lanes(x), self.lanes(y));
        let at_most = |this: &mut Self, a, b| {
            let least = this.vector_op(op::VPMINUD, a, b);
            this.vector_op(op::VPCMPEQD, least, a)
        };
        match (compare, self.function.word(y)) {
            (Compare::Eq | Compare::Ne, _) => {
                (self.vector_op(op::VPCMPEQD, a, b), compare == Compare::Ne)
            }
            (Compare::SLt, _) => (self.vector_op(op::VPCMPGTD, b, a), false),
            (Compare::SLe, _) => (self.vector_op(op::VPCMPGTD, a, b), true),
            (Compare::ULt, Some(limit @ 1..)) => {
                let highest = self.splat(limit - 1);
                (at_most(self, a, highest), false)
            }
            (Compare::ULt, _) => (at_most(self, b, a), true),
            _ => (at_most(self, a, b), false),
        }
    }

    /// Sets the flags from whether the Bool holds in any lane.
    pub(super) fn any(&mut self, value: Value) -> Condition {
        let no_carry = Condition::BELOW.negated();
        let (test, size) = if self.wide {
            (op::KTESTW, Size::Xmm)
        } else {
            (op::VTESTPS, Size::Ymm)
        };
        // A comparison under a mask is one instruction on AVX-512, and so is better than a test of two masks.
        let absorbs = |inst: &&Inst| {
            self.wide
                && inst
                    .args
                    .iter()
                    .any(|&arg| self.fusable_compare(arg).is_some())
        };
        let inner = self.fusable(value).filter(|inst| !absorbs(inst));
        let (code, a, b, holds) = match inner.map(|inst| (inst.op, inst.args.as_slice())) {
            Some((Op::Logic(Logic::And), &[x, y])) => {
                (test, self.lanes(x), self.lanes(y), Condition::NOT_EQUAL)
            }
            Some((Op::Logic(Logic::AndNot), &[x, y])) => {
                (test, self.lanes(y), self.lanes(x), no_carry)
            }
            Some((Op::Not, &[x])) if self.wide => {
                (op::KORTESTW, self.lanes(x), self.lanes(x), no_carry)
            }
            Some((Op::Not, &[x])) => (test, self.lanes(x), self.splat(u32::MAX), no_carry),
            _ => (
                test,
                self.lanes(value),
                self.lanes(value),
                Condition::NOT_EQUAL,
            ),
        };
        self.set_flags(Draft::new(code, size, [a, NONE, b]));
        holds
    }
}
