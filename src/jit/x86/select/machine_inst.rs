//! One instruction with its operands, as selection puts it together, before it has a result.

use crate::jit::regalloc::lir::{Address, FLEXIBLE, FOURTH, NO_USES, SECOND, TIED, Uses, VirtReg};
use crate::jit::x86::encoding::{Opcode, Size};
use crate::jit::x86::instruction::Single;

#[derive(Clone, Copy)]
pub struct MachineInst {
    pub single: Single,
    pub uses: Uses,
    pub address: Option<Address>,
}

impl MachineInst {
    pub fn new(opcode: Opcode, size: Size) -> Self {
        Self {
            single: Single {
                opcode,
                size,
                zeroing: false,
                imm: 0,
            },
            uses: NO_USES,
            address: None,
        }
    }

    /// The source that the result overwrites.
    pub fn tied(mut self, value: VirtReg) -> Self {
        self.uses[TIED] = Some(value);
        self
    }

    /// The source in the `reg` field of an instruction that has no result. It has the index of a tied one.
    pub fn reg(self, value: VirtReg) -> Self {
        self.tied(value)
    }

    /// The first source of a three-operand instruction.
    pub fn vvvv(mut self, value: VirtReg) -> Self {
        self.uses[SECOND] = Some(value);
        self
    }

    /// The source that may be left in memory: the last or only one.
    pub fn rm(mut self, value: VirtReg) -> Self {
        self.uses[FLEXIBLE] = Some(value);
        self
    }

    /// Makes the `r/m` operand this memory.
    pub fn at(mut self, address: Address) -> Self {
        self.address = Some(address);
        self
    }

    pub fn imm(mut self, imm: u32) -> Self {
        self.single.imm = imm as i32;
        self
    }

    /// Limits the instruction to the lanes of a mask, if there is one.
    pub fn mask(mut self, mask: impl Into<Option<VirtReg>>) -> Self {
        self.uses[FOURTH] = mask.into();
        self
    }

    /// Makes the lanes outside the mask zero.
    pub fn zeroing(mut self, mask: VirtReg) -> Self {
        self.single.zeroing = true;
        self.mask(mask)
    }
}
