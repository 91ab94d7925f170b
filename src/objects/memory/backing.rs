//! How a resource is bound to memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use super::heap::{ALL_MEMORY_TYPES, SPARSE_MEMORY_TYPES};
use super::sparse::SparseRange;
use crate::objects::capabilities::limits::{BUFFER_ALIGNMENT, SPARSE_BLOCK_BYTES};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BindingMode {
    /// The resource is bound once, to one range of one allocation.
    Contiguous,
    /// Queues bind and unbind the resource block by block.
    Sparse,
}

impl BindingMode {
    pub fn of_buffer(flags: vk::BufferCreateFlags) -> Self {
        if flags.contains(vk::BufferCreateFlags::SPARSE_BINDING) {
            Self::Sparse
        } else {
            Self::Contiguous
        }
    }

    pub fn of_image(flags: vk::ImageCreateFlags) -> Self {
        if flags.contains(vk::ImageCreateFlags::SPARSE_BINDING) {
            Self::Sparse
        } else {
            Self::Contiguous
        }
    }

    /// What a resource of `size` bytes needs of its memory.
    pub fn requirements(self, size: u64) -> vk::MemoryRequirements {
        let (alignment, memory_type_bits) = match self {
            Self::Contiguous => (BUFFER_ALIGNMENT, ALL_MEMORY_TYPES),
            Self::Sparse => (SPARSE_BLOCK_BYTES, SPARSE_MEMORY_TYPES),
        };
        vk::MemoryRequirements {
            size: size.checked_next_multiple_of(alignment).unwrap_or(size),
            alignment,
            memory_type_bits,
        }
    }
}

/// Where a buffer, an image or one plane of a disjoint image lies.
#[derive(Default)]
pub struct Backing {
    /// Zero until memory is bound.
    address: AtomicU64,
    pub sparse_range: Option<Arc<SparseRange>>,
}

impl Backing {
    pub fn new(size: u64, mode: BindingMode) -> VkResult<Self> {
        if mode == BindingMode::Contiguous {
            return Ok(Self::default());
        }
        let range = SparseRange::new(size)?;
        Ok(Self {
            address: AtomicU64::new(range.address()),
            sparse_range: Some(Arc::new(range)),
        })
    }

    pub fn mode(&self) -> BindingMode {
        match self.sparse_range {
            Some(_) => BindingMode::Sparse,
            None => BindingMode::Contiguous,
        }
    }

    pub fn bind(&self, address: u64) {
        self.address.store(address, Ordering::Release);
    }

    pub fn address(&self) -> u64 {
        self.address.load(Ordering::Acquire)
    }
}
