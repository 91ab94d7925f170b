//! A small Vulkan 1.3 client, shared by the command line, the tests, the benchmark and the examples.
//!
//! Objects are plain `Copy` handles that live as long as their [`Gpu`]. Images stay in the `GENERAL` layout, and a
//! barrier follows every pass, dispatch and transfer. Callers keep to Vulkan's valid usage, which the tests check with
//! the validation layer.
//!
//! It is not part of Scoria's public interface, and may change in any release.
#![allow(
    clippy::macro_metavars_in_unsafe,
    reason = "the arguments of `record!` are those of one Vulkan call"
)]

mod bindings;
mod commands;
mod gpu;
mod image;
mod memory;
pub mod mesh;
pub mod noise;
mod pass;
mod picture;
mod pipeline;

pub use bindings::{Binding, Set};
pub use commands::{Commands, Recorder};
pub use gpu::{Gpu, Instance};
pub use image::{Image, ImageSpec};
pub use memory::Buffer;
pub use pass::{Attachment, Pass};
pub use picture::Picture;
pub use pipeline::{ALPHA_BLEND, Compute, Graphics, Pipeline, VertexLayout, blend};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The words of a SPIR-V file.
pub fn spirv(bytes: &[u8]) -> Vec<u32> {
    bytes
        .chunks_exact(4)
        .map(bytemuck::pod_read_unaligned)
        .collect()
}
