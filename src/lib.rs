//! Scoria: a Vulkan driver that runs on the CPU. `docs/architecture.md` describes the layers.
#![deny(clippy::print_stdout)]
#![allow(dead_code, unused_imports, unused_variables)]

mod abi;
mod compute;
mod format;
mod jit;
mod objects;
mod pool;
mod raster;
mod settings;
mod shader;
mod transfer;
mod wsi;

pub use abi::entry;
