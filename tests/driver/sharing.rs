//! Memory that is not simply the device's own: sparse buffers, host pointers, and files that two devices share.

use ash::vk::{self, BufferUsageFlags as Usage, ExternalMemoryHandleTypeFlags as Handle};
use ash::{ext, khr};
use scoria_client::{Binding, Buffer, Gpu, Result, record};

use crate::harness::{dispatch, gpu, gpu_with};

/// Small enough that plain memory of this size would share its page.
const EXTERNAL_BYTES: usize = 192;
const EXTERNAL_WORDS: usize = EXTERNAL_BYTES / 4;

fn buffer(gpu: &Gpu, info: vk::BufferCreateInfo<'_>) -> Result<vk::Buffer> {
    let info = info.usage(Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::STORAGE_BUFFER);
    Ok(gpu.own(
        unsafe { gpu.device.create_buffer(&info, None) }?,
        ash::Device::destroy_buffer,
    ))
}

/// A buffer of any usage, in memory that the host sees.
pub fn bound_buffer(gpu: &Gpu, info: vk::BufferCreateInfo<'_>) -> Result<Buffer> {
    let handle = gpu.own(
        unsafe { gpu.device.create_buffer(&info, None) }?,
        ash::Device::destroy_buffer,
    );
    let requirements = unsafe { gpu.device.get_buffer_memory_requirements(handle) };
    let memory = gpu.own(
        gpu.allocate(requirements, vk::MemoryPropertyFlags::HOST_COHERENT)?,
        ash::Device::free_memory,
    );
    unsafe { gpu.device.bind_buffer_memory(handle, memory, 0) }?;
    Ok(Buffer {
        handle,
        memory,
        size: info.size as usize,
    })
}

#[test]
fn a_sparse_buffer_shows_the_blocks_that_are_bound() -> Result {
    const BLOCK: u64 = 1 << 16;
    let gpu = gpu()?;
    let flags = vk::BufferCreateFlags::SPARSE_BINDING | vk::BufferCreateFlags::SPARSE_RESIDENCY;
    let sparse = buffer(
        &gpu,
        vk::BufferCreateInfo::default().size(4 * BLOCK).flags(flags),
    )?;
    let requirements = unsafe { gpu.device.get_buffer_memory_requirements(sparse) };
    assert_eq!(requirements.alignment, BLOCK);
    let memory = gpu.allocate(
        requirements.size(2 * BLOCK),
        vk::MemoryPropertyFlags::HOST_COHERENT,
    )?;
    let pages = Buffer {
        handle: vk::Buffer::null(),
        memory: gpu.own(memory, ash::Device::free_memory),
        size: 2 << 16,
    };
    let bind = |block: u64, memory, page: u64| unsafe {
        let bind = vk::SparseMemoryBind::default()
            .resource_offset(block * BLOCK)
            .size(BLOCK);
        let binds = [bind.memory(memory).memory_offset(page * BLOCK)];
        let buffers = [vk::SparseBufferMemoryBindInfo::default()
            .buffer(sparse)
            .binds(&binds)];
        let queue = gpu.queue(gpu.main_family, 1).lock();
        gpu.device.queue_bind_sparse(
            *queue,
            &[vk::BindSparseInfo::default().buffer_binds(&buffers)],
            vk::Fence::null(),
        )?;
        gpu.device.queue_wait_idle(*queue)
    };
    let fill_blocks_from = |first: u32| -> Result<[u32; 2]> {
        gpu.run(|commands| {
            for block in 0..4 {
                record!(commands.cmd_fill_buffer(
                    sparse,
                    u64::from(block) * BLOCK,
                    BLOCK,
                    first + block
                ))
            }
            commands.barrier();
        })?;
        gpu.map(pages, |words: &mut [u32]| {
            [words[0], words[words.len() - 1]]
        })
    };
    bind(3, memory, 0)?;
    bind(1, memory, 1)?;
    assert_eq!(fill_blocks_from(10)?, [13, 11]);
    bind(3, vk::DeviceMemory::null(), 0)?;
    assert_eq!(fill_blocks_from(20)?, [13, 21]);
    Ok(())
}

fn external_buffer(
    gpu: &Gpu,
    kind: Handle,
    source: &mut impl vk::ExtendsMemoryAllocateInfo,
) -> Result<Buffer> {
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(kind);
    let handle = buffer(
        gpu,
        vk::BufferCreateInfo::default()
            .size(EXTERNAL_BYTES as u64)
            .push_next(&mut external),
    )?;
    let info = vk::MemoryAllocateInfo::default()
        .allocation_size(EXTERNAL_BYTES as u64)
        .push_next(source);
    let memory = gpu.own(
        unsafe { gpu.device.allocate_memory(&info, None) }?,
        ash::Device::free_memory,
    );
    unsafe { gpu.device.bind_buffer_memory(handle, memory, 0) }?;
    Ok(Buffer {
        handle,
        memory,
        size: EXTERNAL_BYTES,
    })
}

