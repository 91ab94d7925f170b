//! Buffers, images, their views, and samplers.
//!
//! It takes create infos and the addresses of bound memory. It gives memory ranges and surfaces to
//! commands, and descriptors to shaders. It never touches the contents of memory.
//!
//! - `aspect`: the colour, depth and stencil aspects, and values that are kept for each.
//! - `buffer`: `VkBuffer`.
//! - `image`: `VkImage`, and the surfaces of its subresources.
//! - `sampler`: `VkSampler` and `VkSamplerYcbcrConversion`.
//! - `view`: `VkImageView` and `VkBufferView`.

mod aspect;
mod buffer;
mod image;
mod sampler;
mod view;

pub use aspect::{Aspect, ClearValue, PerAspect};
pub use buffer::Buffer;
pub use image::{Image, counted_range};
pub use sampler::{Sampler, YcbcrConversion};
pub use view::{AttachmentSurfaces, BufferView, ImageView};
