//! Instruction selection: takes a function in machine form, and gives its LIR and its pool of constants.
//!
//! # Phases
//! 1. `Facts` finds, for each value, whether it is uniform, whether a scalar register wants it, and its users.
//! 2. One forward walk turns structured control flow into labels and jumps, and expands each other instruction by
//!    itself. An instruction may look back at those that make its operands, and fuse them into itself.
//!
//! # Invariants
//! - Each value is computed in the *bank* where it is wanted: addresses and what branches test in scalar registers, all
//!   else in vectors and masks. A user that needs it in the other bank converts it, once for each scope.
//! - Every instruction is selected as if its result were needed. One that its only user has fused into itself is
//!   dropped later, as dead.
//! - A constant has no instruction. It is a virtual register with a home, which the allocator rematerialises.
//! - A node that sets the flags comes straight before the one that reads them.
//! - A scalar word is zero-extended, and a scalar Bool is 0 or 1.
//!
//! # Example
//! With mask registers:
//!
//! ```text
//! less = x < y                    k = vcmpps x, y, lt
//! sum = x + 1.0                   s = vaddps x, one           dead; `one` has its home in the pool
//! r = select less, sum, y         r = vaddps {k} x, one       tied to y, which the other lanes keep
//! ```
//!
//! In reading order:
//! - `machine_inst`: an instruction and its operands, as they are put together.
//! - `immediates`: the bit fields of shuffles, comparisons and rounding.
//! - `selector`: the state, and the ways to add a node.
//! - `control`: the walk, with branches, loops and phis.
//! - `banks`: finding a value in a bank, and converting it between them.
//! - `constants`: literals, splats and patterns.
//! - `scalar`, `flags`: the scalar unit, and its conditions.
//! - `vector`, `unary`, `blend`, `double`: words in lanes.
//! - `mask`, `compare`: Bools in lanes.
//! - `memory`, `gather`: accesses at one address, and at one for each lane.

mod banks;
mod blend;
mod compare;
mod constants;
mod control;
mod double;
mod flags;
mod gather;
mod immediates;
mod machine_inst;
mod mask;
mod memory;
mod scalar;
mod selector;
mod unary;
mod vector;

use super::instruction::Instruction;
use super::pool::Pool;
use crate::jit::ir::Function;
use crate::jit::regalloc::lir::Code;
use selector::Selector;

pub fn run(function: &Function) -> (Code<Instruction>, Pool) {
    let mut selector = Selector::new(function);
    selector.walk();
    (selector.code, selector.pool)
}
