//! The vector compiler: an IR, its passes, its interpreter and its x86-64 back end.
//!
//! It takes a function that was written through a [`Builder`], as if for one invocation, and gives a [`Routine`] that
//! runs it for a vector of invocations at a time. It knows nothing of Vulkan, shaders or formats. It may use `cpu`,
//! `os` (for executable memory), `ids`, the settings and the log.
//!
//! ```text
//! Builder -> source form -> passes -> machine form -+-> x86 -> Image -> Executable -+-> Routine
//!                                                   +-> the interpreter's Program --+
//! ```
//!
//! | Part | Its job |
//! | --- | --- |
//! | `ir/` | The IR, its two forms, the bits that each operation gives, and its text. |
//! | `builder/` | Makes functions, folding constants and reusing values on the way. |
//! | `analysis/` | Finds facts about a function, and changes nothing. |
//! | `rewrite.rs` | What the passes share in copying one function into another. |
//! | `outline/` | Makes a function of each subroutine. |
//! | `opt/` | The passes that simplify. |
//! | `lower/` | Source form to machine form: masks, and the choice of memory instructions. |
//! | `passes.rs` | The order in which the passes run. |
//! | `run/` | Executable memory, frames and the interpreter. |
//! | `regalloc/` | The register allocator. |
//! | `x86/` | Selects and encodes AVX2 and AVX-512 instructions. |
//! | `routine.rs` | Compiles, runs, saves and loads a function. |
//! | `work.rs` | Counts work, for the tests that bound it. |
//! | `tests/` | Compares every way of running a function with what its source form means. |

mod analysis;
mod builder;
pub mod ir;
mod lower;
mod opt;
mod outline;
mod passes;
mod regalloc;
mod rewrite;
mod routine;
mod run;
#[cfg(test)]
mod tests;
pub mod work;
mod x86;

pub use builder::{Builder, Label, Operand, Region, Results, SIGN};
pub use ir::{Array, Memory, SubroutineId, Value, Var, Width};
pub use routine::Routine;
pub use run::frames::Frames;
