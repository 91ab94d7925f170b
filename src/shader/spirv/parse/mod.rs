//! Parses a stream of words into a [`Module`], for one entry point and one specialisation.
//!
//! It takes a `ShaderSource`, and gives tables of the module's types, constants, decorations, global variables,
//! functions and blocks. The bodies of functions stay as words, which the translator decodes each time it passes
//! through them. This folder knows nothing of the IR: the caller supplies the function that evaluates
//! `OpSpecConstantOp`.
//!
//! In reading order, first what a module holds:
//!
//! - `instruction`: IDs, instructions and their operands.
//! - `operand`: the position of each operand.
//! - `decorations`, `types`, `functions`: the tables.
//! - `stores`: which variables only ever hold one value.
//! - `call_graph`: which calls are inlined.
//! - `module`: the tables together, and look-ups by ID.
//! - `modes`: the entry point's execution modes and float controls.
//!
//! And then how it is read:
//!
//! - `reader`: the one pass over the words.
//! - `read_types`, `read_constants`, `read_functions`: its larger parts.

mod call_graph;
mod decorations;
mod functions;
mod instruction;
mod modes;
mod module;
pub mod operand;
mod read_constants;
mod read_functions;
mod read_types;
mod reader;
mod stores;
mod types;

pub use decorations::Decorated;
pub use functions::{BlockId, Function};
pub use instruction::{Id, Instruction, Position};
pub use module::{Constant, ConstantWords, Definition, Module, Variable};
pub use reader::read_module;
pub use types::{
    ImageType, MatrixLayout, Member, Scalar, ScalarKind, Sequence, SequenceKind, Type, TypeKind,
    WORD_BYTES,
};
