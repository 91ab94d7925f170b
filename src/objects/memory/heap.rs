//! The one memory heap: how large it is, and how much of it is allocated.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use crate::{os, settings};

/// The memory types, as a mask. They have the same properties.
pub const MEMORY_TYPES: u32 = 0b11;
/// Only this type's pages can be mapped into sparse resources, at the price of having no huge pages.
pub const SPARSE_MEMORY_TYPE: u32 = 1;

pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

/// Bytes that count against the heap until this is dropped.
pub struct Share {
    heap: Arc<Heap>,
    bytes: u64,
}

impl Heap {
    pub fn new() -> Self {
        let chosen = settings::variable("SCORIA_HEAP_MIB", "a positive number of MiB", |text| {
            text.parse::<u64>()
                .ok()
                .filter(|&size| size > 0)?
                .checked_mul(1 << 20)
        });
        Self {
            size: chosen.unwrap_or_else(os::memory_limit),
            used: AtomicU64::new(0),
        }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    pub fn reserve(self: &Arc<Self>, bytes: u64) -> VkResult<Share> {
        let grow = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        match self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow)
        {
            Ok(_) => Ok(Share {
                heap: self.clone(),
                bytes,
            }),
            Err(_) => Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
        }
    }

    pub fn properties(&self) -> vk::PhysicalDeviceMemoryProperties {
        use vk::MemoryPropertyFlags as Flags;
        let property_flags =
            Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
        let types = [vk::MemoryType {
            property_flags,
            heap_index: 0,
        }; MEMORY_TYPES.count_ones() as usize];
        vk::PhysicalDeviceMemoryProperties::default()
            .memory_types(&types)
            .memory_heaps(&[vk::MemoryHeap {
                size: self.size,
                flags: vk::MemoryHeapFlags::DEVICE_LOCAL,
            }])
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
