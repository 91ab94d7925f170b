//! The entry points of shaders, pipelines, pipeline caches and render passes.
//!
//! They take SPIR-V and create infos, and give the objects of `objects::pipeline`, and the render
//! passes of `objects::command`. They write only to a command's outputs and its creation feedback.
//!
//! - `cache`: pipeline caches.
//! - `shader`: shader modules, shader stages and shader objects.
//! - `builder`: what all pipelines share, and compute pipelines.
//! - `convert`: fixed-function state that both pipelines and commands set.
//! - `fixed_function`: reading each state structure of a graphics pipeline.
//! - `graphics`: deciding which of those structures are read, and linking libraries.
//! - `render_pass`: render passes and framebuffers.

pub mod builder;
pub mod cache;
pub mod convert;
mod fixed_function;
mod graphics;
pub mod render_pass;
pub mod shader;
