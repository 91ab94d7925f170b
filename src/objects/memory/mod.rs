//! Device memory, which is memory of this process.
//!
//! It takes sizes, and files or addresses to import, and gives addresses. It maps memory through
//! `os`.
//!
//! - `heap`: the one heap, its memory types, and how much of it is in use.
//! - `allocation`: `VkDeviceMemory`.
//! - `backing`: the address at which a buffer or an image is bound, sparse binding included.
//! - `range`: a range of bound memory, as commands read and write it.

mod allocation;
mod backing;
mod heap;
mod range;

pub use allocation::{DeviceMemory, MemorySource};
pub use backing::{Backing, BindingMode, SparseBind};
pub use heap::{HOST_POINTER_MEMORY_TYPES, Heap};
pub use range::MemoryRange;
