//! Arithmetic on every scalar type that shaders have, written as IR.
//!
//! The IR has only 32-bit words. This folder takes numbers of 8 to 64 bits, each held in one or two words, and gives
//! the IR for SPIR-V's and GLSL's operations on them. It knows nothing of SPIR-V's instructions. It touches no memory
//! but the scratch memory of its host calls, and the target of an atomic operation.
//!
//! - `number.rs`: [`Num`], and [`Math`], from which the operations of each type start.
//! - `float_layout.rs`: the fields of halves, singles and doubles.
//! - `host.rs`: calls Rust for the few 64-bit operations that are not worth writing as IR.
//! - `integer.rs`: arithmetic and comparisons on integers.
//! - `bitwise.rs`: their logic, shifts and bit fields.
//! - `float.rs`: arithmetic and comparisons on floats.
//! - `common.rs`: GLSL's "common functions" on floats, such as `mix` and `frexp`.
//! - `elementary.rs`: exponentials, logarithms and trigonometry.
//! - `linear.rs`: vectors and matrices.
//! - `convert.rs`: conversions between types, with those of doubles in `double.rs`.
//! - `atomic.rs`: the atomic operations that the IR lacks.

mod atomic;
mod bitwise;
mod common;
pub mod convert;
mod double;
pub mod elementary;
mod float;
mod float_layout;
mod host;
mod integer;
pub mod linear;
mod number;
#[cfg(test)]
mod tests;

pub use atomic::AtomicOp;
pub use float::Floats;
pub use integer::Ints;
pub use number::{Math, Num, Nums};
