//! Command pools, and the state of a command buffer while it is recorded.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use rustc_hash::FxHashSet;

use crate::objects::command::family::FamilyRules;
use crate::objects::command::queue::TIME_LIMIT;
use crate::objects::command::recording::{Command, Dispatch, FeedbackRanges, Groups, Recording};
use crate::objects::command::render_pass::PassInstance;
use crate::objects::descriptor::set::{DescriptorSet, DescriptorSetLayout};
use crate::objects::pipeline::shader::Pipeline;
use crate::objects::pipeline::state::{Graphics, update};
use crate::objects::sync::counter::Point;
use crate::objects::sync::device_sync::Signals;
use crate::raster::{Clear, DrawCall, Locations, PushConstants, Target};
use crate::shader::Shader;
use crate::shader::bindings::{BoundSet, BoundSets};

pub struct CommandPool {
    pub rules: FamilyRules,
    /// As in [`Target`].
    pub unrestricted_depth: bool,
    pub buffers: FxHashSet<vk::CommandBuffer>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BindPoint {
    Graphics,
    Compute,
}

/// What earlier commands have set for later ones.
#[derive(Default)]
pub struct Bound {
    pub graphics: Graphics,
    pub feedback: FeedbackRanges,
    compute: Option<Arc<Shader>>,
    compute_sets: BoundSets,
    compute_constants: PushConstants,
    /// Handles, by bind point.
    pipelines: [u64; 2],
    /// The push descriptors so far, by bind point.
    pushed: [Option<DescriptorSet>; 2],
    pass: Option<PassInstance>,
    /// The first entry of the draw list that no command refers to yet.
    first_loose_draw: u32,
}

pub struct CommandBuffer {
    pub rules: FamilyRules,
    pub is_secondary: bool,
    unrestricted_depth: bool,
    pub bound: Box<Bound>,
    recording: Recording,
    finished: Option<Arc<Recording>>,
}

impl CommandBuffer {
    pub fn new(pool: &CommandPool, level: vk::CommandBufferLevel) -> Self {
        Self {
            rules: pool.rules.clone(),
            is_secondary: level == vk::CommandBufferLevel::SECONDARY,
            unrestricted_depth: pool.unrestricted_depth,
            bound: Box::default(),
            recording: Recording::default(),
            finished: None,
        }
    }

    pub fn reset(&mut self, release_memory: bool) {
        match self.finished.take().and_then(Arc::into_inner) {
            _ if release_memory => self.recording = Recording::default(),
            Some(recording) => self.recording = recording,
            None => {}
        }
        self.recording.reset();
        self.rules.reset();
        *self.bound = Bound::default();
    }

    pub fn end(&mut self) -> VkResult<()> {
        self.close_draws();
        self.rules.verdict()?;
        self.finished = Some(Arc::new(std::mem::take(&mut self.recording)));
        Ok(())
    }

    pub fn finished(&self) -> Option<Arc<Recording>> {
        self.finished.clone()
    }

    /// Gives the draws since the last command a command of their own.
    fn close_draws(&mut self) {
        let end = self.recording.draws.position();
        let range = std::mem::replace(&mut self.bound.first_loose_draw, end)..end;
        if !range.is_empty() {
            let pipeline = self.bound.pipelines[BindPoint::Graphics as usize];
            self.recording
                .commands
                .push(Command::Draws { range, pipeline });
        }
    }

    pub fn push(&mut self, command: Command) {
        self.close_draws();
        self.recording.commands.push(command);
    }

    pub fn run(&mut self, work: impl Fn(&Signals) + Send + Sync + 'static) {
        self.push(Command::Run(Box::new(work)));
    }

    pub fn wait(&mut self, points: Vec<Point>) {
        self.push(Command::Wait(points));
    }

    pub fn barrier(&mut self) {
        self.push(Command::Barrier);
    }

    fn name_pipeline(&mut self, point: BindPoint, handle: u64) {
        if TIME_LIMIT.is_some() {
            self.close_draws();
        }
        self.bound.pipelines[point as usize] = handle;
    }

    pub fn bind_pipeline(&mut self, pipeline: &Pipeline, handle: u64) {
        match pipeline {
            Pipeline::Compute(shader) => {
                self.bind_shader(vk::ShaderStageFlags::COMPUTE, Some(shader), handle)
            }
            Pipeline::Graphics(pipeline) => {
                self.name_pipeline(BindPoint::Graphics, handle);
                self.bound
                    .graphics
                    .take(&pipeline.state, pipeline.dynamic.complement());
            }
        }
    }

