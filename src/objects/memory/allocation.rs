//! Allocations of device memory: new, exportable or imported.

use std::fs::File;
use std::io;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::heap::{Heap, Reservation, SPARSE_MEMORY_TYPE};
use super::pages::Pages;
use super::slab::Slot;
use crate::messages::report;
use crate::os::{Mapping, PAGE_BYTES, memory_file};

/// Follows every allocation. Shaders that use raw device addresses often read a little past their
/// data, which a GPU forgives.
pub(super) const PADDING_BYTES: u64 = 64;

/// Where the memory of an allocation comes from.
pub enum MemorySource<'a> {
    New {
        memory_type: u32,
    },
    /// New memory that can be exported as a file.
    Exportable,
    File(&'a File),
    /// Memory of the application's.
    HostPointer {
        address: u64,
    },
}

/// What keeps the bytes of an allocation alive.
enum Storage {
    Slot {
        _slot: Slot,
    },
    Private {
        _pages: Pages,
    },
    /// Pages that can also appear in a sparse resource or another process. They appear whole, so
    /// even a small allocation has its own.
    Shared(Arc<Pages>),
    Host,
}

pub struct DeviceMemory {
    pub address: u64,
    storage: Storage,
    pub file: Option<File>,
    _reservation: Reservation,
}

impl DeviceMemory {
    pub fn new(heap: &Heap, size: u64, source: MemorySource<'_>) -> VkResult<Self> {
        match source {
            MemorySource::New { memory_type } if memory_type == SPARSE_MEMORY_TYPE => {
                let reservation = reserve_pages(heap, size)?;
                let pages = Pages::new(size, || Mapping::shared(padded(size)));
                Ok(Self::shared(pages.map_err(mapping_failed)?, reservation))
            }
            MemorySource::New { .. } => match Slot::size_for(padded(size)) {
                Some(slot_bytes) => Self::in_slot(heap, slot_bytes),
                None => Self::in_private_pages(heap, size),
            },
            MemorySource::Exportable => {
                let reservation = reserve_pages(heap, size)?;
                memory_file(c"scoria-memory", padded(size))
                    .and_then(|file| Self::in_file(file, size, reservation))
                    .map_err(mapping_failed)
            }
            MemorySource::File(file) => {
                let reservation = reserve_pages(heap, size)?;
                file.try_clone()
                    .and_then(|file| Self::in_file(file, size, reservation))
                    .map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
            }
            MemorySource::HostPointer { address } => {
                Ok(Self::at(address, Storage::Host, heap.reserve(size)?))
            }
        }
    }

    fn in_slot(heap: &Heap, slot_bytes: u64) -> VkResult<Self> {
        let reservation = heap.reserve(slot_bytes)?;
        let slot = Slot::new(slot_bytes).map_err(mapping_failed)?;
        let address = slot.address;
        let storage = Storage::Slot { _slot: slot };
        Ok(Self::at(address, storage, reservation))
    }

    fn in_private_pages(heap: &Heap, size: u64) -> VkResult<Self> {
        let reservation = reserve_pages(heap, size)?;
        let pages = Pages::new(size, || Mapping::huge(padded(size))).map_err(mapping_failed)?;
        let address = pages.address();
        let storage = Storage::Private { _pages: pages };
        Ok(Self::at(address, storage, reservation))
    }

    fn in_file(file: File, size: u64, reservation: Reservation) -> io::Result<Self> {
        let pages = Pages::new(size, || Mapping::file(&file, padded(size)))?;
        Ok(Self {
            file: Some(file),
            ..Self::shared(pages, reservation)
        })
    }

    fn shared(pages: Pages, reservation: Reservation) -> Self {
        let address = pages.address();
        Self::at(address, Storage::Shared(Arc::new(pages)), reservation)
    }

    fn at(address: u64, storage: Storage, reservation: Reservation) -> Self {
        Self {
            address,
            storage,
            file: None,
            _reservation: reservation,
        }
    }

    /// The pages, if a sparse resource can show them.
    pub(super) fn shared_pages(&self) -> Option<Arc<Pages>> {
        match &self.storage {
            Storage::Shared(pages) => Some(pages.clone()),
            _ => None,
        }
    }
}

fn padded(size: u64) -> u64 {
    size.saturating_add(PADDING_BYTES)
}

/// The heap counts what an allocation really costs, so that the budget holds for many small ones.
fn reserve_pages(heap: &Heap, size: u64) -> VkResult<Reservation> {
    let bytes = size.checked_next_multiple_of(PAGE_BYTES);
    heap.reserve(bytes.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?)
}

/// Logs the system's reason, and gives the code for the application.
pub(super) fn mapping_failed(error: io::Error) -> vk::Result {
    report!(Info, "cannot map device memory: {error}");
    vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
}
