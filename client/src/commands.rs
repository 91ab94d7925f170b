//! Recording and submitting commands.

use ash::vk::{self, AccessFlags2 as Access, ImageLayout, PipelineStageFlags2 as Stages};
use bytemuck::Pod;

use crate::{Buffer, Gpu, Graphics, Image, Pass, Pipeline, Result, Set};

/// A command buffer for one queue, with its own pool and fence.
pub struct Recorder<'a> {
    gpu: &'a Gpu,
    family: u32,
    queue: u32,
    pub pool: vk::CommandPool,
    pub handle: vk::CommandBuffer,
    pub fence: vk::Fence,
}

impl Gpu {
    /// Records commands, runs them on the main queue and waits for them.
    pub fn run(&self, record: impl FnOnce(&mut Commands<'_>)) -> Result {
        self.recorder(self.main_family, 0)?.run(record)
    }

    /// Makes a pipeline, and runs its pass with one draw of `vertices` that need no vertex buffer.
    pub fn draw(&self, spec: &Graphics<'_>, vertices: u32) -> Result {
        let pipeline = self.graphics(spec)?;
        self.run(|commands| {
            commands.render(spec.pass, |commands| {
                commands.bind(pipeline, spec.sets);
                commands.draw(vertices, 1);
            });
        })
    }

    pub fn recorder(&self, family: u32, queue: u32) -> Result<Recorder<'_>> {
        // SAFETY: the create-infos point to nothing.
        unsafe {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            let pool = self.device.create_command_pool(&info, None)?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool)
                .command_buffer_count(1);
            let handle = self.device.allocate_command_buffers(&info)?[0];
            let fence = self
                .device
                .create_fence(&vk::FenceCreateInfo::default(), None)?;
            Ok(Recorder {
                gpu: self,
                family,
                queue,
                pool,
                handle,
                fence,
            })
        }
    }
}

impl Recorder<'_> {
    pub fn run(&mut self, record: impl FnOnce(&mut Commands<'_>)) -> Result {
        self.record(record)?;
        self.submit(&[], &[])?;
        self.wait()
    }

    /// Replaces the commands. An earlier submission must have been waited for.
    pub fn record(&mut self, record: impl FnOnce(&mut Commands<'_>)) -> Result {
        let device = &self.gpu.device;
        // SAFETY: the pool is this recorder's alone, and its buffer is not pending.
        unsafe {
            device.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())?;
            device.begin_command_buffer(self.handle, &vk::CommandBufferBeginInfo::default())?;
            record(&mut Commands::new(device, self.handle));
            Ok(device.end_command_buffer(self.handle)?)
        }
    }

    /// Submits the commands between semaphores, each with its value (0 for a binary one).
    pub fn submit(
        &mut self,
        waits: &[(vk::Semaphore, u64)],
        signals: &[(vk::Semaphore, u64)],
    ) -> Result {
        let [waits, signals] = [waits, signals].map(|list| {
            let info = vk::SemaphoreSubmitInfo::default().stage_mask(Stages::ALL_COMMANDS);
            list.iter()
                .map(|&(semaphore, value)| info.semaphore(semaphore).value(value))
                .collect::<Vec<_>>()
        });
        let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(self.handle)];
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&waits)
            .command_buffer_infos(&buffers)
            .signal_semaphore_infos(&signals);
        let queue = self.gpu.queue(self.family, self.queue).lock();
        // SAFETY: the queue is locked, and `wait` has reset the fence.
        Ok(unsafe { self.gpu.device.queue_submit2(*queue, &[info], self.fence) }?)
    }

    pub fn wait(&mut self) -> Result {
        // SAFETY: the fence is this recorder's alone.
        unsafe {
            self.gpu
                .device
                .wait_for_fences(&[self.fence], true, u64::MAX)?;
            Ok(self.gpu.device.reset_fences(&[self.fence])?)
        }
    }
}

impl Drop for Recorder<'_> {
    fn drop(&mut self) {
        // SAFETY: every submission has been waited for.
        unsafe {
            self.gpu.device.destroy_fence(self.fence, None);
            self.gpu.device.destroy_command_pool(self.pool, None);
        }
    }
}

/// A command buffer in the recording state.
pub struct Commands<'a> {
    pub device: &'a ash::Device,
    pub handle: vk::CommandBuffer,
    pipeline: Option<Pipeline>,
}

/// Records one command: `record!(commands.cmd_draw(3, 1, 0, 0))`.
#[macro_export]
macro_rules! record {
    ($commands:ident.$command:ident($($argument:expr),* $(,)?)) => {
        // SAFETY: the buffer is recording, and the objects that a `Gpu` hands out live as long as it does.
        unsafe { $commands.device.$command($commands.handle, $($argument),*) }
    };
}

