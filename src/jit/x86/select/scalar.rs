//! Uniform words, Bools and pointers in scalar registers.

use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::jit::ir::{Binary, Inst, Logic, Op, Type, Unary, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Address, NO_USES, Properties, VirtReg};
use crate::jit::x86::encoding::{Condition, Opcode, Size, opcodes as op};
use crate::jit::x86::instruction::Instruction;

/// The operation on a register and a constant as one instruction, if there is one.
fn with_constant(binary: Binary, a: VirtReg, constant: u32) -> Option<MachineInst> {
    let on_words = |opcode: Opcode| MachineInst::new(opcode, Size::Word);
    let in_place = |opcode: Opcode| on_words(opcode).tied(a).imm(constant);
    Some(match binary {
        // These four leave their operand as it is.
        Binary::Add => on_words(op::LEA).at(Address::Based(a, constant as i32)),
        Binary::Mul => on_words(op::IMUL_IMM).rm(a).imm(constant),
        Binary::And if constant == 0xff => on_words(op::MOVZX_BYTE).rm(a),
        Binary::And if constant == 0xffff => on_words(op::MOVZX_HALF).rm(a),
        Binary::And => in_place(op::AND_IMM),
        Binary::Or => in_place(op::OR_IMM),
        Binary::Xor => in_place(op::XOR_IMM),
        Binary::Shl => in_place(op::SHL_IMM),
        Binary::Shr => in_place(op::SHR_IMM),
        Binary::Sar => in_place(op::SAR_IMM),
        _ => return None,
    })
}

impl Selector<'_> {
    pub fn select_scalar(&mut self, inst: &Inst) -> VirtReg {
        match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => self.count_bits(unary, x),
            (Op::Binary(binary), &[x, y]) => self.scalar_arithmetic(binary, x, y),
            (Op::Logic(logic), &[x, y]) => self.scalar_logic(logic, x, y),
            (Op::Select, &[condition, yes, no]) => {
                let size = if inst.ty == Type::Ptr {
                    Size::Pointer
                } else {
                    Size::Word
                };
                let yes = self.scalar(yes);
                let no = self.scalar(no);
                let holds = self.set_flags_from(condition);
                self.conditional_move(holds, size, yes, no)
            }
            (Op::PtrAdd, &[pointer, offset]) => self.offset_pointer(pointer, offset),
            (Op::PtrFromWords, &[low, high]) => {
                let low = self.scalar(low);
                let high = self.scalar(high);
                let shifted = self.scalar_with_imm(op::SHL_IMM, Size::Pointer, high, u32::BITS);
                self.scalar_binary(op::OR, Size::Pointer, shifted, low)
            }
            (Op::Ballot, &[mask]) => {
                let mask = self.lanes(mask);
                self.bits_of_mask(mask)
            }
            _ => {
                let holds = self.compute_in_flags(inst);
                self.define_by_sequence(
                    Class::Scalar,
                    Instruction::Test(holds),
                    Properties::NONE,
                    NO_USES,
                )
            }
        }
    }

    /// `yes` if the flags meet the condition, and else `no`. The tied operand is the one that is likelier to die.
    pub fn conditional_move(
        &mut self,
        holds: Condition,
        size: Size,
        yes: VirtReg,
        no: VirtReg,
    ) -> VirtReg {
        self.scalar_binary(holds.negated().variant_of(op::CMOVO), size, yes, no)
    }

    pub fn scalar_sum(&mut self, size: Size, a: VirtReg, b: VirtReg) -> VirtReg {
        let uses = [None, Some(a), Some(b), None];
        self.define_by_sequence(
            Class::Scalar,
            Instruction::Sum(size),
            Properties::NONE,
            uses,
        )
    }

    fn count_bits(&mut self, unary: Unary, x: Value) -> VirtReg {
        let opcode = match unary {
            Unary::Clz => op::LZCNT,
            Unary::Ctz => op::TZCNT,
            Unary::Popcount => op::POPCNT,
            other => unreachable!("{other:?} has no scalar form"),
        };
        let x = self.scalar(x);
        self.scalar_unary(opcode, Size::Word, x)
    }

    fn scalar_logic(&mut self, logic: Logic, x: Value, y: Value) -> VirtReg {
        match logic {
            Logic::And => self.scalar_arithmetic(Binary::And, x, y),
            Logic::Or => self.scalar_arithmetic(Binary::Or, x, y),
            Logic::Xor => self.scalar_arithmetic(Binary::Xor, x, y),
            Logic::AndNot => {
                let kept = self.scalar(x);
                let inverted = self.scalar(y);
                self.define_scalar(
                    MachineInst::new(op::ANDN, Size::Word)
                        .vvvv(inverted)
                        .rm(kept),
                )
            }
        }
    }

    fn offset_pointer(&mut self, pointer: Value, offset: Value) -> VirtReg {
        if let Some(constant) = self.function.word(offset) {
            let address = self.address(pointer, constant as i32);
            return self.define_scalar(MachineInst::new(op::LEA, Size::Pointer).at(address));
        }
        let base = self.scalar(pointer);
        let mut extended = self.scalar(offset);
        // A scalar word is zero-extended already.
        if !self.facts.bits(offset).is_non_negative() {
            extended = self.scalar_unary(op::MOVSXD, Size::Pointer, extended);
        }
        self.scalar_sum(Size::Pointer, base, extended)
    }

    fn scalar_arithmetic(&mut self, binary: Binary, x: Value, y: Value) -> VirtReg {
        let a = self.scalar(x);
        if let Some(constant) = self.function.word(y)
            && let Some(inst) = with_constant(binary, a, constant)
        {
            return self.define_scalar(inst);
        }
        let b = self.scalar(y);
        match binary {
            Binary::Add => self.scalar_sum(Size::Word, a, b),
            Binary::Sub => self.scalar_binary(op::SUB, Size::Word, a, b),
            Binary::Mul => self.scalar_binary(op::IMUL, Size::Word, a, b),
            Binary::And => self.scalar_binary(op::AND, Size::Word, a, b),
            Binary::Or => self.scalar_binary(op::OR, Size::Word, a, b),
            Binary::Xor => self.scalar_binary(op::XOR, Size::Word, a, b),
            Binary::Shl => self.scalar_shift(op::SHLX, a, b),
            Binary::Shr => self.scalar_shift(op::SHRX, a, b),
            Binary::Sar => self.scalar_shift(op::SARX, a, b),
            Binary::SMin => self.first_if(Condition::LESS, a, b),
            Binary::SMax => self.first_if(Condition::GREATER, a, b),
            Binary::UMin => self.first_if(Condition::BELOW, a, b),
            Binary::UMax => self.first_if(Condition::ABOVE, a, b),
            Binary::UMulHigh => {
                let product = self.scalar_binary(op::IMUL, Size::Pointer, a, b);
                self.scalar_with_imm(op::SHR_IMM, Size::Pointer, product, u32::BITS)
            }
            other => unreachable!("{other:?} has no scalar form"),
        }
    }

    fn scalar_shift(&mut self, opcode: Opcode, word: VirtReg, count: VirtReg) -> VirtReg {
        self.define_scalar(MachineInst::new(opcode, Size::Word).vvvv(count).rm(word))
    }

    /// `a` if it compares so with `b`, and else `b`.
    fn first_if(&mut self, condition: Condition, a: VirtReg, b: VirtReg) -> VirtReg {
        self.compare_registers(a, b);
        self.conditional_move(condition, Size::Word, a, b)
    }
}
