//! Vulkan's model: devices, queues, memory, resources, descriptors, pipelines, command buffers, sync and queries.
//!
//! The layer above has followed every pointer. Objects are plain Rust values, and work that a queue runs holds
//! its own copy of what it needs, or an address that valid usage keeps alive.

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

pub use command::buffer::{BindPoint, CommandBuffer, CommandPool};
pub use command::query::QueryPool;
pub use command::queue::{Batch, Queue, Work};
pub use command::render_pass::{Framebuffer, RenderPass};
pub use descriptor::set::{
    DescriptorPool, DescriptorSet, DescriptorSetLayout, PipelineLayout, UpdateTemplate,
};
pub use device::logical::{Device, Instance, PhysicalDevice, PrivateDataSlot};
pub use memory::allocation::{Buffer, DeviceMemory};
pub use pipeline::cache::PipelineCache;
pub use pipeline::shader::{Pipeline, ShaderModule, ShaderObject};
pub use resource::image::{BufferView, Image, ImageView};
pub use resource::sampler::{Sampler, YcbcrConversion};
pub use sync::counter::Point;
pub use sync::device_sync::{Event, Fence, Payload, Semaphore, Signals};
