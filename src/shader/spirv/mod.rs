//! Translates SPIR-V to the IR, with every function inlined and every value split into 32-bit words.
//!
//! It takes a [`ShaderSource`], and gives a [`Program`]: an entry point that knows its interface, and can append its
//! code to any routine. It reaches the IR only through a `Builder`, and the stage around the shader only through
//! `shader::interface`.
//!
//! Nothing has validated the module. Whatever is malformed either gives an error or becomes well-formed IR whose
//! accesses are all bounded. No input may cause a panic, a hang or an allocation without bound, so all work is
//! counted against a limit, and nothing recurses on control flow.
//!
//! In reading order:
//!
//! - `source`: what goes in.
//! - `error`, `limits`: why a module is refused.
//! - `parse/`: words to a module.
//! - `translate/`: a module to IR.
//! - `program`: the two together.

#[cfg(test)]
mod call_tests;
mod error;
mod limits;
mod parse;
mod program;
mod source;
#[cfg(test)]
mod switch_tests;
#[cfg(test)]
mod tests;
mod translate;

pub use error::ShaderError;
pub use program::Program;
pub use source::ShaderSource;
