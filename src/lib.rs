//! Scoria: a Vulkan driver that runs on the CPU. `docs/architecture.md` describes the layers.
#![deny(clippy::print_stdout)]

mod abi;
mod compute;
mod cpu;
mod format;
mod ids;
mod jit;
mod messages;
mod objects;
mod os;
mod pool;
mod raster;
mod settings;
mod shader;
mod trace;
mod transfer;
mod wsi;

pub use abi::entry;
