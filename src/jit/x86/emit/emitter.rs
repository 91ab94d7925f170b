//! The state of emission, and shorthands for the common forms of instruction.

use super::assembler::Assembler;
use crate::cpu::Target;
use crate::ids::Table;
use crate::jit::ir::{Function, SubroutineId};
use crate::jit::regalloc::lir::{Address, Label, Uses};
use crate::jit::regalloc::{MemoryOperand, Operands, PhysReg};
use crate::jit::x86::encoding::{Fields, Memory, Opcode, Reg, Rm, Size, opcodes as op};
use crate::jit::x86::registers::{FRAME_POINTER, number};

// A guess at the size of a routine's code.
const BYTES_PER_IR_INSTRUCTION: usize = 8;
const BYTES_OF_ENTRY_AND_EXIT: usize = 256;

/// A whole cache line, which keeps the spills of its callers aligned.
const RETURN_SLOT_BYTES: u32 = 64;

/// How a function is entered and left.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It is called from Rust, and runs every subgroup. `has_barrier` counts its subroutines' too.
    Main {
        has_barrier: bool,
    },
    Subroutine,
}

/// What the callers of a function need to know about its code.
#[derive(Clone, Copy)]
pub struct Linkage {
    /// Where the code starts in the image.
    pub entry: u32,
    /// The bytes below the frame pointer that it and its callees use. A subroutine's return address is the lowest.
    pub spill_bytes: u32,
}

pub struct Emitter<'a> {
    pub(super) asm: Assembler,
    pub(super) target: Target,
    pub(super) vector_size: Size,
    role: Role,
    pub(super) subroutines: &'a Table<SubroutineId, Linkage>,
    /// Where each subgroup starts.
    pub(super) start: Label,
    /// Where the routine returns to its caller.
    pub(super) exit: Label,
}

impl<'a> Emitter<'a> {
    /// Starts the code of a function whose LIR has this many labels.
    pub fn new(
        function: &Function,
        role: Role,
        subroutines: &'a Table<SubroutineId, Linkage>,
        labels: usize,
    ) -> Self {
        let capacity = function.insts.len() * BYTES_PER_IR_INSTRUCTION + BYTES_OF_ENTRY_AND_EXIT;
        let mut asm = Assembler::new(labels, capacity);
        let mut emitter = Self {
            start: asm.new_label(),
            exit: asm.new_label(),
            asm,
            target: function.target,
            vector_size: Size::of_lanes(function.target.lanes),
            role,
            subroutines,
        };
        if role != Role::Subroutine {
            emitter.prologue();
        }
        emitter
    }

    /// Appends the code to `image`, which holds the function's pool at `pool_start`.
    pub fn finish(mut self, image: &mut Vec<u8>, pool_start: u32, mut spill_bytes: u32) -> Linkage {
        if self.role == Role::Subroutine {
            spill_bytes += RETURN_SLOT_BYTES;
            self.return_from_subroutine(spill_bytes);
        } else {
            self.epilogue();
        }
        Linkage {
            entry: self.asm.finish(image, pool_start),
            spill_bytes,
        }
    }

    pub(super) fn has_barrier(&self) -> bool {
        self.role == Role::Main { has_barrier: true }
    }

    /// An instruction on 32-bit scalars.
    pub(super) fn op32(&mut self, opcode: Opcode, reg: Reg, rm: impl Into<Rm>) {
        self.asm.emit(opcode, Fields::new(Size::Word, reg, rm));
    }

    /// An instruction on 64-bit scalars.
    pub(super) fn op64(&mut self, opcode: Opcode, reg: Reg, rm: impl Into<Rm>) {
        self.asm.emit(opcode, Fields::new(Size::Pointer, reg, rm));
    }

    /// An instruction on a 32-bit scalar and an immediate.
    pub(super) fn op32_imm(&mut self, opcode: Opcode, rm: impl Into<Rm>, imm: i32) {
        self.asm
            .emit(opcode, Fields::rm_only(Size::Word, rm).imm(imm));
    }

    /// A scalar instruction with one operand, of the size that it has by default.
    pub(super) fn unary(&mut self, opcode: Opcode, rm: impl Into<Rm>) {
        self.asm.emit(opcode, Fields::rm_only(Size::Word, rm));
    }

    pub(super) fn push(&mut self, register: Reg) {
        self.unary(op::PUSH, register);
    }

    pub(super) fn pop(&mut self, register: Reg) {
        self.unary(op::POP, register);
    }

    /// Writing the low 128 bits clears the rest.
    pub(super) fn zero_vector(&mut self, vector: Reg) {
        self.asm.emit(
            op::VXORPS,
            Fields::new(Size::Xmm, vector, vector).vvvv(vector),
        );
    }
}

pub fn in_frame(offset: i32) -> Rm {
    Rm::at(FRAME_POINTER, offset)
}

/// The whole of what lies at an address.
pub fn at_address(address: Address<PhysReg>) -> Rm {
    memory_rm(MemoryOperand {
        address,
        broadcast: false,
    })
}

pub fn memory_rm(operand: MemoryOperand) -> Rm {
    let (base, disp) = match operand.address {
        Address::Frame(disp) => (Some(FRAME_POINTER), disp),
        Address::Pool(disp) => (None, disp),
        Address::Based(base, disp) => (Some(number(base)), disp),
    };
    Rm::Memory(Memory {
        base,
        index: None,
        disp,
        broadcast: operand.broadcast,
    })
}

/// The register of each source. One that the instruction lacks is register zero, as in an unused field.
pub fn sources(operands: &Operands) -> [Reg; 4] {
    optional_sources(operands).map(Option::unwrap_or_default)
}

pub fn optional_sources(operands: &Operands) -> Uses<Reg> {
    operands.uses.map(|register| register.map(number))
}

pub fn result(operands: &Operands) -> Reg {
    number(operands.def.expect("the instruction has a result"))
}

pub fn accessed_memory(operands: &Operands) -> Rm {
    memory_rm(operands.memory.expect("the instruction has an address"))
}
