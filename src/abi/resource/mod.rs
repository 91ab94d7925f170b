//! The entry points of memory, buffers, images, samplers and descriptors.
//!
//! They take create infos, bindings and descriptor updates, and give them to `objects::memory`,
//! `objects::resource` and `objects::descriptor`. They never touch the contents of a resource.
//!
//! - `memory`: allocating, mapping and sharing memory.
//! - `buffer`: buffers and their views.
//! - `image`: images and their views.
//! - `sampler`: samplers and YCbCr conversions.
//! - `descriptor`: layouts, pools, and the allocation of sets.
//! - `descriptor_update`: writing to sets, directly or by a template.

pub mod buffer;
pub mod descriptor;
pub mod descriptor_update;
pub mod image;
pub mod memory;
pub mod sampler;
