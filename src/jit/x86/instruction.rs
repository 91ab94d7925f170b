//! What selection hands to emission: single instructions, and fixed sequences of them.

use super::assembler::Condition;
use super::encode::Size;
use super::opcodes::Opcode;
use crate::jit::ir::{Atomic, Sharing, Width};
use crate::jit::run::image::Header;

/// Rows of the frame through which sequences reach single lanes: the offsets, then up to four vectors.
pub const STAGE: i32 = size_of::<Header>() as i32;
pub const ROW: i32 = 64;
/// Where the function's scratch memory starts in the frame.
pub const SCRATCH: i32 = STAGE + 5 * ROW;

/// One instruction. A node's operands are its `reg` field (tied, if there is a result), `vvvv`, `r/m` and its mask.
#[derive(Clone, Copy, Debug)]
pub struct Plain {
    pub code: Opcode,
    pub size: Size,
    pub zeroing: bool,
    pub imm: i32,
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Plain(Plain),
    /// `[_, a, b]`: their sum, which leaves both as they are.
    Sum(Size),
    /// As a branch, its condition. As an instruction, 1 if the flags meet it, or else 0.
    Test(Condition),
    /// `[_, base, offsets, mask]`: words, from this far past each offset.
    Gather(i32),
    /// `[words, base, offsets, mask]`.
    Scatter,
    /// `[_, base]`: elements of this many bytes at the staged offsets. Wider than a word, they fill the vector
    /// from the given lane of each four.
    Collect {
        bytes: u8,
        first: u8,
    },
    /// `[_, base, mask bits]`: stores the staged rows, lane by lane. Four rows are staged transposed.
    StoreLanes {
        width: Width,
        count: u8,
    },
    /// `[_, base, mask bits]`: the rows after the offsets hold the values, the comparators and the results.
    UpdateLanes {
        op: Atomic,
        sharing: Sharing,
        returns: bool,
    },
    /// `[word, mask]` and an address, on AVX2.
    MaskedStore,
    Fence,
    /// `[function, three arguments]`.
    Call,
    /// It has an address.
    Poll,
    Barrier,
}
