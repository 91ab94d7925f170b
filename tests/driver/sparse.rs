//! Sparse binds, each of which may take one of the few mappings that the kernel allows a process.

use std::ops::Range;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;
use scoria_client::{Gpu, Result, record};

use crate::harness::{gpu, isolated};

const BLOCK: u64 = 1 << 16;
/// More than Linux allows mappings by default.
const MANY_BLOCKS: u64 = 70_000;

fn sparse_buffer(gpu: &Gpu, blocks: u64) -> Result<vk::Buffer> {
    let info = vk::BufferCreateInfo::default()
        .size(blocks * BLOCK)
        .flags(vk::BufferCreateFlags::SPARSE_BINDING | vk::BufferCreateFlags::SPARSE_RESIDENCY)
        .usage(vk::BufferUsageFlags::TRANSFER_DST);
    Ok(unsafe { gpu.device.create_buffer(&info, None) }?)
}

/// Memory of the type that `requirements` name, and its first word.
fn allocate(
    gpu: &Gpu,
    requirements: vk::MemoryRequirements,
) -> Result<(vk::DeviceMemory, *mut u32)> {
    let memory = gpu.allocate(requirements, vk::MemoryPropertyFlags::HOST_COHERENT)?;
    gpu.own(memory, ash::Device::free_memory);
    let flags = vk::MemoryMapFlags::empty();
    let start = unsafe { gpu.device.map_memory(memory, 0, vk::WHOLE_SIZE, flags) }?;
    Ok((memory, start.cast()))
}

/// A sparse buffer, some memory for it, and a semaphore that counts the submissions of binds.
struct Scene {
    gpu: Gpu,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    words: *mut u32,
    semaphore: vk::Semaphore,
}

impl Scene {
    fn new(memory_blocks: u64) -> Result<Self> {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let buffer = sparse_buffer(&gpu, MANY_BLOCKS)?;
        let requirements = unsafe { gpu.device.get_buffer_memory_requirements(buffer) };
        let (memory, words) = allocate(&gpu, requirements.size(memory_blocks * BLOCK))?;
        let mut timeline =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        let semaphore = unsafe { gpu.device.create_semaphore(&info, None) }?;
        gpu.own(semaphore, ash::Device::destroy_semaphore);
        Ok(Self {
            gpu,
            buffer,
            memory,
            words,
            semaphore,
        })
    }

    fn block(&self, block: u64, memory_block: u64) -> vk::SparseMemoryBind {
        vk::SparseMemoryBind::default()
            .resource_offset(block * BLOCK)
            .size(BLOCK)
            .memory(self.memory)
            .memory_offset(memory_block * BLOCK)
    }

    /// No two neighbours are neighbours in memory, which needs only [`SCATTERED_BLOCKS`].
    fn scattered(&self, blocks: Range<u64>) -> Vec<vk::SparseMemoryBind> {
        blocks
            .map(|block| self.block(block, scatter(block)))
            .collect()
    }

    fn submissions(&self) -> VkResult<u64> {
        unsafe { self.gpu.device.get_semaphore_counter_value(self.semaphore) }
    }

    fn bind(&self, binds: &[vk::SparseMemoryBind]) -> VkResult<()> {
        let buffers = [vk::SparseBufferMemoryBindInfo::default()
            .buffer(self.buffer)
            .binds(binds)];
        let semaphores = [self.semaphore];
        let values = [self.submissions()? + 1];
        let mut timeline =
            vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&values);
        let info = vk::BindSparseInfo::default()
            .buffer_binds(&buffers)
            .signal_semaphores(&semaphores)
            .push_next(&mut timeline);
        let device = &self.gpu.device;
        let queue = self.gpu.queue(self.gpu.main_family, 0).lock();
        let result = unsafe { device.queue_bind_sparse(*queue, &[info], vk::Fence::null()) };
        unsafe { device.queue_wait_idle(*queue) }?;
        result
    }

    /// Whether what the device writes to `block` appears in `memory_block`.
    fn shows(&self, block: u64, memory_block: u64) -> Result<bool> {
        let word = unsafe { self.words.byte_add((memory_block * BLOCK) as usize) };
        unsafe { word.write(0) };
        self.gpu.run(|commands| {
            record!(commands.cmd_fill_buffer(self.buffer, block * BLOCK, 4, 7));
            commands.barrier();
        })?;
        Ok(unsafe { word.read() } == 7)
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        unsafe { self.gpu.device.destroy_buffer(self.buffer, None) };
    }
}

const SCATTERED_BLOCKS: u64 = 16;

fn scatter(block: u64) -> u64 {
    7 * block % SCATTERED_BLOCKS
}

/// Makes mappings of the host's own, which stay. Shared ones do not merge.
fn host_maps(count: u64) -> bool {
    let flags = libc::MAP_SHARED | libc::MAP_ANONYMOUS;
    let map = || unsafe { libc::mmap(ptr::null_mut(), 1, libc::PROT_READ, flags, -1, 0) };
    (0..count).all(|_| map() != libc::MAP_FAILED)
}

