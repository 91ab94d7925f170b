//! Allocating, mapping, sharing and binding memory.

use std::ffi::c_void;
use std::fs::File;
use std::mem::ManuallyDrop;

use ash::prelude::VkResult;
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::queue::submit as sync;
use crate::objects::Buffer;
use crate::objects::Device;
use crate::objects::DeviceMemory;
use crate::objects::Fence;
use crate::objects::Image;
use crate::objects::Queue;
use crate::objects::Work;
use crate::objects::memory::allocation::{Backing, Origin};
use crate::objects::memory::heap::{MEMORY_TYPES, SPARSE_MEMORY_TYPE};

/// Gives `import` a file that the application hands over. The application keeps it if the import fails.
pub fn import_file<T>(descriptor: i32, import: impl FnOnce(&File) -> VkResult<T>) -> VkResult<T> {
    if descriptor < 0 {
        return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE);
    }
    // SAFETY: valid usage makes the descriptor an open one that nobody else owns.
    let file = unsafe { crate::os::import_file(descriptor) };
    let imported = import(&file)?;
    drop(ManuallyDrop::into_inner(file));
    Ok(imported)
}

/// Gives the application a descriptor of its own for a file.
pub fn export_file(file: Option<&File>, out: Out<i32>) -> VkResult<()> {
    let copy = file
        .and_then(|file| file.try_clone().ok())
        .ok_or(vk::Result::ERROR_TOO_MANY_OBJECTS)?;
    out.write(crate::os::export_file(copy));
    Ok(())
}

pub fn allocate(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    callbacks: Callbacks,
    out: Out<vk::DeviceMemory>,
) -> VkResult<()> {
    let mut create = |origin: Origin| {
        handle::create(
            callbacks,
            out,
            DeviceMemory::new(&device.physical.heap, info.allocation_size, origin)?,
        )
    };
    let file = guest::chained::<vk::ImportMemoryFdInfoKHR>(info.p_next);
    let host = guest::chained::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next);
    let export = guest::chained::<vk::ExportMemoryAllocateInfo>(info.p_next);
    if let Some(import) = file.filter(|import| !import.handle_type.is_empty()) {
        import_file(import.fd, |file| create(Origin::File(file)))
    } else if let Some(import) = host.filter(|import| !import.handle_type.is_empty()) {
        create(Origin::Host(
            import.p_host_pointer.expose_provenance() as u64
        ))
    } else if export.is_some_and(|export| export.handle_types.contains(HandleType::OPAQUE_FD)) {
        create(Origin::Exportable)
    } else {
        create(Origin::New(info.memory_type_index))
    }
}

pub fn export(_: &Device, info: &vk::MemoryGetFdInfoKHR, out: Out<i32>) -> VkResult<()> {
    export_file(handle::get(info.memory).file.as_ref(), out)
}

/// The command is for descriptors that other APIs made, and the device takes none of those.
pub fn file_properties(
    _: &Device,
    _: HandleType,
    _: i32,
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
    out.memory_type_bits = MEMORY_TYPES & !(1 << SPARSE_MEMORY_TYPE);
    Ok(())
}

pub fn map(
    _: &Device,
    memory: &DeviceMemory,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: Out<*mut c_void>,
) -> VkResult<()> {
    out.write(std::ptr::with_exposed_provenance_mut(
        (memory.address + offset) as usize,
    ));
    Ok(())
}

pub fn map2(device: &Device, info: &vk::MemoryMapInfoKHR, out: Out<*mut c_void>) -> VkResult<()> {
    map(
        device,
        handle::get(info.memory),
        info.offset,
        info.size,
        info.flags,
        out,
    )
}

/// Memory is always mapped.
pub fn unmap(_: &Device, _: &DeviceMemory) {}

pub fn unmap2(_: &Device, _: &vk::MemoryUnmapInfoKHR) -> VkResult<()> {
    Ok(())
}

