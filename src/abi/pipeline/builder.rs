//! What the creation of all pipelines shares: flags, shader stages and creation feedback. That is
//! all there is to a compute pipeline.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{
    self, PipelineCreateFlags2KHR as Flags, PipelineCreationFeedback as Feedback,
    PipelineCreationFeedbackFlags as FeedbackFlags,
};

use super::shader::read_stage;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::Device;
use crate::objects::pipeline::{Pipeline, PipelineCache, ShaderLoader};
use crate::shader::Shader;

const CACHE_HIT: FeedbackFlags = FeedbackFlags::APPLICATION_PIPELINE_CACHE_HIT;

/// The create info of one kind of pipeline.
pub trait PipelineInfo {
    fn chain(&self) -> *const c_void;

    /// The 32-bit flags, which the chain may override.
    fn legacy_flags(&self) -> vk::PipelineCreateFlags;

    fn build(&self, builder: &mut PipelineBuilder) -> VkResult<Pipeline>;
}

impl PipelineInfo for vk::ComputePipelineCreateInfo<'_> {
    fn chain(&self) -> *const c_void {
        self.p_next
    }

    fn legacy_flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn build(&self, builder: &mut PipelineBuilder) -> VkResult<Pipeline> {
        let shader = builder.load_stage(&self.stage, self.layout)?;
        Ok(Pipeline::Compute(shader))
    }
}

/// Makes as many pipelines as it can. The handles of the others are null.
pub fn create_pipelines<Info: PipelineInfo>(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: u32,
    infos: *const Info,
    callbacks: Callbacks,
    out: *mut vk::Pipeline,
) -> VkResult<()> {
    let infos = guest::slice(infos, count);
    let handles = guest::outputs(out, infos.len());
    handle::fill_with_null(handles);

    let mut worst = vk::Result::SUCCESS;
    for (info, out) in infos.iter().zip(handles) {
        let mut builder = PipelineBuilder::new(device, cache, read_flags(info));
        let result = info
            .build(&mut builder)
            .and_then(|pipeline| handle::create(callbacks, out, pipeline));
        builder.report_feedback(info.chain(), result);
        if let Err(code) = result {
            // Errors are negative, and outrank `VK_PIPELINE_COMPILE_REQUIRED`.
            if worst.as_raw() >= 0 {
                worst = code;
            }
            if builder.flags.contains(Flags::EARLY_RETURN_ON_FAILURE) {
                break;
            }
        }
    }
    worst.result()
}

fn read_flags(info: &impl PipelineInfo) -> Flags {
    match guest::chained::<vk::PipelineCreateFlags2CreateInfoKHR>(info.chain()) {
        Some(flags2) => flags2.flags,
        None => Flags::from_raw(info.legacy_flags().as_raw().into()),
    }
}

/// The creation of one pipeline.
pub struct PipelineBuilder<'a> {
    loader: ShaderLoader<'a>,
    flags: Flags,
    start: Instant,
    /// For each stage, in order. That of a stage which the pipeline ignores is not valid.
    stage_feedback: Vec<Feedback>,
}

impl<'a> PipelineBuilder<'a> {
    fn new(device: &'a Device, cache: Option<&'a PipelineCache>, flags: Flags) -> Self {
        Self {
            loader: ShaderLoader {
                live_shaders: &device.shaders,
                cache,
                must_be_cached: flags.contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED),
            },
            flags,
            start: Instant::now(),
            stage_feedback: Vec::new(),
        }
    }

    pub(super) fn is_library(&self) -> bool {
        self.flags.contains(Flags::LIBRARY)
    }

    pub(super) fn load_stage(
        &mut self,
        info: &vk::PipelineShaderStageCreateInfo,
        layout: vk::PipelineLayout,
    ) -> VkResult<Arc<Shader>> {
        let stage = read_stage(info);
        let start = Instant::now();
        let loaded = self.loader.load(&stage, handle::try_get(layout))?;
        let mut feedback = feedback_since(start);
        if loaded.was_cached {
            feedback.flags |= CACHE_HIT;
        }
        self.stage_feedback.push(feedback);
        Ok(loaded.shader)
    }

    pub(super) fn skip_stage(&mut self) {
        self.stage_feedback.push(Feedback::default());
    }

    /// The pipeline is a cache hit if it has stages, and all of them were.
    fn pipeline_feedback(&self) -> Feedback {
        let stage_flags = self.stage_feedback.iter().map(|stage| stage.flags);
        let mut loaded = stage_flags
            .filter(|flags| flags.contains(FeedbackFlags::VALID))
            .peekable();
        let mut feedback = feedback_since(self.start);
        if loaded.peek().is_some() && loaded.all(|flags| flags.contains(CACHE_HIT)) {
            feedback.flags |= CACHE_HIT;
        }
        feedback
    }

    /// Fills the feedback that the chain asks for. None of it is valid after a failure.
    fn report_feedback(&self, chain: *const c_void, result: VkResult<()>) {
        let Some(request) = guest::chained::<vk::PipelineCreationFeedbackCreateInfo>(chain) else {
            return;
        };
        let pipeline_out = guest::outputs(request.p_pipeline_creation_feedback, 1);
        let stages_out = guest::outputs(
            request.p_pipeline_stage_creation_feedbacks,
            request.pipeline_stage_creation_feedback_count,
        );
        pipeline_out.fill(MaybeUninit::new(Feedback::default()));
        stages_out.fill(MaybeUninit::new(Feedback::default()));
        if result.is_ok() {
            pipeline_out.fill(MaybeUninit::new(self.pipeline_feedback()));
            for (out, &feedback) in stages_out.iter_mut().zip(&self.stage_feedback) {
                out.write(feedback);
            }
        }
    }
}

fn feedback_since(start: Instant) -> Feedback {
    Feedback {
        flags: FeedbackFlags::VALID,
        duration: start.elapsed().as_nanos() as u64,
    }
}
