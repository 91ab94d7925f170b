//! The C entry points.
//!
//! It takes the application's pointers, handles and `pNext` chains, and gives plain Rust values to
//! `objects` and `wsi`. An entry point converts and delegates, and nothing more. Older forms of a
//! command are lowered onto the newest.
//!
//! The application answers for valid usage, as in every Vulkan driver. This layer trusts its
//! pointers and handles. What comes from files is checked: SPIR-V, pipeline caches and shader
//! binaries.
//!
//! In reading order, each folder using only those before it:
//!
//! - `boundary`: the application's memory and handles, and the making of a C function.
//! - `device`: instances, physical devices and devices.
//! - `resource`: memory, buffers, images, samplers and descriptors.
//! - `pipeline`: shaders, pipelines, caches and render passes.
//! - `command`: command buffers, and all that is recorded in them.
//! - `queue`: submission, fences and semaphores.
//! - `wsi`: surfaces and swapchains.
//! - `entry`: the table of all commands, and the exported symbols that find them by name.
#![allow(clippy::too_many_arguments, reason = "Vulkan fixes the signatures")]

mod boundary;
mod command;
mod device;
mod entry;
mod pipeline;
mod queue;
mod resource;
mod wsi;

pub use entry::entry;
