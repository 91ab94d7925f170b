//! How a resource is bound to memory.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use super::allocation::{PADDING_BYTES, mapping_failed};
use super::heap::{ALL_MEMORY_TYPES, SPARSE_MEMORY_TYPES};
use crate::objects::capabilities::limits::{BUFFER_ALIGNMENT, SPARSE_BLOCK_BYTES};
use crate::os::Mapping;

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
    /// The address range of a sparse resource, in which pages of memory appear as they are bound.
    pub sparse_range: Option<Arc<Mapping>>,
}

impl Backing {
    pub fn new(size: u64, mode: BindingMode) -> VkResult<Self> {
        if mode == BindingMode::Contiguous {
            return Ok(Self::default());
        }
        let padded_size = size.next_multiple_of(SPARSE_BLOCK_BYTES) + PADDING_BYTES;
        let range = Mapping::private(padded_size).map_err(mapping_failed)?;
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

/// One change to the memory of a sparse resource.
pub struct SparseBind {
    pub resource_offset: u64,
    pub size: u64,
    /// `None` unbinds.
    pub memory: Option<Arc<Mapping>>,
    pub memory_offset: u64,
}

impl SparseBind {
    /// Makes the change in a resource's [`Backing::sparse_range`].
    pub fn apply(&self, sparse_range: &Mapping) -> io::Result<()> {
        let source = self
            .memory
            .as_deref()
            .map(|memory| (memory, self.memory_offset));
        sparse_range.alias(self.resource_offset, self.size, source)
    }
}
