//! Translates a parsed module to the IR.
//!
//! It takes a `Module` and the layouts of its descriptor sets, and appends the entry point's code to a `Builder`. It
//! reads inputs through the stage's `Inputs`, and leaves arithmetic to `shader::math` and sampling to
//! `shader::texture`.
//!
//! An entry point is translated more than once. The *survey* goes into a throwaway function, to find the errors and
//! the interface. After that it is translated again for each routine that holds it.
//!
//! In reading order, each using only those before it:
//!
//! - `pointer/`: what a pointer is, while it is translated.
//! - `values/`: the value of each ID, and the instructions that need nothing but their operands.
//! - `io_layout`: the location of each word of an input or output.
//! - `pass`: what the survey tells the later translations.
//! - `instructions/`: the other instructions within a block: variables, memory, images and subgroups.
//! - `control/`: branches, loops, switches and calls.
//! - `entry_point`: one whole translation.

mod control;
mod entry_point;
mod instructions;
mod io_layout;
mod pass;
mod pointer;
mod values;

pub use entry_point::{emit, survey};
pub use pass::Survey;
#[cfg(test)]
pub use pass::{OpaqueInputs, opaque_resources};
pub use values::fold_spec_constant;