#[test]
fn host_memory_is_imported_at_the_least_alignment_that_mapping_allows() -> Result {
    #[repr(align(4096))]
    struct Page([u32; 1024]);
    let mut page = Box::new(Page([9; 1024]));
    let gpu = gpu_with(&[], &[ext::external_memory_host::NAME], &mut [])?;
    let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut host);
    let instance = &gpu.instance.raw;
    unsafe { instance.get_physical_device_properties2(gpu.physical, &mut all) };
    assert_eq!(host.min_imported_host_pointer_alignment, 64);

    let imported = 16..16 + EXTERNAL_WORDS;
    let start = page.0[imported.clone()].as_mut_ptr();
    let kind = Handle::HOST_ALLOCATION_EXT;
    let import = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(kind);
    let buffer = external_buffer(&gpu, kind, &mut import.host_pointer(start.cast()))?;
    let mapped = gpu.map(buffer, |words: &mut [u32]| words.as_ptr().addr())?;
    assert!(mapped.is_multiple_of(gpu.properties.limits.min_memory_map_alignment));

    // The shader's indices run past both ends, where the host's own words lie.
    gpu.run(|commands| commands.fill(buffer, 5))?;
    let source = "layout(local_size_x = 128) in; layout(binding = 0) buffer B { uint words[]; };
        void main() { int i = int(gl_LocalInvocationIndex) - 11; words[i] += 1; atomicAdd(words[i], 1); }";
    dispatch(&gpu, [1; 3], &[Binding::Storage(buffer)], source)?;
    for (index, &word) in page.0.iter().enumerate() {
        assert_eq!(word, if imported.contains(&index) { 7 } else { 9 });
    }
    Ok(())
}

#[test]
fn two_devices_share_memory_and_a_semaphore_through_files() -> Result {
    let open = || {
        gpu_with(
            &[],
            &[
                khr::external_memory_fd::NAME,
                khr::external_semaphore_fd::NAME,
            ],
            &mut [],
        )
    };
    let writer = open()?;
    let reader = open()?;
    let kind = Handle::OPAQUE_FD;
    let sync_kind = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    let written = external_buffer(
        &writer,
        kind,
        &mut vk::ExportMemoryAllocateInfo::default().handle_types(kind),
    )?;
    let files = khr::external_memory_fd::Device::new(&writer.instance.raw, &writer.device);
    let fd = unsafe {
        files.get_memory_fd(
            &vk::MemoryGetFdInfoKHR::default()
                .memory(written.memory)
                .handle_type(kind),
        )
    }?;
    let read = external_buffer(
        &reader,
        kind,
        &mut vk::ImportMemoryFdInfoKHR::default()
            .handle_type(kind)
            .fd(fd),
    )?;

    let semaphore = |gpu: &Gpu| -> Result<_> {
        let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(sync_kind);
        let mut timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default()
            .push_next(&mut export)
            .push_next(&mut timeline);
        let handle = gpu.own(
            unsafe { gpu.device.create_semaphore(&info, None) }?,
            ash::Device::destroy_semaphore,
        );
        Ok((
            handle,
            khr::external_semaphore_fd::Device::new(&gpu.instance.raw, &gpu.device),
        ))
    };
    let ((signal, exports), (wait, imports)) = (semaphore(&writer)?, semaphore(&reader)?);
    unsafe {
        let fd = exports.get_semaphore_fd(
            &vk::SemaphoreGetFdInfoKHR::default()
                .semaphore(signal)
                .handle_type(sync_kind),
        )?;
        imports.import_semaphore_fd(
            &vk::ImportSemaphoreFdInfoKHR::default()
                .semaphore(wait)
                .handle_type(sync_kind)
                .fd(fd),
        )?;
    }

    let copy = reader.buffer(&[0u32])?;
    let mut reading = reader.recorder(0, 0)?;
    let mut writing = writer.recorder(0, 0)?;
    reading.record(|commands| {
        record!(commands.cmd_copy_buffer(
            read.handle,
            copy.handle,
            &[vk::BufferCopy::default().size(4)]
        ));
        commands.barrier();
    })?;
    reading.submit(&[(wait, 1)], &[])?;
    writing.record(|commands| commands.fill(written, 9))?;
    writing.submit(&[], &[(signal, 1)])?;
    writing.wait()?;
    reading.wait()?;
    assert_eq!(reader.read::<u32>(copy)?, [9]);
    Ok(())
}
