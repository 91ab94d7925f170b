//! Small allocations share pages. Exhausted memory gives Vulkan's error, and leaks nothing.

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use scoria_client::{Gpu, Result};

use crate::budget::{heap, process_size};
use crate::harness::{isolated, shader};

/// An allocator that fails once it has served `remaining` requests.
#[derive(Default)]
struct Ration {
    remaining: Cell<usize>,
    live: Cell<usize>,
}

impl Ration {
    fn callbacks(&self) -> vk::AllocationCallbacks<'_> {
        unsafe extern "system" fn allocate(
            ration: *mut c_void,
            size: usize,
            alignment: usize,
            _: vk::SystemAllocationScope,
        ) -> *mut c_void {
            let ration = unsafe { &*ration.cast::<Ration>() };
            let Some(remaining) = ration.remaining.get().checked_sub(1) else {
                return std::ptr::null_mut();
            };
            ration.remaining.set(remaining);
            ration.live.update(|live| live + 1);
            unsafe { libc::memalign(alignment, size) }
        }
        unsafe extern "system" fn free(ration: *mut c_void, memory: *mut c_void) {
            unsafe {
                (*ration.cast::<Ration>()).live.update(|live| live - 1);
                libc::free(memory);
            }
        }
        let user_data = std::ptr::from_ref(self).cast_mut().cast();
        vk::AllocationCallbacks::default()
            .user_data(user_data)
            .pfn_allocation(Some(allocate))
            .pfn_free(Some(free))
    }
}

struct Defer<F: FnMut()>(F);

impl<F: FnMut()> Drop for Defer<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Makes an instance, a device and an object of each kind, and destroys whatever it has made.
fn make_everything(allocator: Option<&vk::AllocationCallbacks<'_>>, code: &[u32]) -> VkResult<()> {
    unsafe {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        let instance = vulkan_scoria::entry().create_instance(&info, allocator)?;
        let _destroy = Defer(|| instance.destroy_instance(allocator));
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0; 2])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device =
            instance.create_device(instance.enumerate_physical_devices()?[0], &info, allocator)?;
        let _destroy = Defer(|| device.destroy_device(allocator));
        macro_rules! make {
            ($($name:ident = $create:ident / $destroy:ident($info:expr);)*) => {$(
                let $name = device.$create(&$info, allocator)?;
                let _destroy = Defer(|| device.$destroy($name, allocator));
            )*};
        }
        let format = vk::Format::R8G8B8A8_UNORM;
        let image_info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D {
                width: 4,
                height: 4,
                depth: 1,
            })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::SAMPLED);
        let usage = vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER;
        make! {
            memory = allocate_memory / free_memory(vk::MemoryAllocateInfo::default().allocation_size(4096));
            buffer = create_buffer / destroy_buffer(vk::BufferCreateInfo::default().size(64).usage(usage));
            image = create_image / destroy_image(image_info);
        }
        device.bind_buffer_memory(buffer, memory, 0)?;
        device.bind_image_memory(image, memory, 0)?;
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let view_info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D);
        let subpasses = [vk::SubpassDescription::default()];
        make! {
            texels = create_buffer_view / destroy_buffer_view(
                vk::BufferViewCreateInfo::default().buffer(buffer).format(format).range(64));
            view = create_image_view / destroy_image_view(view_info.format(format).subresource_range(range));
            sampler = create_sampler / destroy_sampler(Default::default());
            fence = create_fence / destroy_fence(Default::default());
            semaphore = create_semaphore / destroy_semaphore(Default::default());
            event = create_event / destroy_event(Default::default());
            slot = create_private_data_slot / destroy_private_data_slot(Default::default());
            queries = create_query_pool / destroy_query_pool(vk::QueryPoolCreateInfo::default().query_count(1));
            pass = create_render_pass / destroy_render_pass(vk::RenderPassCreateInfo::default().subpasses(&subpasses));
            framebuffer = create_framebuffer / destroy_framebuffer(
                vk::FramebufferCreateInfo::default().render_pass(pass).width(1).height(1).layers(1));
            set_layout = create_descriptor_set_layout / destroy_descriptor_set_layout(Default::default());
            sets = create_descriptor_pool / destroy_descriptor_pool(vk::DescriptorPoolCreateInfo::default().max_sets(3));
            commands = create_command_pool / destroy_command_pool(Default::default());
            layout = create_pipeline_layout / destroy_pipeline_layout(Default::default());
            cache = create_pipeline_cache / destroy_pipeline_cache(Default::default());
            module = create_shader_module / destroy_shader_module(vk::ShaderModuleCreateInfo::default().code(code));
        }
        let layouts = [set_layout; 3];
        device.allocate_descriptor_sets(
            &vk::DescriptorSetAllocateInfo::default()
                .descriptor_pool(sets)
                .set_layouts(&layouts),
        )?;
        device.allocate_command_buffers(
            &vk::CommandBufferAllocateInfo::default()
                .command_pool(commands)
                .command_buffer_count(3),
        )?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"main");
        let infos = [vk::ComputePipelineCreateInfo::default()
            .stage(stage)
            .layout(layout); 2];
        let (pipelines, result) = match device.create_compute_pipelines(cache, &infos, allocator) {
            Ok(pipelines) => (pipelines, Ok(())),
            Err((pipelines, error)) => (pipelines, Err(error)),
        };
        for pipeline in pipelines {
            device.destroy_pipeline(pipeline, allocator);
        }
        result
    }
}

