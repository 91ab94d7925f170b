//! Allocating, mapping and sharing memory.

use std::ffi::c_void;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::file;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::Device;
use crate::objects::memory::{DeviceMemory, HOST_POINTER_MEMORY_TYPES, MemorySource};

pub fn allocate(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    callbacks: Callbacks,
    out: Out<vk::DeviceMemory>,
) -> VkResult<()> {
    let mut create = |source: MemorySource| {
        let memory = DeviceMemory::new(&device.physical.heap, info.allocation_size, source)?;
        handle::create(callbacks, out, memory)
    };
    if let Some(import) = guest::chained::<vk::ImportMemoryFdInfoKHR>(info.p_next)
        && !import.handle_type.is_empty()
    {
        return file::import(import.fd, |file| create(MemorySource::File(file)));
    }
    if let Some(import) = guest::chained::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next)
        && !import.handle_type.is_empty()
    {
        let address = import.p_host_pointer.expose_provenance() as u64;
        return create(MemorySource::HostPointer { address });
    }
    if let Some(export) = guest::chained::<vk::ExportMemoryAllocateInfo>(info.p_next)
        && export.handle_types.contains(HandleType::OPAQUE_FD)
    {
        return create(MemorySource::Exportable);
    }
    create(MemorySource::New {
        memory_type: info.memory_type_index,
    })
}

pub fn export(_: &Device, info: &vk::MemoryGetFdInfoKHR, out: Out<i32>) -> VkResult<()> {
    file::export(handle::get(info.memory).file.as_ref(), out)
}

/// The command is for descriptors that other APIs made, and the device takes none of those.
pub fn file_properties(
    _: &Device,
    _: HandleType,
    _descriptor: i32,
    _: &mut vk::MemoryFdPropertiesKHR,
) -> VkResult<()> {
    Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
}

pub fn host_pointer_properties(
    _: &Device,
    _: HandleType,
    _: *const c_void,
    out: &mut vk::MemoryHostPointerPropertiesEXT,
) -> VkResult<()> {
    out.memory_type_bits = HOST_POINTER_MEMORY_TYPES;
    Ok(())
}

/// Memory is always mapped, so this only gives the address.
pub fn map(
    _: &Device,
    memory: &DeviceMemory,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: Out<*mut c_void>,
) -> VkResult<()> {
    let address = memory.address + offset;
    out.write(ptr::with_exposed_provenance_mut(address as usize));
    Ok(())
}

pub fn map2(device: &Device, info: &vk::MemoryMapInfoKHR, out: Out<*mut c_void>) -> VkResult<()> {
    let memory = handle::get(info.memory);
    map(device, memory, info.offset, info.size, info.flags, out)
}

pub fn unmap(_: &Device, _: &DeviceMemory) {}

pub fn unmap2(_: &Device, _: &vk::MemoryUnmapInfoKHR) -> VkResult<()> {
    Ok(())
}

/// Coherent memory never needs either.
pub fn flush_or_invalidate(
    _: &Device,
    _count: u32,
    _: *const vk::MappedMemoryRange,
) -> VkResult<()> {
    Ok(())
}

/// The command is for lazily allocated memory types, and the device has none.
pub fn commitment(_: &Device, _: &DeviceMemory, out: Out<u64>) {
    out.write(0);
}

/// The address that a later run would ask for, which needs `bufferDeviceAddressCaptureReplay`.
pub fn opaque_capture_address<Info>(_: &Device, _: &Info) -> u64 {
    0
}

/// Answers a query about a buffer or an image.
pub(super) fn report_requirements(
    out: &mut vk::MemoryRequirements2,
    requirements: vk::MemoryRequirements,
) {
    out.memory_requirements = requirements;
    fill_chain! { out.p_next;
        MemoryDedicatedRequirements => {
            prefers_dedicated_allocation: vk::FALSE,
            requires_dedicated_allocation: vk::FALSE,
        }
    }
}

/// Binding cannot fail, but the chain of a bind info may ask for its own result.
pub(super) fn report_bound(chain: *const c_void) {
    if let Some(status) = guest::chained::<vk::BindMemoryStatusKHR>(chain) {
        guest::write(status.p_result, vk::Result::SUCCESS);
    }
}
