//! The C entry points: pointers to references and slices, `pNext` chains, and the table of names.
//!
//! The application answers for valid usage, as in every Vulkan driver. This layer trusts its pointers and handles,
//! and checks what comes from files: SPIR-V, pipeline caches and shader binaries.
#![allow(clippy::too_many_arguments, reason = "Vulkan fixes the signatures")]

mod adapter;
mod cmd_bind;
mod cmd_draw;
mod cmd_feedback;
mod cmd_state;
mod cmd_transfer;
mod command_buffer;
mod commands;
mod debug;
mod descriptor;
mod device;
mod exports;
mod formats;
mod graphics_pipeline;
mod guest;
mod handle;
mod instance;
mod lookup;
mod memory;
mod pipeline;
mod properties;
mod query;
mod render_pass;
mod resource;
mod surface;
mod swapchain;
mod sync;

pub use exports::entry;
