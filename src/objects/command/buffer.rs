//! Command pools, and the state of a command buffer while it is recorded.
//!
//! Draws are by far the most frequent commands, so they go straight into the recording's draw list.
//! A run of them becomes one [`Command::Draws`] when any other command follows.

use std::mem;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use rustc_hash::FxHashSet;

use super::family::FamilyChecker;
use super::recording::{
    Command, Dispatch, FeedbackBindings, FeedbackRanges, Groups, PipelineHandle, Recording,
};
use super::render_pass::RenderPassInstance;
use super::transfer::Transfer;
use super::watchdog::TIME_LIMIT;
use crate::objects::descriptor::{DescriptorSet, DescriptorSetLayout};
use crate::objects::pipeline::{GraphicsState, Pipeline, set_if_changed};
use crate::objects::resource::{Aspect, ClearValue};
use crate::objects::sync::DeviceSync;
use crate::raster::{Clear, DrawCall, Locations, PushConstants, RenderTarget};
use crate::shader::Shader;
use crate::shader::bindings::{BoundSet, BoundSets};

pub struct CommandPool {
    pub checker: FamilyChecker,
    /// As in [`RenderTarget`].
    pub unrestricted_depth: bool,
    pub buffers: FxHashSet<vk::CommandBuffer>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BindPoint {
    Graphics,
    Compute,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResetMode {
    KeepMemory,
    ReleaseMemory,
}

/// What both bind points have.
#[derive(Default)]
struct BindPointState {
    pipeline: PipelineHandle,
    /// The push descriptors so far.
    pushed_set: Option<DescriptorSet>,
}

#[derive(Default)]
struct ComputeState {
    shader: Option<Arc<Shader>>,
    sets: BoundSets,
    push_constants: PushConstants,
}

/// What earlier commands have set for later ones.
#[derive(Default)]
struct BoundState {
    graphics: GraphicsState,
    graphics_point: BindPointState,
    compute: ComputeState,
    compute_point: BindPointState,
    feedback_buffers: FeedbackRanges,
    render_pass: Option<RenderPassInstance>,
    /// The first entry of the draw list that no command refers to yet.
    first_pending_draw: u32,
}

impl BoundState {
    fn point_mut(&mut self, point: BindPoint) -> &mut BindPointState {
        match point {
            BindPoint::Graphics => &mut self.graphics_point,
            BindPoint::Compute => &mut self.compute_point,
        }
    }

    fn bind_set(&mut self, point: BindPoint, index: u32, set: BoundSet) {
        match point {
            BindPoint::Graphics => set_if_changed!(self.graphics.draw.sets[index as usize], set),
            BindPoint::Compute => self.compute.sets[index as usize] = set,
        }
    }
}

pub struct CommandBuffer {
    pub checker: FamilyChecker,
    pub is_secondary: bool,
    unrestricted_depth: bool,
    bound: Box<BoundState>,
    recording: Recording,
    /// Why a command could not be recorded. Only `vkEndCommandBuffer` can tell the application.
    error: Option<vk::Result>,
    /// The recording once it has ended, which queues and other command buffers share.
    finished: Option<Arc<Recording>>,
}

/// The life cycle, and appending commands.
impl CommandBuffer {
    pub fn new(pool: &CommandPool, level: vk::CommandBufferLevel) -> Self {
        Self {
            checker: pool.checker.clone(),
            is_secondary: level == vk::CommandBufferLevel::SECONDARY,
            unrestricted_depth: pool.unrestricted_depth,
            bound: Box::default(),
            recording: Recording::default(),
            error: None,
            finished: None,
        }
    }

    pub fn reset(&mut self, mode: ResetMode) {
        // The memory of the finished recording can be reused only if nothing else still holds it.
        let reusable = self.finished.take().and_then(Arc::into_inner);
        if mode == ResetMode::ReleaseMemory {
            self.recording = Recording::default();
        } else if let Some(recording) = reusable {
            self.recording = recording;
        }
        self.recording.reset();
        self.checker.reset();
        self.error = None;
        *self.bound = BoundState::default();
    }

    pub fn end(&mut self) -> VkResult<()> {
        self.flush_draws();
        if let Some(error) = self.error {
            return Err(error);
        }
        self.checker.result()?;
        self.finished = Some(Arc::new(mem::take(&mut self.recording)));
        Ok(())
    }

    pub fn finished(&self) -> Option<Arc<Recording>> {
        self.finished.clone()
    }

    pub fn push(&mut self, command: Command) {
        self.flush_draws();
        self.recording.commands.push(command);
    }

    /// Records a [`Command::Call`].
    pub fn push_call(&mut self, work: impl Fn(&DeviceSync) + Send + Sync + 'static) {
        self.push(Command::Call(Box::new(work)));
    }

    pub fn push_transfers(&mut self, transfers: Vec<Transfer>) {
        self.push_call(move |_| {
            for transfer in &transfers {
                transfer.run();
            }
        });
    }

    /// Gives the draws since the last command a command of their own.
    fn flush_draws(&mut self) {
        let range = self.bound.first_pending_draw..self.recording.draws.position();
        self.bound.first_pending_draw = range.end;
        if !range.is_empty() {
            let pipeline = self.bound.graphics_point.pipeline;
            self.recording
                .commands
                .push(Command::Draws { range, pipeline });
        }
    }
}

/// Binding state.
impl CommandBuffer {
    #[inline]
    pub fn graphics(&mut self) -> &mut GraphicsState {
        &mut self.bound.graphics
    }

    pub fn feedback_buffers(&mut self) -> &mut FeedbackRanges {
        &mut self.bound.feedback_buffers
    }

    pub fn bind_pipeline(&mut self, pipeline: &Pipeline, handle: PipelineHandle) {
        match pipeline {
            Pipeline::Compute(shader) => {
                self.bind_shader(vk::ShaderStageFlags::COMPUTE, Some(shader), handle);
            }
            Pipeline::Graphics(pipeline) => {
                self.set_pipeline_handle(BindPoint::Graphics, handle);
                self.bound
                    .graphics
                    .copy_from(&pipeline.state, !pipeline.dynamic);
            }
        }
    }

    pub fn bind_shader(
        &mut self,
        stage: vk::ShaderStageFlags,
        shader: Option<&Arc<Shader>>,
        handle: PipelineHandle,
    ) {
        if stage == vk::ShaderStageFlags::COMPUTE {
            self.set_pipeline_handle(BindPoint::Compute, handle);
            self.bound.compute.shader = shader.cloned();
            return;
        }
        if shader.is_some() {
            self.set_pipeline_handle(BindPoint::Graphics, handle);
        }
        let graphics = self.graphics();
        graphics.set_shader(stage, shader);
        // Only a pipeline can leave attachments unused, or ask for sample shading.
        set_if_changed!(graphics.draw.program.unused, 0);
        graphics.separate_mut().min_sample_shading = 0.0;
    }

    fn set_pipeline_handle(&mut self, point: BindPoint, handle: PipelineHandle) {
        // Only the watchdog's message needs to know which draws belong to which pipeline.
        if TIME_LIMIT.is_some() {
            self.flush_draws();
        }
        self.bound.point_mut(point).pipeline = handle;
    }

    pub fn bind_set(
        &mut self,
        point: BindPoint,
        index: u32,
        set: &DescriptorSet,
        dynamic_offsets: &[u32],
    ) {
        let mut bound_set = set.bound();
        if !dynamic_offsets.is_empty() {
            match self.recording.arena.store(dynamic_offsets.iter().copied()) {
                Ok(address) => bound_set.dynamic_offsets = address,
                Err(error) => {
                    self.error = Some(error);
                    return;
                }
            }
            bound_set.dynamic_size = size_of_val(dynamic_offsets) as u32;
        }
        self.bound.bind_set(point, index, bound_set);
    }

    /// Lets `write` change the descriptors that were pushed so far, and binds a copy of the result.
    pub fn push_set(
        &mut self,
        point: BindPoint,
        index: u32,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet),
    ) {
        if let Err(error) = self.try_push_set(point, index, layout, write) {
            self.error = Some(error);
        }
    }

    fn try_push_set(
        &mut self,
        point: BindPoint,
        index: u32,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet),
    ) -> VkResult<()> {
        let set = match self.bound.point_mut(point).pushed_set.take() {
            Some(set) if set.layout.is_compatible_with(layout) => set,
            _ => DescriptorSet::new(layout.clone(), 0)?,
        };
        write(&set);
        let copy = BoundSet {
            memory: self.recording.arena.store(set.snapshot())?,
            ..set.bound()
        };
        self.bound.bind_set(point, index, copy);
        self.bound.point_mut(point).pushed_set = Some(set);
        Ok(())
    }