impl<'a> Commands<'a> {
    pub fn new(device: &'a ash::Device, handle: vk::CommandBuffer) -> Commands<'a> {
        Commands {
            device,
            handle,
            pipeline: None,
        }
    }

    /// Orders everything before against everything after, the host included.
    pub fn barrier(&mut self) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(Stages::ALL_COMMANDS)
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_stage_mask(Stages::ALL_COMMANDS | Stages::HOST)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE)];
        record!(
            self.cmd_pipeline_barrier2(&vk::DependencyInfo::default().memory_barriers(&barriers))
        );
    }

    pub fn transition(&mut self, image: Image, from: ImageLayout, to: ImageLayout) {
        let barriers = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(Stages::ALL_COMMANDS)
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_stage_mask(Stages::ALL_COMMANDS)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE)
            .old_layout(from)
            .new_layout(to)
            .image(image.handle)
            .subresource_range(image.range)];
        record!(self.cmd_pipeline_barrier2(
            &vk::DependencyInfo::default().image_memory_barriers(&barriers)
        ));
    }

    /// Runs `draws` in a pass, with the viewport and the scissor covering it.
    pub fn render(&mut self, pass: &Pass, draws: impl FnOnce(&mut Self)) {
        let colors: Vec<_> = pass.colors.iter().map(|color| color.info).collect();
        let mut info = vk::RenderingInfo::default()
            .render_area(pass.area())
            .layer_count(pass.first_image().spec.layers)
            .view_mask(pass.view_mask)
            .color_attachments(&colors);
        if let Some(depth) = pass.attachment_with(vk::ImageAspectFlags::DEPTH) {
            info = info.depth_attachment(&depth.info);
        }
        if let Some(stencil) = pass.attachment_with(vk::ImageAspectFlags::STENCIL) {
            info = info.stencil_attachment(&stencil.info);
        }
        record!(self.cmd_begin_rendering(&info));
        self.viewport(pass.area());
        draws(self);
        record!(self.cmd_end_rendering());
        self.barrier();
    }

    /// Sets the viewport and the scissor.
    pub fn viewport(&mut self, area: vk::Rect2D) {
        let x = area.offset.x as f32;
        let y = area.offset.y as f32;
        let width = area.extent.width as f32;
        let height = area.extent.height as f32;
        record!(self.cmd_set_viewport(
            0,
            &[vk::Viewport {
                x,
                y,
                width,
                height,
                min_depth: 0.0,
                max_depth: 1.0
            }]
        ));
        self.scissor(area);
    }

    pub fn scissor(&mut self, area: vk::Rect2D) {
        record!(self.cmd_set_scissor(0, &[area]));
    }

    /// Binds a pipeline, and sets from index 0 on.
    pub fn bind(&mut self, pipeline: Pipeline, sets: &[Set]) {
        record!(self.cmd_bind_pipeline(pipeline.point, pipeline.handle));
        self.pipeline = Some(pipeline);
        for (index, &set) in (0..).zip(sets) {
            self.bind_set(index, set, &[]);
        }
    }

    pub fn bind_set(&mut self, index: u32, set: Set, offsets: &[u32]) {
        let Pipeline { point, layout, .. } = self.bound();
        record!(self.cmd_bind_descriptor_sets(point, layout, index, &[set.handle], offsets));
    }

    pub fn push<T: Pod>(&mut self, constants: &T) {
        record!(self.cmd_push_constants(
            self.bound().layout,
            vk::ShaderStageFlags::ALL,
            0,
            bytemuck::bytes_of(constants)
        ));
    }

    fn bound(&self) -> Pipeline {
        self.pipeline.expect("a pipeline is bound first")
    }

    pub fn vertices(&mut self, binding: u32, buffer: Buffer) {
        record!(self.cmd_bind_vertex_buffers(binding, &[buffer.handle], &[0]));
    }

    pub fn indices(&mut self, buffer: Buffer, kind: vk::IndexType) {
        record!(self.cmd_bind_index_buffer(buffer.handle, 0, kind));
    }

    pub fn draw(&mut self, vertices: u32, instances: u32) {
        record!(self.cmd_draw(vertices, instances, 0, 0));
    }

    pub fn draw_indexed(&mut self, indices: u32, instances: u32) {
        record!(self.cmd_draw_indexed(indices, instances, 0, 0, 0));
    }

    pub fn dispatch(&mut self, [x, y, z]: [u32; 3]) {
        record!(self.cmd_dispatch(x, y, z));
        self.barrier();
    }

    pub fn fill(&mut self, buffer: Buffer, word: u32) {
        record!(self.cmd_fill_buffer(buffer.handle, 0, vk::WHOLE_SIZE, word));
        self.barrier();
    }

    pub fn copy_to_image(&mut self, buffer: Buffer, image: Image) {
        record!(self.cmd_copy_buffer_to_image(
            buffer.handle,
            image.handle,
            ImageLayout::GENERAL,
            &[whole(image)]
        ));
        self.barrier();
    }

    pub fn copy_to_buffer(&mut self, image: Image, buffer: Buffer) {
        record!(self.cmd_copy_image_to_buffer(
            image.handle,
            ImageLayout::GENERAL,
            buffer.handle,
            &[whole(image)]
        ));
        self.barrier();
    }

    /// Fills each level from the one before it.
    pub fn mipmap(&mut self, image: Image) {
        for level in 1..image.spec.levels {
            self.blit(
                image.level(level - 1),
                image.level(level),
                vk::Filter::LINEAR,
            )
        }
    }

    /// Stretches the first level of `source` over that of `target`.
    pub fn blit(&mut self, source: Image, target: Image, filter: vk::Filter) {
        let corners = |image: Image| {
            let [x, y, z] = image.spec.size.map(|side| side as i32);
            [vk::Offset3D::default(), vk::Offset3D { x, y, z }]
        };
        let region = vk::ImageBlit {
            src_subresource: source.layers(),
            src_offsets: corners(source),
            dst_subresource: target.layers(),
            dst_offsets: corners(target),
        };
        let general = ImageLayout::GENERAL;
        record!(self.cmd_blit_image(
            source.handle,
            general,
            target.handle,
            general,
            &[region],
            filter
        ));
        self.barrier();
    }
}

fn whole(image: Image) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .image_subresource(image.layers())
        .image_extent(image.extent())
}
