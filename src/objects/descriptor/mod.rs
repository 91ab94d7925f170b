//! Descriptor sets and their layouts.
//!
//! It takes the bindings that the application describes, and the descriptors of resources. It gives
//! the memory from which shaders read descriptors, and the layout of that memory. It touches no
//! other memory.
//!
//! - `layout`: where each binding lies in a set, and pipeline layouts.
//! - `set`: a set's memory and its updates, pools, and update templates.

mod layout;
mod set;

pub use layout::{BindingInfo, DescriptorSetLayout, ElementIndex, PipelineLayout};
pub use set::{DescriptorPool, DescriptorSet, SamplerSource, UpdateTemplate};