    pub fn push_constants(&mut self, stages: vk::ShaderStageFlags, offset: usize, bytes: &[u8]) {
        if stages.intersects(vk::ShaderStageFlags::ALL_GRAPHICS) {
            self.bound.graphics.draw.push_constants.write(offset, bytes);
        }
        if stages.contains(vk::ShaderStageFlags::COMPUTE) {
            self.bound.compute.push_constants.write(offset, bytes);
        }
    }
}

/// Draws, dispatches and passes.
impl CommandBuffer {
    #[inline]
    pub fn draw(&mut self, call: DrawCall) {
        let state = self.bound.graphics.flush();
        self.recording.draws.draw(state, call);
    }

    /// Clears rectangles of one aspect of an attachment, in order with the draws. `color_index`
    /// has a meaning only for colour.
    pub fn clear_attachment(
        &mut self,
        aspect: Aspect,
        color_index: u32,
        value: ClearValue,
        rects: &[vk::ClearRect],
    ) {
        let color_index = match aspect {
            Aspect::Color if color_index == vk::ATTACHMENT_UNUSED => return,
            Aspect::Color => color_index,
            Aspect::Depth | Aspect::Stencil => 0,
        };
        for &rect in rects {
            self.recording.draws.clear(Clear {
                aspect: aspect.flag(),
                color_index,
                value: value.words_for(aspect),
                rect,
            });
        }
    }