    pub fn bind_shader(
        &mut self,
        stage: vk::ShaderStageFlags,
        shader: Option<&Arc<Shader>>,
        handle: u64,
    ) {
        if stage == vk::ShaderStageFlags::COMPUTE {
            self.name_pipeline(BindPoint::Compute, handle);
            self.bound.compute = shader.cloned();
            return;
        }
        if shader.is_some() {
            self.name_pipeline(BindPoint::Graphics, handle);
        }
        self.bound.graphics.set_shader(stage, shader);
        // Only a pipeline can leave attachments unused, or ask for sample shading.
        update!(self.bound.graphics.draw.program.unused, 0);
        self.bound.graphics.pieces_mut().min_sample_shading = 0.0;
    }

    fn bind(&mut self, point: BindPoint, index: u32, set: BoundSet) {
        match point {
            BindPoint::Graphics => update!(self.bound.graphics.draw.sets[index as usize], set),
            BindPoint::Compute => self.bound.compute_sets[index as usize] = set,
        }
    }

    pub fn bind_set(&mut self, point: BindPoint, index: u32, set: &DescriptorSet, offsets: &[u32]) {
        let mut bound = set.bound();
        if !offsets.is_empty() {
            bound.dynamic_offsets = self.recording.keep(offsets.iter().copied());
            bound.dynamic_size = size_of_val(offsets) as u32;
        }
        self.bind(point, index, bound);
    }

    /// Lets `write` change the descriptors that were pushed so far, and binds a copy of the result.
    pub fn push_set(
        &mut self,
        point: BindPoint,
        index: u32,
        layout: &Arc<DescriptorSetLayout>,
        write: impl FnOnce(&DescriptorSet),
    ) {
        let pushed = self.bound.pushed[point as usize].take();
        let kept = pushed.and_then(|set| set.with_layout(layout));
        let Some(set) = kept.or_else(|| DescriptorSet::new(layout.clone(), 0).ok()) else {
            return;
        };
        write(&set);
        let memory = self.recording.keep(set.snapshot());
        self.bind(
            point,
            index,
            BoundSet {
                memory,
                ..set.bound()
            },
        );
        self.bound.pushed[point as usize] = Some(set);
    }

    pub fn push_constants(&mut self, stages: vk::ShaderStageFlags, offset: usize, bytes: &[u8]) {
        if stages.intersects(vk::ShaderStageFlags::ALL_GRAPHICS) {
            self.bound.graphics.draw.push_constants.write(offset, bytes);
        }
        if stages.contains(vk::ShaderStageFlags::COMPUTE) {
            self.bound.compute_constants.write(offset, bytes);
        }
    }

    #[inline]
    pub fn draw(&mut self, call: DrawCall) {
        self.recording
            .draws
            .draw(self.bound.graphics.settle(), call);
    }

    pub fn clear_attachment(&mut self, clear: Clear) {
        self.recording.draws.clear(clear);
    }

    pub fn dispatch(&mut self, groups: Groups) {
        let Bound {
            compute: Some(shader),
            compute_sets,
            compute_constants,
            pipelines,
            ..
        } = &*self.bound
        else {
            return;
        };
        let (push_constants, pipeline) = (
            *compute_constants.all(),
            pipelines[BindPoint::Compute as usize],
        );
        let dispatch = Dispatch {
            shader: shader.clone(),
            sets: *compute_sets,
            push_constants,
            groups,
            pipeline,
        };
        self.push(Command::Dispatch(Box::new(dispatch)));
    }

    pub fn begin_rendering(&mut self, target: Target) {
        update!(
            self.bound.graphics.draw.program.locations,
            Locations::default()
        );
        self.push(Command::BeginPass(Box::new(Target {
            unrestricted_depth: self.unrestricted_depth,
            ..target
        })));
    }

    pub fn end_rendering(&mut self) {
        self.push(Command::EndPass);
    }

    pub fn begin_subpass(&mut self, instance: PassInstance) {
        for clear in instance.clears() {
            self.begin_rendering(clear);
            self.end_rendering();
        }
        self.begin_rendering(instance.target());
        self.bound.pass = Some(instance);
    }

    pub fn next_subpass(&mut self) {
        self.end_rendering();
        if let Some(instance) = self.bound.pass.take() {
            self.begin_subpass(PassInstance {
                subpass: instance.subpass + 1,
                ..instance
            });
        }
    }
}
