//! The value of each ID, and the instructions that compute from their operands alone.
//!
//! It takes instructions of a parsed module, and gives the words of their results as IR values. It touches no variable,
//! no memory and no control flow, so the same code evaluates specialisation constants.
//!
//! In reading order:
//!
//! - `words`: a value's words, and its components.
//! - `scope`: the [`Scope`], which binds IDs to values, checks their types and counts the work. The files after it
//!   add to its `impl`.
//! - `operands`: reads an ID as Booleans, integers or floats.
//! - `compute`: the table of core instructions.
//! - `float`, `integer`, `compare`, `convert`, `composite`: the families in that table.
//! - `glsl`, `glsl_vectors`: the extended instructions of `GLSL.std.450`.

mod compare;
mod composite;
mod compute;
mod convert;
mod float;
mod glsl;
mod glsl_vectors;
mod integer;
mod operands;
mod scope;
mod words;

pub use compute::fold_spec_constant;
pub use convert::pack_fields;
pub use scope::{Activation, Meaning, Scope};
pub use words::{SIGNED, UNSIGNED, Words, join, one_word, split};
