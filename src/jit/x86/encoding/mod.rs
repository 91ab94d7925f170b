//! How x86-64 instructions are spelt in bytes.
//!
//! It takes an [`Opcode`] from the table and its [`Fields`], and gives the bytes of one instruction. It uses nothing
//! outside this folder.
//!
//! In reading order:
//! - `opcode`: what the table says about an instruction.
//! - `opcodes`: the table.
//! - `condition`: the condition codes, which select a member of a family of opcodes.
//! - `fields`: the operands of an instruction.
//! - `bit_fields`: the layouts of ModRM, SIB, REX, VEX and EVEX.
//! - `encode`: picks an encoding, and puts those together.

mod bit_fields;
mod condition;
mod encode;
mod fields;
mod opcode;
pub mod opcodes;
#[cfg(test)]
mod tests;

pub use condition::Condition;
pub use encode::encode;
pub use fields::{Fields, Memory, Reg, Rm, Size};
pub use opcode::{Flags, Opcode};
