//! Device memory, which is memory of this process.
//!
//! It takes sizes, and files or addresses to import, and gives addresses. It maps memory through
//! `os`.
//!
//! - `heap`: the one heap, its memory types, and how much of it is in use.
//! - `budget`: how much of it fits under the system's limits.
//! - `allocation`: `VkDeviceMemory`.
//! - `slab`: small allocations, which share pages.
//! - `pages`: the mappings that hold allocations, and how much of them has been touched.
//! - `mapping_count`: the system's limit on the number of mappings.
//! - `backing`: the address at which a buffer or an image is bound.
//! - `sparse`: sparse resources, and their binds.
//! - `runs`: how many mappings a sparse resource takes.
//! - `range`: a range of bound memory, as commands read and write it.

mod allocation;
mod backing;
mod budget;
mod heap;
mod mapping_count;
mod pages;
mod range;
mod runs;
mod slab;
mod sparse;

pub use allocation::{DeviceMemory, MemorySource};
pub use backing::{Backing, BindingMode};
pub use heap::{HOST_POINTER_MEMORY_TYPES, Heap};
pub use mapping_count::sparse_address_space;
pub use range::MemoryRange;
pub use sparse::{ResourceBinds, SparseBind, plan as plan_sparse_binds};
