//! Vulkan's model: devices, queues, memory, resources, descriptors, pipelines, command buffers, sync and queries.
//!
//! The layer above has followed every pointer. Objects are plain Rust values, and work that a queue runs holds
//! its own copy of what it needs, or an address that valid usage keeps alive.

mod cache;
mod command_buffer;
mod counter;
pub mod debug;
pub mod descriptor;
pub mod device;
mod execute;
pub mod family;
pub mod features;
pub mod graphics;
pub mod heap;
pub mod image;
pub mod image_support;
pub mod limits;
#[cfg(test)]
mod manual;
pub mod memory;
#[cfg(test)]
mod mutation_tests;
pub mod pipeline;
mod profile;
mod query;
mod queue;
pub mod recording;
pub mod render_pass;
mod sampler;
mod sealed;
mod sync;
pub mod transfers;

pub use cache::PipelineCache;
pub use command_buffer::{BindPoint, CommandBuffer, CommandPool};
pub use counter::Point;
pub use descriptor::{
    DescriptorPool, DescriptorSet, DescriptorSetLayout, PipelineLayout, UpdateTemplate,
};
pub use device::{Device, Instance, PhysicalDevice, PrivateDataSlot};
pub use image::{BufferView, Image, ImageView};
pub use memory::{Buffer, DeviceMemory};
pub use pipeline::{Pipeline, ShaderModule, ShaderObject};
pub use query::QueryPool;
pub use queue::{Batch, Queue, Work};
pub use render_pass::{Framebuffer, RenderPass};
pub use sampler::{Sampler, YcbcrConversion};
pub use sync::{Event, Fence, Payload, Semaphore, Signals};
