//! What every back end shares: a low-level IR with virtual registers (LIR), and its register allocator.
//!
//! It takes the [`lir::Code`] that a back end has selected, and a [`RegisterFiles`] that describes the processor. It
//! gives each instruction to the back end's [`Machine`] with its registers chosen, along with the spills, reloads and
//! moves that it needs. It knows no instruction set, and uses nothing of the driver but `ids` and `work`.
//!
//! In reading order:
//! - `registers`: physical registers, sets of them, and the description of a processor's register files.
//! - `lir`: the code that goes in.
//! - `machine`: the interface through which code comes out.
//! - `liveness`: the backward walk that finds dead code, next uses and the pressure in loops.
//! - `assignment`: what the registers hold at one point.
//! - `slots`: the frame's spill slots.
//! - `allocator`: the forward walk, with spilling and reloading. The algorithm is described there.
//! - `operands`: the registers of one instruction.
//! - `edges`: what the registers hold at a label.
//! - `moves`: the moves that make it so.

mod allocator;
mod assignment;
mod edges;
pub mod lir;
mod liveness;
mod machine;
mod moves;
mod operands;
mod registers;
mod slots;
#[cfg(test)]
mod tests;

pub use allocator::allocate;
pub use machine::{Commuted, Machine, MemoryOperand, Operands, Source};
pub use registers::{Class, PhysReg, RegSet, RegisterFile, RegisterFiles, SlotSizes};