    pub fn dispatch(&mut self, groups: Groups) {
        let compute = &self.bound.compute;
        let Some(shader) = &compute.shader else {
            return;
        };
        let dispatch = Dispatch {
            shader: shader.clone(),
            sets: compute.sets,
            push_constants: *compute.push_constants.all(),
            groups,
            pipeline: self.bound.compute_point.pipeline,
        };
        self.push(Command::Dispatch(Box::new(dispatch)));
    }

    pub fn begin_feedback(&mut self, counters: FeedbackRanges) {
        let buffers = self.bound.feedback_buffers;
        let bindings = FeedbackBindings { buffers, counters };
        self.push(Command::BeginFeedback(Box::new(bindings)));
    }

    pub fn begin_rendering(&mut self, mut target: RenderTarget) {
        set_if_changed!(
            self.bound.graphics.draw.program.locations,
            Locations::default()
        );
        target.unrestricted_depth = self.unrestricted_depth;
        self.push(Command::BeginPass(Box::new(target)));
    }

    pub fn end_rendering(&mut self) {
        self.push(Command::EndPass);
    }

    pub fn begin_subpass(&mut self, instance: RenderPassInstance) {
        for clear_pass in instance.clear_passes() {
            self.begin_rendering(clear_pass);
            self.end_rendering();
        }
        self.begin_rendering(instance.target());
        self.bound.render_pass = Some(instance);
    }

    pub fn next_subpass(&mut self) {
        self.end_rendering();
        if let Some(mut instance) = self.bound.render_pass.take() {
            instance.subpass_index += 1;
            self.begin_subpass(instance);
        }
    }
}
