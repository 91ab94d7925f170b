//! Words in lanes that a mask chooses: selects, and compression.

use super::constants::has_lane;
use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::ir::{LaneWords, Op, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Address, Home, TIED, VirtReg};
use crate::jit::x86::encoding::{Flags, Size, opcodes as op};

/// For each mask, a row with a byte for each lane: the numbers of the mask's lanes, and then bytes with the sign bit
/// set.
fn compress_table(lanes: usize) -> Vec<u8> {
    const NO_LANE: u8 = 0x80;
    let mut table = Vec::with_capacity(lanes << lanes);
    for mask in 0..1 << lanes {
        let row_end = table.len() + lanes;
        table.extend((0..lanes as u8).filter(|&lane| has_lane(mask, lane.into())));
        table.resize(row_end, NO_LANE);
    }
    table
}

impl Selector<'_> {
    pub fn select_lanes(&mut self, condition: Value, yes: Value, no: Value) -> VirtReg {
        if let Some(bits) = self.known_mask(condition)
            && let Some(selected) = self.select_by_constant(bits, yes, no)
        {
            return selected;
        }
        let mask = self.lanes(condition);
        let no_lanes = self.lanes(no);
        let no_is_zero = self.function.word(no) == Some(0);

        // The operation that makes `yes` may be able to write under the mask.
        if let Some(mut inst) = self.as_maskable_instruction(yes) {
            if no_is_zero {
                return self.define_vector(inst.zeroing(mask));
            }
            if inst.uses[TIED].is_none_or(|tied| tied == no_lanes) {
                // The tied operand gets a second role, so the other forms of a fused multiply-add do not apply.
                inst.single.opcode = inst.single.opcode.without(Flags::FUSED);
                return self.define_vector(inst.tied(no_lanes).mask(mask));
            }
        }

        let yes_lanes = self.lanes(yes);
        if no_is_zero {
            self.zero_outside(mask, yes_lanes)
        } else if self.function.word(yes) == Some(0) && self.target.masks == Masks::Vectors {
            self.vector_binary(op::VANDNPS, mask, no_lanes)
        } else {
            self.blend(mask, yes_lanes, no_lanes)
        }
    }

    fn as_maskable_instruction(&mut self, value: Value) -> Option<MachineInst> {
        if self.target.masks != Masks::Registers {
            return None;
        }
        let inst = self.as_one_instruction(self.fusable(value)?)?;
        inst.single.opcode.has(Flags::WORDS).then_some(inst)
    }

    /// A select whose mask is known, if there is a better way than to load the mask.
    fn select_by_constant(&mut self, bits: u32, yes: Value, no: Value) -> Option<VirtReg> {
        if self.has_opcode(op::VPERMT2D) {
            return self.two_source_permute(bits, yes, no);
        }
        // This blend by an immediate has no EVEX form.
        let yes = self.lanes(yes);
        let no = self.lanes(no);
        Some(self.vector_binary_imm(op::VBLENDPS, no, yes, bits))
    }

    /// Two constant shuffles and a constant select between them, as one permute.
    fn two_source_permute(&mut self, bits: u32, yes: Value, no: Value) -> Option<VirtReg> {
        let (yes_source, yes_order) = self.fusable_constant_shuffle(yes)?;
        let (no_source, no_order) = self.fusable_constant_shuffle(no)?;
        // The bit above a lane's number chooses the source.
        let second_source = self.target.lanes;
        let order = self.pattern(|lane| {
            if has_lane(bits, lane) {
                yes_order[lane] | second_source
            } else {
                no_order[lane] % second_source
            }
        });
        let first = self.lanes(no_source);
        let second = self.lanes(yes_source);
        Some(
            self.define_vector(
                self.vector_inst(op::VPERMT2D)
                    .tied(first)
                    .vvvv(order)
                    .rm(second),
            ),
        )
    }

    /// What the value is a shuffle of, and the lane that each lane reads.
    fn fusable_constant_shuffle(&self, value: Value) -> Option<(Value, LaneWords)> {
        let shuffle = self.fusable(value).filter(|inst| inst.op == Op::Shuffle)?;
        let Op::Lanes(index) = self.function.op(shuffle.args[1]) else {
            return None;
        };
        Some((shuffle.args[0], self.function.patterns[index as usize]))
    }

    pub fn blend(&mut self, mask: VirtReg, yes: VirtReg, no: VirtReg) -> VirtReg {
        let opcode = match self.target.masks {
            Masks::Registers => op::VBLENDMPS,
            Masks::Vectors => op::VBLENDVPS,
        };
        self.define_vector(self.vector_inst(opcode).vvvv(no).rm(yes).mask(mask))
    }

    pub fn zero_outside(&mut self, mask: VirtReg, words: VirtReg) -> VirtReg {
        match self.target.masks {
            Masks::Registers => {
                self.define_vector(self.vector_inst(op::VMOVUPS).rm(words).zeroing(mask))
            }
            Masks::Vectors => self.vector_binary(op::VANDPS, mask, words),
        }
    }

    pub fn compress(&mut self, mask: Value, words: Value) -> VirtReg {
        let mask = self.lanes(mask);
        let words = self.lanes(words);
        match self.target.masks {
            Masks::Registers => {
                self.define_vector(self.vector_inst(op::VPCOMPRESSD).rm(words).zeroing(mask))
            }
            Masks::Vectors => self.compress_by_table(mask, words),
        }
    }

    fn compress_by_table(&mut self, mask: VirtReg, words: VirtReg) -> VirtReg {
        let lanes = self.target.lanes;
        let offset = *self
            .compress_table
            .get_or_insert_with(|| self.pool.add(&compress_table(lanes as usize)));
        let table = self.literal(Class::Scalar, Home::AddressOf(Address::Pool(offset)));
        let bits = self.bits_of_mask(mask);
        let row_offset = self.scalar_with_imm(op::SHL_IMM, Size::Word, bits, lanes.ilog2());
        let row = self.scalar_sum(Size::Pointer, table, row_offset);
        let order = self.define_vector(self.vector_inst(op::VPMOVSXBD).at(Address::Based(row, 0)));
        let packed = self.vector_binary(op::VPERMD, order, words);
        // A blend looks only at sign bits, so the order is also the mask of the lanes that are left over.
        let zero = self.splat(0);
        self.blend(order, zero, packed)
    }
}
