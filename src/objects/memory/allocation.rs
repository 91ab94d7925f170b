//! Allocations of device memory: new, exportable or imported.

use std::fs::File;
use std::io;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::heap::{Heap, Reservation, SPARSE_MEMORY_TYPE};
use crate::messages::report;
use crate::os::{Mapping, memory_file};

/// Follows every mapping. Shaders that use raw device addresses often read a little past their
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

pub struct DeviceMemory {
    pub address: u64,
    /// Memory that was imported by a host pointer has none.
    pub mapping: Option<Arc<Mapping>>,
    pub file: Option<File>,
    _reservation: Reservation,
}

impl DeviceMemory {
    pub fn new(heap: &Arc<Heap>, size: u64, source: MemorySource<'_>) -> VkResult<Self> {
        let reservation = heap.reserve(size)?;
        let padded_size = size.saturating_add(PADDING_BYTES);
        match source {
            MemorySource::New { memory_type } => {
                let mapping = if memory_type == SPARSE_MEMORY_TYPE {
                    Mapping::shared(padded_size)
                } else {
                    Mapping::huge(padded_size)
                };
                let mapping = mapping.map_err(mapping_failed)?;
                Ok(Self::from_mapping(mapping, None, reservation))
            }
            MemorySource::Exportable => memory_file(c"scoria-memory", padded_size)
                .and_then(|file| Self::from_file(file, padded_size, reservation))
                .map_err(mapping_failed),
            MemorySource::File(file) => file
                .try_clone()
                .and_then(|file| Self::from_file(file, padded_size, reservation))
                .map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE),
            MemorySource::HostPointer { address } => Ok(Self {
                address,
                mapping: None,
                file: None,
                _reservation: reservation,
            }),
        }
    }

    fn from_file(file: File, size: u64, reservation: Reservation) -> io::Result<Self> {
        let mapping = Mapping::file(&file, size)?;
        Ok(Self::from_mapping(mapping, Some(file), reservation))
    }

    fn from_mapping(mapping: Mapping, file: Option<File>, reservation: Reservation) -> Self {
        Self {
            address: mapping.address(),
            mapping: Some(Arc::new(mapping)),
            file,
            _reservation: reservation,
        }
    }
}

/// Logs the system's reason, and gives the code for the application.
pub(super) fn mapping_failed(error: io::Error) -> vk::Result {
    report!(Info, "cannot map device memory: {error}");
    vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
}
