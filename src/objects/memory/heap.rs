//! The one memory heap: how large it is, and how much of it is allocated.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Properties};

use super::budget;
use crate::settings;

/// The memory types all have the same properties.
const MEMORY_TYPE_COUNT: usize = 2;
/// Only this type's pages can be mapped into sparse resources, at the price of having no huge
/// pages.
pub(super) const SPARSE_MEMORY_TYPE: u32 = 1;

// Values of `memoryTypeBits`.
pub(super) const ALL_MEMORY_TYPES: u32 = (1 << MEMORY_TYPE_COUNT) - 1;
pub(super) const SPARSE_MEMORY_TYPES: u32 = 1 << SPARSE_MEMORY_TYPE;
pub const HOST_POINTER_MEMORY_TYPES: u32 = ALL_MEMORY_TYPES & !SPARSE_MEMORY_TYPES;

const MIB: u64 = 1 << 20;

/// The bytes that are allocated. There is one heap in the process, whichever instance looks at it.
static USED: AtomicU64 = AtomicU64::new(0);

#[derive(Clone)]
pub struct Heap {
    pub size: u64,
}

impl Heap {
    pub fn new() -> Self {
        let chosen = settings::variable("SCORIA_HEAP_MIB", "a positive number of MiB", |text| {
            let mebibytes: u64 = text.parse().ok()?;
            mebibytes.checked_mul(MIB).filter(|&bytes| bytes > 0)
        });
        Self {
            size: chosen.unwrap_or_else(budget::default_heap_size),
        }
    }

    pub fn used(&self) -> u64 {
        USED.load(Ordering::Relaxed)
    }

    /// How far [`Self::used`] can safely grow. Vulkan allows neither zero nor more than the size.
    pub fn budget(&self) -> u64 {
        budget::estimate(self.used(), self.size)
            .max(1)
            .min(self.size)
    }

    pub(super) fn reserve(&self, bytes: u64) -> VkResult<Reservation> {
        let grow = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        USED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow)
            .map_err(|_| vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        Ok(Reservation { bytes })
    }

    pub fn properties(&self) -> vk::PhysicalDeviceMemoryProperties {
        let memory_type = vk::MemoryType {
            property_flags: Properties::DEVICE_LOCAL
                | Properties::HOST_VISIBLE
                | Properties::HOST_COHERENT
                | Properties::HOST_CACHED,
            heap_index: 0,
        };
        let heap = vk::MemoryHeap {
            size: self.size,
            flags: vk::MemoryHeapFlags::DEVICE_LOCAL,
        };
        vk::PhysicalDeviceMemoryProperties::default()
            .memory_types(&[memory_type; MEMORY_TYPE_COUNT])
            .memory_heaps(&[heap])
    }
}

/// Bytes that count against the heap until this is dropped.
pub(super) struct Reservation {
    bytes: u64,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        USED.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
