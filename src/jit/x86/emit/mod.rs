//! Writes machine code for instructions whose registers are chosen.
//!
//! It takes the allocator's calls through `regalloc::Machine`, and gives the bytes of a routine. A sequence may
//! overwrite the scratch registers and the frame's staging rows, and restores any other register that it borrows.
//!
//! In reading order:
//! - `assembler`: sections, labels and jumps.
//! - `emitter`: the state, and shorthands for common forms of instruction.
//! - `machine`: what the allocator calls: single instructions, moves, loads and stores.
//! - `commute`: the other orders in which an instruction can take its operands.
//! - `calls`: entering and leaving a routine, switching subgroups at a barrier, and calling Rust.
//! - `vector_memory`: gathers, scatters and masked stores.
//! - `lane_loops`: stores and atomics that run one lane at a time.

mod assembler;
mod calls;
mod commute;
mod emitter;
mod lane_loops;
mod machine;
mod vector_memory;

pub use emitter::{Emitter, Linkage, Role};
