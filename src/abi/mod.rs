//! The C entry points: pointers to references and slices, `pNext` chains, and the table of names.
//!
//! The application answers for valid usage, as in every Vulkan driver. This layer trusts its pointers and handles,
//! and checks what comes from files: SPIR-V, pipeline caches and shader binaries.
#![allow(clippy::too_many_arguments, reason = "Vulkan fixes the signatures")]

mod boundary;
mod command;
mod device;
mod entry;
mod pipeline;
mod queue;
mod resource;
mod wsi;

pub use entry::exports::entry;
