//! Device memory, buffers, and how a resource is bound to memory.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use bytemuck::Pod;

use crate::messages::report;
use crate::objects::capabilities::limits::{
    BUFFER_ALIGNMENT, BUFFER_RANGE, BUFFER_SIZE, SPARSE_BLOCK_BYTES,
};
use crate::objects::memory::heap::{Heap, MEMORY_TYPES, SPARSE_MEMORY_TYPE, Share};
use crate::os::{Mapping, memory_file};

/// Shaders that follow raw device addresses often read a little past their data, which a GPU forgives.
const TAIL_BYTES: u64 = 64;

pub enum Origin<'a> {
    /// New memory of the type with this index.
    New(u32),
    /// New memory that can be exported as a file.
    Exportable,
    File(&'a File),
    /// Memory of the application's, at this address.
    Host(u64),
}

pub struct DeviceMemory {
    pub address: u64,
    pub mapping: Option<Arc<Mapping>>,
    pub file: Option<File>,
    _share: Share,
}

fn exhausted(error: io::Error) -> vk::Result {
    report!(Info, "cannot map device memory: {error}");
    vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
}

impl DeviceMemory {
    pub fn new(heap: &Arc<Heap>, size: u64, origin: Origin<'_>) -> VkResult<Self> {
        let _share = heap.reserve(size)?;
        let padded = size.saturating_add(TAIL_BYTES);
        let from_file = |file: File| Ok((Mapping::file(&file, padded)?, Some(file)));
        let (mapping, file) = match origin {
            Origin::Host(address) => {
                return Ok(Self {
                    address,
                    mapping: None,
                    file: None,
                    _share,
                });
            }
            Origin::New(SPARSE_MEMORY_TYPE) => (Mapping::shared(padded).map_err(exhausted)?, None),
            Origin::New(_) => (Mapping::huge(padded).map_err(exhausted)?, None),
            Origin::Exportable => memory_file(c"scoria-memory", padded)
                .and_then(from_file)
                .map_err(exhausted)?,
            Origin::File(file) => file
                .try_clone()
                .and_then(from_file)
                .map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)?,
        };
        Ok(Self {
            address: mapping.address(),
            mapping: Some(Arc::new(mapping)),
            file,
            _share,
        })
    }
}

/// Where a buffer, an image or one plane of a disjoint image lies.
#[derive(Default)]
pub struct Backing {
    address: AtomicU64,
    /// The address range of a sparse resource, in which pages of memory appear as they are bound.
    pub sparse: Option<Arc<Mapping>>,
}

impl Backing {
    pub fn new(size: u64, sparse: bool) -> VkResult<Self> {
        let reserve = || {
            Mapping::private(size.next_multiple_of(SPARSE_BLOCK_BYTES) + TAIL_BYTES).map(Arc::new)
        };
        let sparse = sparse.then(reserve).transpose().map_err(exhausted)?;
        Ok(Self {
            address: sparse.as_deref().map_or(0, Mapping::address).into(),
            sparse,
        })
    }

    pub fn bind(&self, address: u64) {
        self.address.store(address, Ordering::Release);
    }

    pub fn address(&self) -> u64 {
        self.address.load(Ordering::Acquire)
    }

    pub fn requirements(size: u64, sparse: bool) -> vk::MemoryRequirements {
        let (alignment, memory_type_bits) = if sparse {
            (SPARSE_BLOCK_BYTES, 1 << SPARSE_MEMORY_TYPE)
        } else {
            (BUFFER_ALIGNMENT, MEMORY_TYPES)
        };
        vk::MemoryRequirements {
            size: size.checked_next_multiple_of(alignment).unwrap_or(size),
            alignment,
            memory_type_bits,
        }
    }
}

/// A part of a buffer. Only commands read or write one, while valid usage keeps its memory alive.
#[derive(Clone, Copy, Default)]
pub struct MemoryRange {
    address: u64,
    size: u64,
}

impl MemoryRange {
    pub fn address(self) -> u64 {
        self.address
    }

    pub fn size(self) -> u64 {
        self.size
    }

    /// As much of the size as shaders can reach.
    pub fn shader_size(self) -> u32 {
        self.size.min(BUFFER_RANGE.into()) as u32
    }

    /// The part that lies inside this range. `VK_WHOLE_SIZE` needs no special case.
    pub fn part(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size);
        Self {
            address: self.address + offset,
            size: size.min(self.size - offset),
        }
    }

    pub fn pointer(self) -> *mut u8 {
        std::ptr::with_exposed_provenance_mut(self.address as usize)
    }

    /// The value at the start, or zero if the range is too short.
    pub fn read<T: Pod>(self) -> T {
        if self.size >= size_of::<T>() as u64 {
            // SAFETY: the range holds a `T`, and any bits are one.
            unsafe { self.pointer().cast::<T>().read_unaligned() }
        } else {
            T::zeroed()
        }
    }

    /// Writes as many of the bytes as fit.
    pub fn write(self, bytes: &[u8]) {
        // SAFETY: no more is written than the range holds, and `bytes` is the driver's own memory.
        unsafe {
            self.pointer()
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len().min(self.size as usize))
        };
    }
}

pub struct Buffer {
    pub size: u64,
    pub backing: Backing,
}

impl Buffer {
    pub fn new(size: u64, sparse: bool) -> VkResult<Self> {
        if size > BUFFER_SIZE {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        Ok(Self {
            size,
            backing: Backing::new(size, sparse)?,
        })
    }

    pub fn requirements(&self) -> vk::MemoryRequirements {
        Backing::requirements(self.size, self.backing.sparse.is_some())
    }

    /// The part that exists. A buffer without memory has none.
    pub fn range(&self, offset: u64, size: u64) -> MemoryRange {
        match self.backing.address() {
            0 => MemoryRange::default(),
            address => MemoryRange {
                address,
                size: self.size,
            }
            .part(offset, size),
        }
    }

    pub fn from(&self, offset: u64) -> MemoryRange {
        self.range(offset, vk::WHOLE_SIZE)
    }
}
