//! SPIR-V to IR, and the fixed-function stages and samplers written as IR.

pub mod bindings;
pub mod fixed;
pub mod interface;
mod math;
mod spirv;
mod stage;
pub mod state;
pub mod texel;
pub mod texture;
pub mod variants;

pub use stage::{Shader, ShaderError, ShaderSource};
