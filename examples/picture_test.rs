//! A picture test with no GPU, no loader and nothing installed. It needs only `ash`, `scoria` and `shaders/`.

use std::error::Error;
use std::io::Cursor;

use ash::vk;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const SIDE: u32 = 512;
const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D {
        width: SIDE,
        height: SIDE,
    },
};

fn main() -> Result<()> {
    println!("the triangle's centroid is {:?}", pixels([[256, 320]])?[0]);
    Ok(())
}

#[test]
fn the_colours_meet_at_the_centroid() -> Result<()> {
    assert_eq!(pixels([[256, 320], [0, 0]])?, [[85, 85, 85, 255], [0; 4]]);
    Ok(())
}

/// Draws the triangle, and reads some pixels. For brevity, the objects live until the process ends.
fn pixels<const N: usize>(places: [[u64; 2]; N]) -> Result<[[u8; 4]; N]> {
    // This is the only line that knows Scoria.
    let entry = vulkan_scoria::entry();
    // SAFETY: each structure borrows what it points to, and the image is read only after the queue is idle.
    unsafe {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let instance = entry.create_instance(
            &vk::InstanceCreateInfo::default().application_info(&application),
            None,
        )?;
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut features = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true);
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .push_next(&mut features);
        let device =
            instance.create_device(instance.enumerate_physical_devices()?[0], &info, None)?;

        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(AREA.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .tiling(vk::ImageTiling::LINEAR)
            .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let image = device.create_image(&info, None)?;
        // Scoria's first memory type is visible to the host.
        let size = device.get_image_memory_requirements(image).size;
        let memory = device.allocate_memory(
            &vk::MemoryAllocateInfo::default().allocation_size(size),
            None,
        )?;
        device.bind_image_memory(image, memory, 0)?;
        draw(&device, image)?;

        let color = vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let layout = device.get_image_subresource_layout(image, color);
        let start = device.map_memory(
            memory,
            layout.offset,
            layout.size,
            vk::MemoryMapFlags::empty(),
        )?;
        Ok(places.map(|[x, y]| {
            start
                .byte_add((y * layout.row_pitch + x * 4) as usize)
                .cast::<[u8; 4]>()
                .read()
        }))
    }
}

fn draw(device: &ash::Device, image: vk::Image) -> Result<()> {
    let whole = vk::ImageSubresourceRange::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .level_count(1)
        .layer_count(1);
    // SAFETY: each structure borrows what it points to, and the image is the device's.
    unsafe {
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D);
        let colors = [vk::RenderingAttachmentInfo::default()
            .image_view(
                device.create_image_view(&info.format(FORMAT).subresource_range(whole), None)?,
            )
            .image_layout(vk::ImageLayout::GENERAL)
            .load_op(vk::AttachmentLoadOp::CLEAR)];
        let pool = device.create_command_pool(&Default::default(), None)?;
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .command_buffer_count(1);
        let commands = device.allocate_command_buffers(&info)?[0];
        device.begin_command_buffer(commands, &Default::default())?;

        let host = vk::PipelineStageFlags::HOST;
        let output = vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT;
        let none = vk::DependencyFlags::empty();
        let write = vk::AccessFlags::COLOR_ATTACHMENT_WRITE;
        let begun = vk::ImageMemoryBarrier::default()
            .image(image)
            .subresource_range(whole)
            .dst_access_mask(write);
        device.cmd_pipeline_barrier(
            commands,
            host,
            output,
            none,
            &[],
            &[],
            &[begun.new_layout(vk::ImageLayout::GENERAL)],
        );
        let info = vk::RenderingInfo::default()
            .render_area(AREA)
            .layer_count(1)
            .color_attachments(&colors);
        device.cmd_begin_rendering(commands, &info);
        device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline(device)?);
        device.cmd_draw(commands, 3, 1, 0, 0);
        device.cmd_end_rendering(commands);
        let drawn = vk::MemoryBarrier::default()
            .src_access_mask(write)
            .dst_access_mask(vk::AccessFlags::HOST_READ);
        device.cmd_pipeline_barrier(commands, output, host, none, &[drawn], &[], &[]);
        device.end_command_buffer(commands)?;

        let queue = device.get_device_queue(0, 0);
        device.queue_submit(
            queue,
            &[vk::SubmitInfo::default().command_buffers(&[commands])],
            vk::Fence::null(),
        )?;
        Ok(device.queue_wait_idle(queue)?)
    }
}

fn pipeline(device: &ash::Device) -> Result<vk::Pipeline> {
    let stage = |stage, bytes: &[u8]| -> Result<_> {
        let code = ash::util::read_spv(&mut Cursor::new(bytes))?;
        // SAFETY: the structure borrows the code.
        let module = unsafe {
            device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)
        }?;
        Ok(vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(module)
            .name(c"main"))
    };
    let stages = [
        stage(
            vk::ShaderStageFlags::VERTEX,
            include_bytes!("shaders/triangle.vert.spv"),
        )?,
        stage(
            vk::ShaderStageFlags::FRAGMENT,
            include_bytes!("shaders/triangle.frag.spv"),
        )?,
    ];
    let input = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = [vk::Viewport::default()
        .width(SIDE as f32)
        .height(SIDE as f32)
        .max_depth(1.0)];
    let viewport = vk::PipelineViewportStateCreateInfo::default()
        .viewports(&viewports)
        .scissors(&[AREA]);
    let raster = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let writes = [vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    let mut formats =
        vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[FORMAT]);
    // SAFETY: each structure borrows what it points to.
    unsafe {
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&raster)
            .multisample_state(&samples)
            .color_blend_state(&blend)
            .layout(device.create_pipeline_layout(&Default::default(), None)?)
            .push_next(&mut formats);
        Ok(device
            .create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
            .map_err(|(_, error)| error)?[0])
    }
}
