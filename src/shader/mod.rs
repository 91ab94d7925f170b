//! SPIR-V to IR, and the fixed-function stages and samplers written as IR.
//!
//! This folder takes SPIR-V modules and the state that a routine is specialised on, and gives compiled routines
//! with the `#[repr(C)]` arguments that they expect. It uses `jit` and `format`, and knows no Vulkan handle.
//! Deciding when a routine runs, and on which thread, is left to `raster`, `compute` and `transfer`.
//!
//! In reading order, each using only those before it:
//! - `bindings`: how descriptors and push constants lie in memory.
//! - `state`: the fixed-function state that is compiled into routines.
//! - `interface`: what a shader exchanges with the code around it.
//! - `variants`: the cache of compiled routines, and their tiers.
//! - `math/`: arithmetic that takes more than one IR instruction.
//! - `texel/`: from a texel's bits to its components, and back.
//! - `texture/`: sampling, and the other image operations.
//! - `spirv/`: from SPIR-V to IR.
//! - `stage`: a [`Shader`], which is one entry point with its routines.
//! - `fixed/`: the fixed-function stages, which wrap a shader into a whole routine.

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

pub use self::spirv::{ShaderError, ShaderSource};
pub use stage::Shader;
