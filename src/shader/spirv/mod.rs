//! Translates SPIR-V to the IR, with every function inlined and every value split into words.
//!
//! Nothing has validated the module. Whatever is malformed either gives an error or becomes well-formed IR whose
//! accesses are all bounded. An entry point is translated once into a throwaway function, to find its errors and
//! its interface, and then again for each routine that holds it. Nothing recurses on control flow.

mod arithmetic;
mod atomics;
mod composite;
mod constants;
mod control;
mod decorations;
mod descriptors;
mod error;
mod functions;
mod glsl;
mod image;
mod instruction;
mod memory;
mod module;
mod pointer;
mod program;
mod scope;
mod subgroup;
mod switch;
#[cfg(test)]
mod tests;
mod translator;
mod types;
mod variables;
mod varyings;
mod wires;

pub use error::ShaderError;
pub use program::{Program, ShaderSource};
