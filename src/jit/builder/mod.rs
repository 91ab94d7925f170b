//! Makes functions: it takes one instruction at a time, and gives a [`Function`](super::ir::Function).
//!
//! Each instruction is folded if it can be, and then looked up among the earlier ones that are still in scope. Every
//! pass copies its input through a builder, so each of them simplifies too. Methods take `&self`, so that calls nest.
//! Code that cannot be reached is accepted and dropped. Of the rest of `jit`, this folder uses only `ir`.
//!
//! ```text
//! b.mul(b.add(i, 1), 4)       %0 = Shl %i, 2
//!                             %1 = Add %0, 4
//! b.mul(i, 4)                 (nothing new: it is %0)
//! ```
//!
//! | File | Its job |
//! | --- | --- |
//! | `bits.rs` | Known bits: what holds for a word whatever its value. |
//! | `numbering.rs` | Value numbering: finds an equal instruction that is in scope. |
//! | `state.rs` | The `Builder` itself, and what it can be asked. |
//! | `fold/` | Constant folding and algebraic identities. |
//! | `emit.rs` | The way in for every instruction but control flow. |
//! | `operand.rs` | Lets a Rust literal stand for a value. |
//! | `storage.rs` | Variables, arrays, constant tables and scratch memory. |
//! | `control.rs` | Opens and closes constructs, and tracks what can be reached. |
//! | `arithmetic.rs`, `lanes.rs`, `memory.rs` | One short method for each operation and common idiom. |
//! | `structured.rs` | Branches and loops, written with closures. |
//! | `subroutines.rs` | Code that is written once and run from several places. |

mod arithmetic;
pub mod bits;
mod control;
mod emit;
pub mod fold;
mod lanes;
mod memory;
mod numbering;
mod operand;
mod state;
mod storage;
mod structured;
mod subroutines;

pub use arithmetic::SIGN;
pub use control::Label;
pub use memory::Region;
pub use operand::Operand;
pub use state::Builder;
pub use subroutines::Results;
