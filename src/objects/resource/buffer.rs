//! Buffers.

use ash::prelude::VkResult;
use ash::vk;

use crate::objects::capabilities::limits::MAX_BUFFER_SIZE;
use crate::objects::memory::{Backing, BindingMode, MemoryRange};

pub struct Buffer {
    size: u64,
    pub backing: Backing,
}

impl Buffer {
    pub fn new(size: u64, mode: BindingMode) -> VkResult<Self> {
        if size > MAX_BUFFER_SIZE {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        let backing = Backing::new(size, mode)?;
        Ok(Self { size, backing })
    }

    pub fn requirements(&self) -> vk::MemoryRequirements {
        self.backing.mode().requirements(self.size)
    }

    /// The part of a range that exists. A buffer without memory has none.
    pub fn range(&self, offset: u64, size: u64) -> MemoryRange {
        MemoryRange::of(&self.backing, self.size).subrange(offset, size)
    }

    /// The range from `offset` to the end.
    pub fn range_from(&self, offset: u64) -> MemoryRange {
        self.range(offset, vk::WHOLE_SIZE)
    }
}
