//! The registers of x86-64: their names, their numbers for the allocator, and their roles in a call.

use super::encoding::Reg;
use crate::cpu::{Convention, Masks, Target};
use crate::jit::regalloc::{Class, PhysReg, RegSet, RegisterFile, RegisterFiles, SlotSizes};

pub const RAX: Reg = Reg(0);
pub const RCX: Reg = Reg(1);
pub const RDX: Reg = Reg(2);
pub const RBX: Reg = Reg(3);
pub const RSP: Reg = Reg(4);
pub const RBP: Reg = Reg(5);
pub const RSI: Reg = Reg(6);
pub const RDI: Reg = Reg(7);
pub const R8: Reg = Reg(8);
pub const R12: Reg = Reg(12);
pub const R13: Reg = Reg(13);
pub const R14: Reg = Reg(14);
pub const R15: Reg = Reg(15);

pub const FRAME_POINTER: Reg = RBP;

const SCALAR_COUNT: u32 = 16;
const MASK_COUNT: u32 = 8;

// The allocator numbers all classes in one sequence.
const FIRST_SCALAR: PhysReg = PhysReg(0);
const FIRST_MASK: PhysReg = PhysReg(16);
const FIRST_VECTOR: PhysReg = PhysReg(32);

// The first register of each class is never allocated, so any sequence may use it. For masks that costs nothing,
// since `k0` cannot mask an instruction.
pub const SCRATCH_SCALAR: Reg = RAX;
pub const SCRATCH_MASK: Reg = Reg(0);
pub const SCRATCH_VECTOR: Reg = Reg(0);

/// A vector's slot is a cache line at any width, which keeps the frame a whole number of lines.
const SLOT_SIZES: SlotSizes = SlotSizes {
    small: 8,
    vector: 64,
};

pub fn class_of(register: PhysReg) -> Class {
    if register >= FIRST_VECTOR {
        Class::Vector
    } else if register >= FIRST_MASK {
        Class::Mask
    } else {
        Class::Scalar
    }
}

fn first_of(class: Class) -> PhysReg {
    match class {
        Class::Scalar => FIRST_SCALAR,
        Class::Mask => FIRST_MASK,
        Class::Vector => FIRST_VECTOR,
    }
}

/// A register's number within its class.
pub fn number(register: PhysReg) -> Reg {
    Reg(register.0 - first_of(class_of(register)).0)
}

/// The allocator's name for a register.
pub fn physical(class: Class, register: Reg) -> PhysReg {
    PhysReg(first_of(class).0 + register.0)
}

/// What the allocator may use on this target.
pub fn files(target: Target) -> RegisterFiles {
    let mask_count = match target.masks {
        Masks::Registers => MASK_COUNT,
        Masks::Vectors => 0,
    };
    let mut scalar = file(Class::Scalar, SCALAR_COUNT, SCRATCH_SCALAR);
    scalar.allocatable.remove(physical(Class::Scalar, RSP));
    scalar
        .allocatable
        .remove(physical(Class::Scalar, FRAME_POINTER));
    RegisterFiles {
        scalar,
        mask: file(Class::Mask, mask_count, SCRATCH_MASK),
        vector: file(Class::Vector, target.vector_registers, SCRATCH_VECTOR),
        call_clobbers: CallingConvention::of(target).clobbers,
        slot_sizes: SLOT_SIZES,
    }
}

fn file(class: Class, count: u32, scratch: Reg) -> RegisterFile {
    let scratch = physical(class, scratch);
    let mut allocatable = RegSet::range(first_of(class), count);
    allocatable.remove(scratch);
    RegisterFile {
        allocatable,
        scratch,
    }
}

/// The roles of the registers when Rust calls a routine, and when a routine calls Rust.
pub struct CallingConvention {
    /// The first three integer arguments.
    pub arguments: [Reg; 3],
    /// What a routine must preserve. There is an even number of them, which `emit` needs for the stack's alignment.
    pub callee_saved: &'static [Reg],
    /// What a routine gives up when it calls.
    clobbers: RegSet,
}

impl CallingConvention {
    const SYSTEM_V: Self = Self {
        arguments: [RDI, RSI, RDX],
        callee_saved: &[RBX, RBP, R12, R13, R14, R15],
        // The callee preserves no vector and no mask. The few scalars that it does preserve are spilled with them.
        clobbers: RegSet::ALL,
    };

    pub fn of(target: Target) -> Self {
        match target.convention {
            Convention::SystemV => Self::SYSTEM_V,
        }
    }
}
