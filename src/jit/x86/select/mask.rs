//! Bools in lanes: bits in a mask register, or lanes of all ones or all zeros in a vector.
//!
//! An instruction on mask registers has no vector length. Its `L` bit is part of the opcode: `Size::Ymm` sets it, for
//! those with two sources, and `Size::Xmm` clears it.

use super::compare::Polarity;
use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::ir::{Inst, Logic, Op, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::VirtReg;
use crate::jit::x86::encoding::{Size, opcodes as op};

impl Selector<'_> {
    pub fn select_mask(&mut self, inst: &Inst) -> VirtReg {
        match (inst.op, inst.args.as_slice()) {
            (Op::Compare(_), _) => self.compare_lanes(inst, Polarity::Positive, None),
            (Op::Not, &[x]) => self.select_not(x),
            (Op::Logic(logic), &[x, y]) => self.select_logic(logic, x, y),
            (Op::Select, &[condition, yes, no]) => {
                let condition = self.lanes(condition);
                let yes = self.lanes(yes);
                let no = self.lanes(no);
                let from_yes = self.mask_logic(Logic::And, yes, condition);
                let from_no = self.mask_logic(Logic::AndNot, no, condition);
                self.mask_logic(Logic::Or, from_yes, from_no)
            }
            (Op::FromBits, &[bits]) => match self.function.word(bits) {
                Some(constant) => self.constant_mask(constant),
                None => {
                    let bits = self.scalar(bits);
                    self.mask_from_bits(bits)
                }
            },
            (other, _) => unreachable!("{other:?} is not in machine form"),
        }
    }

    fn select_not(&mut self, x: Value) -> VirtReg {
        if let Some(compare) = self.fusable_compare(x) {
            return self.compare_lanes(compare, Polarity::Negated, None);
        }
        let x = self.lanes(x);
        self.invert_mask(x)
    }

    /// An `and` with a comparison becomes that comparison, under the other operand as its mask.
    fn select_logic(&mut self, logic: Logic, x: Value, y: Value) -> VirtReg {
        if logic == Logic::And
            && let Some(compare) = self.fusable_compare(y)
        {
            self.compare_under(x, compare, Polarity::Positive)
        } else if logic == Logic::And
            && let Some(compare) = self.fusable_compare(x)
        {
            self.compare_under(y, compare, Polarity::Positive)
        } else if logic == Logic::AndNot
            && let Some(compare) = self.fusable_compare(y)
        {
            self.compare_under(x, compare, Polarity::Negated)
        } else {
            let x = self.lanes(x);
            let y = self.lanes(y);
            self.mask_logic(logic, x, y)
        }
    }

    fn compare_under(&mut self, mask: Value, compare: &Inst, polarity: Polarity) -> VirtReg {
        let mask = self.lanes(mask);
        self.compare_lanes(compare, polarity, Some(mask))
    }

    pub fn mask_logic(&mut self, logic: Logic, x: VirtReg, y: VirtReg) -> VirtReg {
        let (on_masks, on_vectors) = match logic {
            Logic::And => (op::KANDW, op::VANDPS),
            Logic::Or => (op::KORW, op::VORPS),
            Logic::Xor => (op::KXORW, op::VXORPS),
            Logic::AndNot => (op::KANDNW, op::VANDNPS),
        };
        // The instructions invert their first operand, and the IR its second.
        let (a, b) = if logic == Logic::AndNot {
            (y, x)
        } else {
            (x, y)
        };
        match self.target.masks {
            Masks::Registers => self.define(
                Class::Mask,
                MachineInst::new(on_masks, Size::Ymm).vvvv(a).rm(b),
            ),
            Masks::Vectors => self.vector_binary(on_vectors, a, b),
        }
    }

    pub fn invert_mask(&mut self, mask: VirtReg) -> VirtReg {
        match self.target.masks {
            Masks::Registers => {
                self.define(Class::Mask, MachineInst::new(op::KNOTW, Size::Xmm).rm(mask))
            }
            Masks::Vectors => self.vector_with_splat(op::VXORPS, mask, u32::MAX),
        }
    }

    /// A mask from a scalar with a bit for each lane.
    pub fn mask_from_bits(&mut self, bits: VirtReg) -> VirtReg {
        match self.target.masks {
            Masks::Registers => self.define(
                Class::Mask,
                MachineInst::new(op::KMOVW_FROM_SCALAR, Size::Xmm).rm(bits),
            ),
            Masks::Vectors => {
                let all_bits = self.broadcast(bits);
                let own_bit = self.pattern(|lane| 1 << lane);
                let own_bit_if_set = self.vector_binary(op::VANDPS, all_bits, own_bit);
                self.vector_binary(op::VPCMPEQD, own_bit_if_set, own_bit)
            }
        }
    }

    /// A scalar with a bit for each lane.
    pub fn bits_of_mask(&mut self, mask: VirtReg) -> VirtReg {
        match self.target.masks {
            Masks::Registers => self.scalar_unary(op::KMOVW_TO_SCALAR, Size::Xmm, mask),
            Masks::Vectors => self.scalar_unary(op::VMOVMSKPS, self.vector_size, mask),
        }
    }
}
