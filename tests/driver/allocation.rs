//! Exhausted memory gives Vulkan's error, and leaks nothing.

use std::cell::Cell;
use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use scoria_client::{Gpu, Result};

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
            let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
            let mut all = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
            gpu.instance
                .raw
                .get_physical_device_memory_properties2(gpu.physical, &mut all);
            [
                all.memory_properties.memory_heaps[0].size,
                budget.heap_budget[0],
                budget.heap_usage[0],
            ]
            .map(|bytes| bytes / MIB)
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