#[test]
fn every_failed_allocation_callback_is_an_error_and_no_leak() {
    let code = shader("comp", "void main() {}");
    let succeeds = |served| {
        let ration = Ration {
            remaining: Cell::new(served),
            ..Ration::default()
        };
        let result = make_everything(Some(&ration.callbacks()), &code);
        assert_eq!(ration.live.get(), 0, "leaked after {served} allocations");
        assert!(
            matches!(result, Ok(()) | Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)),
            "{result:?}"
        );
        result.is_ok()
    };
    // The instance, the physical device, the device, two queues, 19 objects, three sets and buffers, two pipelines.
    assert_eq!((0..100).find(|&served| succeeds(served)), Some(32));
}

#[test]
fn the_heap_is_a_limit_that_the_budget_reports() -> Result {
    const MIB: u64 = 1 << 20;
    isolated(&[("SCORIA_HEAP_MIB", "64")], || unsafe {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let budget = || {
            let heap = heap(&gpu);
            [heap.size, heap.budget, heap.usage].map(|bytes| bytes / MIB)
        };
        let allocate = |bytes| {
            gpu.device.allocate_memory(
                &vk::MemoryAllocateInfo::default().allocation_size(bytes),
                None,
            )
        };
        let first = allocate(40 * MIB)?;
        assert_eq!(budget(), [64, 64, 40]);
        assert_eq!(
            allocate(40 * MIB),
            Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        );
        assert_eq!(
            allocate(u64::MAX),
            Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        );
        gpu.device.free_memory(first, None);
        assert_eq!(budget(), [64, 64, 0]);
        gpu.device.free_memory(allocate(64 * MIB)?, None);
        Ok(())
    })
    .map(drop)
}

/// New memory of type 0 and its bytes, which are checked to be zeros at the alignment that the device reports.
fn zeroed_memory(gpu: &Gpu, size: usize) -> Result<(vk::DeviceMemory, &'static mut [u8])> {
    let info = vk::MemoryAllocateInfo::default().allocation_size(size as u64);
    let memory = unsafe { gpu.device.allocate_memory(&info, None) }?;
    let flags = vk::MemoryMapFlags::empty();
    let start = unsafe { gpu.device.map_memory(memory, 0, vk::WHOLE_SIZE, flags) }?;
    let alignment = gpu.properties.limits.min_memory_map_alignment;
    assert!(start.addr().is_multiple_of(alignment));
    let bytes = unsafe { std::slice::from_raw_parts_mut(start.cast::<u8>(), size) };
    assert!(bytes.iter().all(|&byte| byte == 0));
    Ok((memory, bytes))
}

#[test]
fn small_allocations_share_pages_and_give_them_back() -> Result {
    const COUNT: u64 = 30_000;
    isolated(&[], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let before = process_size("RssAnon")?;
        let mut all = Vec::new();
        for _ in 0..COUNT {
            let (memory, bytes) = zeroed_memory(&gpu, 256)?;
            bytes.fill(1);
            all.push(memory);
        }
        let full = process_size("RssAnon")?;
        // That includes the handle.
        let each = (full - before) / COUNT;
        assert!(each < 1024, "{each} bytes for each");
        for memory in all {
            unsafe { gpu.device.free_memory(memory, None) };
        }
        assert!(process_size("RssAnon")? + COUNT * 256 <= full);
        assert_eq!(heap(&gpu).usage, 0);
        Ok(())
    })
    .map(drop)
}

#[test]
fn allocations_of_any_size_start_as_zeros_and_never_overlap() -> Result {
    const SIZES: [usize; 10] = [1, 63, 64, 65, 256, 1000, 3968, 4032, 4033, 4096];
    let gpu = Gpu::new(vulkan_scoria::entry())?;
    let mut live = Vec::new();
    let free = |(memory, bytes, mark): (vk::DeviceMemory, &[u8], u8)| {
        assert!(bytes.iter().all(|&byte| byte == mark));
        unsafe { gpu.device.free_memory(memory, None) };
    };
    for step in 0..5000u32 {
        let random = xxhash_rust::xxh3::xxh3_64(&step.to_le_bytes()) as usize;
        if random % 5 < 2 && !live.is_empty() {
            free(live.swap_remove((random >> 8) % live.len()));
        } else {
            let (memory, bytes) = zeroed_memory(&gpu, SIZES[(random >> 8) % SIZES.len()])?;
            let mark = (step % 255 + 1) as u8;
            bytes.fill(mark);
            live.push((memory, &*bytes, mark));
        }
    }
    for allocation in live {
        free(allocation);
    }
    Ok(())
}

#[test]
fn a_child_that_is_forked_amid_allocations_can_allocate() -> Result {
    fn allocate_and_free(gpu: &Gpu) -> Result {
        let (memory, _) = zeroed_memory(gpu, 256)?;
        unsafe { gpu.device.free_memory(memory, None) };
        Ok(())
    }
    fn child_succeeds() -> bool {
        let child = unsafe { libc::fork() };
        if child == 0 {
            unsafe { libc::alarm(30) };
            let result = Gpu::new(vulkan_scoria::entry()).and_then(|gpu| allocate_and_free(&gpu));
            unsafe { libc::_exit(result.is_err().into()) };
        }
        let mut status = -1;
        unsafe { libc::waitpid(child, &raw mut status, 0) };
        status == 0
    }
    isolated(&[], || {
        let gpu = Gpu::new(vulkan_scoria::entry())?;
        let is_done = AtomicBool::new(false);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    allocate_and_free(&gpu).expect("the parent allocates");
                }
            });
            let all_succeed = (0..30).all(|_| child_succeeds());
            is_done.store(true, Ordering::Relaxed);
            assert!(all_succeed);
        });
        Ok(())
    })
    .map(drop)
}
