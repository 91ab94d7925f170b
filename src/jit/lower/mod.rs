//! Lowering: takes a function in source form, where each lane follows its own path, and gives one that runs a whole
//! vector with real branches and explicit masks.
//!
//! The input must have come through [`ssa`](super::opt::ssa). The result holds plain variables, and is in machine form
//! once it has come through `ssa` again. The folder may use the IR, the builder and the analyses.
//!
//! The examples in its files show the result after `ssa` and `dce`.
//!
//! # Phases
//!
//! 1. Find each value's shape, and which constructs are divergent.
//! 2. Plan the gang, if there may be one.
//! 3. Walk the function once, and emit each instruction for the members that run it.
//!
//! | File | What it lowers |
//! | --- | --- |
//! | [`context`] | Nothing: it holds the results of phases 1 and 2. |
//! | [`control`] | Control flow, to branches and masks. It drives the walk. |
//! | [`value`] | Every other instruction, for one member, with the help of the files below. |
//! | [`divide`] | Integer division. |
//! | [`mod@array`] | Arrays, to scratch memory. |
//! | [`array_space`] | Nothing: it lets arrays that are never live together share their memory. |
//! | [`memory`] | Loads, stores and atomics, with their bounds checks. |
//! | [`pattern`] | Accesses at linear offsets, to vector accesses and permutes. |
//! | [`window`] | Loads that probably lie in two short runs of memory. |
//! | [`machine`] | Nothing: it has shorthands for operations of machine form. |

mod array;
mod array_space;
mod context;
mod control;
mod divide;
mod machine;
mod memory;
mod pattern;
mod value;
mod window;

use super::analysis::gang::Gang;
use super::analysis::nesting::Nesting;
use super::analysis::shape::{Precision, Shapes};
use super::builder::Builder;
use super::ir::Function;
use context::Context;

/// Whether several vectors may run side by side.
#[derive(Clone, Copy)]
pub enum Ganging {
    Never,
    /// The function must have come through [`hoist`](super::opt::hoist).
    IfProfitable,
}

pub fn run(function: &Function, ganging: Ganging) -> Function {
    let nesting = Nesting::of(function);
    let shapes = Shapes::of(function, &nesting, Precision::Linear);
    let gang = match ganging {
        Ganging::Never => None,
        Ganging::IfProfitable => Gang::plan(function, &nesting, &shapes),
    };
    let builder = Builder::like(function);
    control::lower_function(Context {
        function,
        nesting: &nesting,
        shapes: &shapes,
        gang: gang.as_ref(),
        b: &builder,
    });
    builder.finish()
}
