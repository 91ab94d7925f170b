//! The vector compiler: an IR, its passes, its interpreter and its x86-64 back end.

mod analysis;
mod builder;
pub mod ir;
mod lower;
mod opt;
mod passes;
mod regalloc;
mod rewrite;
mod routine;
mod run;
#[cfg(test)]
mod tests;
mod x86;

pub use builder::{Builder, Label, Operand, Region, SIGN};
pub use ir::{Array, Memory, Value, Var, Width};
pub use routine::Routine;
pub use run::frames::Frames;
