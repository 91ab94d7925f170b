//! Vulkan's model: devices, queues, memory, resources, descriptors, pipelines, command buffers,
//! synchronisation and queries.
//!
//! It takes plain Rust values, since `abi` has followed every pointer, and gives the objects that
//! handles stand for. It runs work through `raster`, `compute` and `transfer`. Work on a queue
//! holds its own copy of what it needs, or an address that valid usage keeps alive.
//!
//! In reading order, each folder using only those before it:
//!
//! - `capabilities`: what the device reports of itself.
//! - `memory`: the heap, allocations, and the binding of resources to them.
//! - `sync`: fences, semaphores, events, waiting, and device loss.
//! - `resource`: buffers, images, views and samplers.
//! - `descriptor`: descriptor sets and their layouts.
//! - `pipeline`: shaders, graphics state, pipelines and their cache.
//! - `command`: recording commands, and running them on queues.
//! - `device`: the instance and the devices, which own the rest.

pub mod capabilities;
pub mod command;
pub mod descriptor;
pub mod device;
pub mod memory;
#[cfg(test)]
mod mutation_tests;
pub mod pipeline;
pub mod resource;
pub mod sync;