/// Binds scattered blocks until all are bound or some are refused, and gives the number that are bound.
fn bind_until_refused(scene: &Scene) -> Result<u64> {
    const STEP: u64 = 1000;
    let before = scene.submissions()?;
    let mut bound = 0;
    while bound < MANY_BLOCKS {
        match scene.bind(&scene.scattered(bound..bound + STEP)) {
            Ok(()) => bound += STEP,
            Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY) => {
                assert!(!scene.shows(bound, scatter(bound))?);
                break;
            }
            Err(error) => return Err(error.into()),
        }
    }
    assert_eq!(scene.submissions()? - before, bound / STEP);
    for block in [0, bound / 2, bound - 1] {
        assert!(scene.shows(block, scatter(block))?);
    }
    Ok(bound)
}

#[test]
fn scattered_binds_work_up_to_the_limit_and_a_refusal_harms_nothing() -> Result {
    isolated(&[], || {
        let mut scene = Scene::new(SCATTERED_BLOCKS)?;
        let promised = scene.gpu.properties.limits.sparse_address_space_size / BLOCK;
        let promised = promised.min(MANY_BLOCKS);
        assert!(bind_until_refused(&scene)? >= promised);

        // A full resource can still change its blocks, and the program can still allocate.
        scene.bind(&[scene.block(5, 2)])?;
        assert!(scene.shows(5, 2)?);
        scene.gpu.buffer(&[0u8; 8192])?;

        // Unbinding makes room again, and so does destroying.
        scene.bind(&[vk::SparseMemoryBind::default().size(MANY_BLOCKS * BLOCK)])?;
        assert!(bind_until_refused(&scene)? >= promised);
        unsafe { scene.gpu.device.destroy_buffer(scene.buffer, None) };
        scene.buffer = sparse_buffer(&scene.gpu, MANY_BLOCKS)?;
        assert!(bind_until_refused(&scene)? >= promised);
        assert!(host_maps(4000));
        Ok(())
    })
    .map(drop)
}

#[test]
fn sparse_binds_leave_room_for_a_host_with_many_mappings() -> Result {
    isolated(&[], || {
        let scene = Scene::new(SCATTERED_BLOCKS)?;
        assert!(host_maps(40_000));
        bind_until_refused(&scene)?;
        assert!(host_maps(4000));
        Ok(())
    })
    .map(drop)
}

#[test]
fn blocks_that_follow_each_other_in_memory_are_bound_in_any_number_and_order() -> Result {
    // Only the pages that are touched need to exist.
    isolated(&[("SCORIA_HEAP_MIB", "8192")], || {
        let scene = Scene::new(MANY_BLOCKS)?;
        // Done in this order, half of the blocks would each lie between two holes.
        let even_then_odd = (0..MANY_BLOCKS)
            .step_by(2)
            .chain((1..MANY_BLOCKS).step_by(2));
        let binds: Vec<_> = even_then_odd
            .map(|block| scene.block(block, block))
            .collect();
        scene.bind(&binds)?;
        for block in [0, 1, 40_000, MANY_BLOCKS - 1] {
            assert!(scene.shows(block, block)?);
        }
        Ok(())
    })
    .map(drop)
}

/// An image may be bound to less than a page, but it then sees the whole page.
#[test]
fn a_small_allocation_in_a_sparse_image_brings_no_neighbour_along() -> Result {
    let gpu = gpu()?;
    let info = vk::ImageCreateInfo::default()
        .flags(vk::ImageCreateFlags::SPARSE_BINDING)
        .image_type(vk::ImageType::TYPE_2D)
        .format(vk::Format::R32_SFLOAT)
        .extent(vk::Extent3D::default().width(64).height(64).depth(1))
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::TRANSFER_DST);
    let image = unsafe { gpu.device.create_image(&info, None) }?;
    gpu.own(image, ash::Device::destroy_image);
    let requirements = unsafe { gpu.device.get_image_memory_requirements(image) }.size(256);
    let (_, before) = allocate(&gpu, requirements)?;
    let (memory, bound) = allocate(&gpu, requirements)?;
    let (_, after) = allocate(&gpu, requirements)?;

    let binds = [vk::SparseMemoryBind::default().size(256).memory(memory)];
    let images = [vk::SparseImageOpaqueMemoryBindInfo::default()
        .image(image)
        .binds(&binds)];
    let info = vk::BindSparseInfo::default().image_opaque_binds(&images);
    unsafe {
        let queue = gpu.queue(gpu.main_family, 0).lock();
        gpu.device
            .queue_bind_sparse(*queue, &[info], vk::Fence::null())?;
        gpu.device.queue_wait_idle(*queue)?;
    }
    let range = vk::ImageSubresourceRange::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .level_count(1)
        .layer_count(1);
    let layout = vk::ImageLayout::GENERAL;
    let barrier = vk::ImageMemoryBarrier2::default()
        .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
        .new_layout(layout)
        .image(image)
        .subresource_range(range);
    let barriers = [barrier];
    let dependency = vk::DependencyInfo::default().image_memory_barriers(&barriers);
    let color = vk::ClearColorValue { float32: [1.0; 4] };
    gpu.run(|commands| {
        record!(commands.cmd_pipeline_barrier2(&dependency));
        record!(commands.cmd_clear_color_image(image, layout, &color, &[range]));
        commands.barrier();
    })?;
    let found = [before, bound, after].map(|words| unsafe { words.cast::<[f32; 64]>().read() });
    assert_eq!(found, [[0.0; 64], [1.0; 64], [0.0; 64]]);
    Ok(())
}