/// Flushes or invalidates, which coherent memory never needs.
pub fn synchronize_ranges(_: &Device, _: u32, _: *const vk::MappedMemoryRange) -> VkResult<()> {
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

pub fn buffer_address(_: &Device, info: &vk::BufferDeviceAddressInfo) -> u64 {
    handle::get(info.buffer).backing.address()
}

fn report_bound(chain: *const c_void) {
    if let Some(status) = guest::chained::<vk::BindMemoryStatusKHR>(chain) {
        guest::outputs(status.p_result, 1)[0].write(vk::Result::SUCCESS);
    }
}

pub fn bind_buffer(
    _: &Device,
    buffer: &Buffer,
    memory: &DeviceMemory,
    offset: u64,
) -> VkResult<()> {
    buffer.backing.bind(memory.address + offset);
    Ok(())
}

pub fn bind_buffers(
    device: &Device,
    count: u32,
    infos: *const vk::BindBufferMemoryInfo,
) -> VkResult<()> {
    guest::slice(infos, count).iter().try_for_each(|info| {
        report_bound(info.p_next);
        bind_buffer(
            device,
            handle::get(info.buffer),
            handle::get(info.memory),
            info.memory_offset,
        )
    })
}

pub fn bind_image(_: &Device, image: &Image, memory: &DeviceMemory, offset: u64) -> VkResult<()> {
    image.bind(None, memory.address + offset);
    Ok(())
}

pub fn bind_images(_: &Device, count: u32, infos: *const vk::BindImageMemoryInfo) -> VkResult<()> {
    for info in guest::slice(infos, count) {
        let plane = guest::chained::<vk::BindImagePlaneMemoryInfo>(info.p_next)
            .map(|plane| plane.plane_aspect);
        let alias = guest::chained::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next);
        match alias.and_then(|alias| Some((handle::try_get(alias.swapchain)?, alias.image_index))) {
            Some((swapchain, index)) => swapchain.bind(index, handle::get(info.image)),
            None => handle::get(info.image)
                .bind(plane, handle::get(info.memory).address + info.memory_offset),
        }
        report_bound(info.p_next);
    }
    Ok(())
}

pub fn report_requirements(
    out: &mut vk::MemoryRequirements2,
    requirements: vk::MemoryRequirements,
) {
    out.memory_requirements = requirements;
    fill_chain! { out.p_next;
        MemoryDedicatedRequirements => { prefers_dedicated_allocation: vk::FALSE, requires_dedicated_allocation: vk::FALSE }
    }
}

fn sparse_work(backing: &Backing, binds: &[vk::SparseMemoryBind]) -> Option<Work> {
    let range = backing.sparse.clone()?;
    let resolve = |bind: &vk::SparseMemoryBind| {
        (
            *bind,
            handle::try_get(bind.memory).and_then(|memory| memory.mapping.clone()),
        )
    };
    let binds: Vec<_> = binds.iter().map(resolve).collect();
    Some(Work::Call(Box::new(move || {
        binds.iter().try_for_each(|(bind, memory)| {
            range.alias(
                bind.resource_offset,
                bind.size,
                memory.as_deref().map(|memory| (memory, bind.memory_offset)),
            )
        })
    })))
}

pub fn bind_sparse(
    queue: &Queue,
    count: u32,
    infos: *const vk::BindSparseInfo,
    fence: Option<&Fence>,
) -> VkResult<()> {
    let batch = |info: &vk::BindSparseInfo| {
        let buffers = (guest::slice(info.p_buffer_binds, info.buffer_bind_count).iter())
            .filter_map(|bind| {
                sparse_work(
                    &handle::get(bind.buffer).backing,
                    guest::slice(bind.p_binds, bind.bind_count),
                )
            });
        let images = (guest::slice(info.p_image_opaque_binds, info.image_opaque_bind_count).iter())
            .filter_map(|bind| {
                sparse_work(
                    handle::get(bind.image).backing(),
                    guest::slice(bind.p_binds, bind.bind_count),
                )
            });
        sync::legacy_batch(
            info.p_next,
            guest::slice(info.p_wait_semaphores, info.wait_semaphore_count),
            buffers.chain(images).collect(),
            guest::slice(info.p_signal_semaphores, info.signal_semaphore_count),
        )
    };
    queue.submit(
        guest::slice(infos, count).iter().map(batch).collect(),
        fence,
    )
}
