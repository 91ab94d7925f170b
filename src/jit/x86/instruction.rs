//! What selection hands to emission: single instructions, and fixed sequences of them.

use super::encoding::{Condition, Opcode, Size, opcodes as op};
use crate::jit::ir::{Atomic, Sharing, SubroutineId, Width};

/// The lanes in 128 bits, which is as far as most shuffles reach.
pub const QUAD_LANES: u32 = 4;

/// One machine instruction, without its operands.
#[derive(Clone, Copy, Debug)]
pub struct Single {
    pub opcode: Opcode,
    pub size: Size,
    /// Whether the lanes outside its mask become zero.
    pub zeroing: bool,
    pub imm: i32,
}

/// What [`Instruction::LoadLanes`] loads from each offset. The results are listed for one quad of lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    /// Each lane's own byte, zero-extended.
    Byte,
    /// Each lane's own 16 bits, zero-extended.
    Half,
    /// Two words from the offset of this lane of the quad, and two from that of the next.
    TwoWords { lane: u8 },
    /// Four words from the offset of this lane of the quad.
    FourWords { lane: u8 },
}

#[derive(Clone, Copy, Debug)]
pub struct AtomicUpdate {
    pub op: Atomic,
    pub sharing: Sharing,
    /// Whether the old words are wanted.
    pub returns: bool,
}

/// An operation of the LIR. The node's `uses` are given in brackets.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// `[reg, vvvv, r/m, mask]`. If there is a result, an operand in `reg` is tied to it.
    Single(Single),
    /// `[_, a, b]`: their sum, which leaves both as they are.
    Sum(Size),
    /// As a branch, its condition. As an instruction, 1 if the flags meet it, or else 0.
    Test(Condition),
    /// `[_, base, offsets, mask]`: words, from this far past each offset.
    Gather {
        disp: i32,
    },
    /// `[words, base, offsets, mask]`.
    Scatter,
    /// `[_, base]`: elements at the staged offsets, by one plain load for each.
    LoadLanes(Element),
    /// `[_, base, mask bits]`: stores this many staged rows, lane by lane. Four rows are staged transposed.
    StoreLanes {
        width: Width,
        count: u8,
    },
    /// `[_, base, mask bits]`: an atomic operation, lane by lane. Its operands and results are staged.
    UpdateLanes(AtomicUpdate),
    /// `[words, mask]` and an address, where masks are vectors.
    MaskedStore,
    Fence,
    /// `[function, three arguments]`.
    Call,
    /// It has an address, and ends the routine if the word there is not zero.
    Poll,
    Barrier,
    Invoke(SubroutineId),
}

/// The instruction that stores the low part of a scalar register.
pub fn scalar_store(width: Width) -> Opcode {
    match width {
        Width::Byte => op::MOV_STORE_BYTE,
        Width::Half => op::MOV_STORE_HALF,
        Width::Word => op::MOV_STORE,
    }
}
