//! The vector compiler: an IR, its passes, its interpreter and its x86-64 back end.

mod backend;
mod bits;
mod builder;
mod dsl;
mod eval;
mod executable;
mod fold;
mod interpreter;
pub mod ir;
mod numbering;
mod passes;
mod routine;
#[cfg(test)]
mod tests;
mod text;
mod verify;
mod x86;

pub use builder::{Builder, Label, Operand};
pub use dsl::{Region, SIGN};
pub use ir::{Array, Memory, Value, Var, Width};
pub use routine::{Frames, Routine};
