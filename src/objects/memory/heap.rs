//! The one memory heap: how large it is, and how much of it is allocated.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Properties};

use crate::{os, settings};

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

pub struct Heap {
    pub size: u64,
    used: AtomicU64,
}

impl Heap {
    pub fn new() -> Self {
        let chosen = settings::variable("SCORIA_HEAP_MIB", "a positive number of MiB", |text| {
            let mebibytes: u64 = text.parse().ok()?;
            mebibytes.checked_mul(MIB).filter(|&bytes| bytes > 0)
        });
        Self {
            size: chosen.unwrap_or_else(os::memory_limit),
            used: AtomicU64::new(0),
        }
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    pub(super) fn reserve(self: &Arc<Self>, bytes: u64) -> VkResult<Reservation> {
        let grow = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.size);
        self.used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow)
            .map_err(|_| vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        Ok(Reservation {
            heap: self.clone(),
            bytes,
        })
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
    heap: Arc<Heap>,
    bytes: u64,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
