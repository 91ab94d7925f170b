//! Uniform words, Bools and pointers in scalar registers, and the condition flags.

use super::{Draft, NONE, Selector};
use crate::jit::analysis::facts::has_scalar_form;
use crate::jit::ir::{Binary, Compare, Inst, Logic, Op, Type, Unary, Value};
use crate::jit::regalloc::lir::{Address, Class, Reg};
use crate::jit::x86::assembler::Condition;
use crate::jit::x86::encode::Size;
use crate::jit::x86::instruction::Instruction;
use crate::jit::x86::opcodes::{self as op, Opcode};

impl Selector<'_> {
    pub(super) fn compute_scalar(&mut self, inst: &Inst) -> Reg {
        match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => {
                let code = match unary {
                    Unary::Clz => op::LZCNT,
                    Unary::Ctz => op::TZCNT,
                    _ => op::POPCNT,
                };
                let x = self.scalar(x);
                self.scalar_op(code, Size::Word, [NONE, NONE, x])
            }
            (Op::Binary(binary), &[x, y]) => self.scalar_binary(binary, x, y),
            (Op::Logic(Logic::AndNot), &[x, y]) => {
                let (x, y) = (self.scalar(x), self.scalar(y));
                self.scalar_op(op::ANDN, Size::Word, [NONE, y, x])
            }
            (Op::Logic(Logic::And), &[x, y]) => self.scalar_binary(Binary::And, x, y),
            (Op::Logic(Logic::Or), &[x, y]) => self.scalar_binary(Binary::Or, x, y),
            (Op::Logic(Logic::Xor), &[x, y]) => self.scalar_binary(Binary::Xor, x, y),
            (Op::Select, &[condition, yes, no]) => {
                let (yes, no) = (self.scalar(yes), self.scalar(no));
                let holds = self.flags(condition);
                self.choose_scalar(
                    holds,
                    if inst.ty == Type::Ptr {
                        Size::Pointer
                    } else {
                        Size::Word
                    },
                    yes,
                    no,
                )
            }
            (Op::PtrAdd, &[pointer, offset]) => self.offset_pointer(pointer, offset),
            (Op::PtrFromWords, &[low, high]) => {
                let (low, high) = (self.scalar(low), self.scalar(high));
                let high = self.scalar_imm(op::SHL_IMM, Size::Pointer, high, 32);
                self.scalar_op(op::OR, Size::Pointer, [high, NONE, low])
            }
            (Op::Ballot, &[mask]) => {
                let mask = self.lanes(mask);
                self.bits_of(mask)
            }
            _ => {
                let holds = self.flags_of(inst);
                self.sequence(Instruction::Test(holds), 0, Some(Class::Scalar), [NONE; 4])
            }
        }
    }

    /// The tied operand is the one that is likelier to die.
    pub(super) fn choose_scalar(&mut self, holds: Condition, size: Size, yes: Reg, no: Reg) -> Reg {
        self.scalar_op(holds.negated().of(op::CMOVO), size, [yes, NONE, no])
    }

    fn sum(&mut self, size: Size, a: Reg, b: Reg) -> Reg {
        self.sequence(
            Instruction::Sum(size),
            0,
            Some(Class::Scalar),
            [NONE, a, b, NONE],
        )
    }

    fn offset_pointer(&mut self, pointer: Value, offset: Value) -> Reg {
        if let Some(constant) = self.function.word(offset) {
            let address = self.address(pointer, constant as i32);
            return self.define(
                Class::Scalar,
                Draft::new(op::LEA, Size::Pointer, [NONE; 3]).at(address),
            );
        }
        let (pointer, mut extended) = (self.scalar(pointer), self.scalar(offset));
        if !self.facts.bits(offset).is_positive() {
            extended = self.scalar_op(op::MOVSXD, Size::Pointer, [NONE, NONE, extended]);
        }
        self.sum(Size::Pointer, pointer, extended)
    }

    fn scalar_binary(&mut self, binary: Binary, x: Value, y: Value) -> Reg {
        let (a, constant) = (self.scalar(x), self.function.word(y));
        let with_immediate = |code: Opcode, uses, imm| Draft::new(code, Size::Word, uses).imm(imm);
        let draft = constant.and_then(|c| match binary {
            Binary::Add => {
                Some(Draft::new(op::LEA, Size::Word, [NONE; 3]).at(Address::Based(a, c as i32)))
            }
            Binary::Mul => Some(with_immediate(op::IMUL_IMM, [NONE, NONE, a], c)),
            Binary::And if c == 0xff => Some(with_immediate(op::MOVZX_BYTE, [NONE, NONE, a], 0)),
            Binary::And if c == 0xffff => Some(with_immediate(op::MOVZX_HALF, [NONE, NONE, a], 0)),
            Binary::And => Some(with_immediate(op::AND_IMM, [a, NONE, NONE], c)),
            Binary::Or => Some(with_immediate(op::OR_IMM, [a, NONE, NONE], c)),
            Binary::Xor => Some(with_immediate(op::XOR_IMM, [a, NONE, NONE], c)),
            Binary::Shl => Some(with_immediate(op::SHL_IMM, [a, NONE, NONE], c)),
            Binary::Shr => Some(with_immediate(op::SHR_IMM, [a, NONE, NONE], c)),
            Binary::Sar => Some(with_immediate(op::SAR_IMM, [a, NONE, NONE], c)),
            _ => None,
        });
        if let Some(draft) = draft {
            return self.define(Class::Scalar, draft);
        }
        let b = self.scalar(y);
        let (code, uses) = match binary {
            Binary::Add => return self.sum(Size::Word, a, b),
            Binary::Sub => (op::SUB, [a, NONE, b]),
            Binary::Mul => (op::IMUL, [a, NONE, b]),
            Binary::And => (op::AND, [a, NONE, b]),
            Binary::Or => (op::OR, [a, NONE, b]),
            Binary::Xor => (op::XOR, [a, NONE, b]),
            Binary::Shl => (op::SHLX, [NONE, b, a]),
            Binary::Shr => (op::SHRX, [NONE, b, a]),
            Binary::Sar => (op::SARX, [NONE, b, a]),
            Binary::UMulHigh => {
                let product = self.scalar_op(op::IMUL, Size::Pointer, [a, NONE, b]);
                return self.scalar_imm(op::SHR_IMM, Size::Pointer, product, 32);
            }
            _ => {
                let first_if = match binary {
                    Binary::SMin => Condition::LESS,
                    Binary::SMax => Condition::GREATER,
                    Binary::UMin => Condition::BELOW,
                    _ => Condition::ABOVE,
                };
                self.set_flags(Draft::new(op::CMP, Size::Word, [a, NONE, b]));
                return self.choose_scalar(first_if, Size::Word, a, b);
            }
        };
        self.scalar_op(code, Size::Word, uses)
    }

    /// Sets the flags from a uniform Bool. Repeating a comparison is cheaper than keeping its result.
    pub(super) fn flags(&mut self, condition: Value) -> Condition {
        let inst = self.inst(condition);
        if !self.is_scalar(condition) {
            return self.any(condition);
        }
        let against_constant =
            matches!(inst.op, Op::Compare(_)) && self.function.word(inst.args[1]).is_some();
        let repeatable = match inst.op {
            Op::Compare(_) => {
                inst.args.iter().all(|&arg| self.is_scalar(arg)) && has_scalar_form(inst.op)
            }
            op => matches!(op, Op::Not | Op::Any),
        };
        if repeatable && (against_constant || self.is_local(condition)) {
            return self.flags_of(inst);
        }
        let truth = self.scalar(condition);
        self.set_flags(Draft::new(op::CMP_IMM, Size::Word, [NONE, NONE, truth]));
        Condition::NOT_EQUAL
    }

    fn flags_of(&mut self, inst: &Inst) -> Condition {
        match (inst.op, inst.args.as_slice()) {
            (Op::Compare(compare), &[x, y]) => self.compare_scalars(compare, x, y),
            (Op::Not, &[x]) => self.flags(x).negated(),
            _ => self.any(inst.args[0]),
        }
    }

    fn compare_scalars(&mut self, compare: Compare, x: Value, y: Value) -> Condition {
        let (holds, mirrored) = match compare {
            Compare::Eq => (Condition::EQUAL, Condition::EQUAL),
            Compare::Ne => (Condition::NOT_EQUAL, Condition::NOT_EQUAL),
            Compare::SLt => (Condition::LESS, Condition::GREATER),
            Compare::SLe => (Condition::LESS_OR_EQUAL, Condition::LESS.negated()),
            Compare::ULt => (Condition::BELOW, Condition::ABOVE),
            _ => (Condition::BELOW_OR_EQUAL, Condition::BELOW.negated()),
        };
        let (inner, once) = (
            self.inst(x),
            self.facts.get(x).uses == 1 && self.is_local(x),
        );
        let tested_bits = (inner.op == Op::Binary(Binary::And)
            && once
            && holds == mirrored
            && self.is_scalar(inner.args[0]))
        .then(|| self.function.word(inner.args[1]))
        .flatten();
        let (code, value, constant, holds) =
            match (self.function.word(x), self.function.word(y), tested_bits) {
                (_, Some(0), Some(bits)) => (op::TEST_IMM, inner.args[0], bits, holds),
                (_, Some(constant), _) => (op::CMP_IMM, x, constant, holds),
                (Some(constant), ..) => (op::CMP_IMM, y, constant, mirrored),
                _ => {
                    let uses = [self.scalar(x), NONE, self.scalar(y)];
                    self.set_flags(Draft::new(op::CMP, Size::Word, uses));
                    return holds;
                }
            };
        let value = self.scalar(value);
        self.set_flags(Draft::new(code, Size::Word, [NONE, NONE, value]).imm(constant));
        holds
    }
}
