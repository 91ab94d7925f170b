//! Makes random functions in source form that end, and that stay inside their buffers.
//!
//! It takes a seeded [`Random`](super::random::Random), a target and a [`Size`], and gives a function for
//! [`Buffers`](super::buffers::Buffers): parameter 0 is constant, 1 and 2 are mutable, and 3 takes the results.
//!
//! A seed names a program only as long as random numbers are drawn in the same order.
//!
//! | File | Its job |
//! | --- | --- |
//! | `operations.rs` | The lists of operations to choose from. |
//! | `state.rs` | The generator, and what is in scope. |
//! | `expressions.rs` | Words and conditions. |
//! | `memory.rs` | Loads, stores and atomics, and the recording of results. |
//! | `statements.rs` | Statements, branches and loops. |
//! | `subroutines.rs` | Subroutines and calls. |
//! | `programs.rs` | Whole functions. |

mod expressions;
mod memory;
mod operations;
mod programs;
mod state;
mod statements;
mod subroutines;

pub use operations::{BINARY, COMPARE, FUSED, UNARY};
pub use programs::{
    EVERY_KIND, Kind, gang_program, lockstep_program, program, program_with_subroutines,
};
pub use state::{SUBGROUPS, Size};
