//! Shader modules, shader objects, pipeline caches, and what all kinds of pipeline share.

use std::ffi::c_void;
use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, PipelineCreateFlags2KHR as Flags, PipelineCreationFeedbackFlags as Feedback};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::resource::descriptor;
use crate::messages::report;
use crate::objects::Device;
use crate::objects::Pipeline;
use crate::objects::PipelineCache;
use crate::objects::PipelineLayout;
use crate::objects::ShaderModule;
use crate::objects::ShaderObject;
use crate::objects::pipeline::shader::{self as pipeline, StageCode};
use crate::shader::Shader;

fn module_words(info: &vk::ShaderModuleCreateInfo) -> Arc<[u32]> {
    pipeline::words(guest::bytes(info.p_code.cast(), info.code_size))
}

pub fn create_module(
    _: &Device,
    info: &vk::ShaderModuleCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::ShaderModule>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        ShaderModule {
            words: module_words(info),
        },
    )
}

fn constants(info: *const vk::SpecializationInfo) -> Vec<(u32, u64)> {
    let Some(info) = guest::optional(info) else {
        return Vec::new();
    };
    let data = guest::bytes(info.p_data, info.data_size);
    let constant = |entry: &vk::SpecializationMapEntry| {
        let bytes = data.get(entry.offset as usize..)?.get(..entry.size)?;
        Some((
            entry.constant_id,
            bytes
                .iter()
                .rev()
                .fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        ))
    };
    guest::slice(info.p_map_entries, info.map_entry_count)
        .iter()
        .filter_map(constant)
        .collect()
}

/// The making of one pipeline or shader object.
pub struct Build<'a> {
    device: &'a Device,
    cache: Option<&'a PipelineCache>,
    flags: Flags,
    /// For each stage, in order. That of a stage which the pipeline ignores is not valid.
    feedback: Vec<vk::PipelineCreationFeedback>,
}

fn feedback(start: Instant, cached: bool) -> vk::PipelineCreationFeedback {
    let hit = if cached {
        Feedback::APPLICATION_PIPELINE_CACHE_HIT
    } else {
        Feedback::empty()
    };
    vk::PipelineCreationFeedback {
        flags: Feedback::VALID | hit,
        duration: start.elapsed().as_nanos() as u64,
    }
}

impl Build<'_> {
    pub fn is_library(&self) -> bool {
        self.flags.contains(Flags::LIBRARY)
    }

    fn load(&mut self, code: &StageCode, layout: Option<&PipelineLayout>) -> VkResult<Arc<Shader>> {
        let refuse = |cause: &dyn std::fmt::Display| {
            report!(
                Error,
                "cannot use the {:?} shader \"{}\": {cause}",
                code.stage,
                code.entry_point
            );
            vk::Result::ERROR_UNKNOWN
        };
        let (start, sets) = (
            Instant::now(),
            layout.map(PipelineLayout::for_shaders).unwrap_or_default(),
        );
        let source = code
            .source(&sets)
            .ok_or_else(|| refuse(&"the device does not have this stage"))?;
        let cached = self.cache.is_some_and(|cache| cache.contains(source));
        if !cached
            && self
                .flags
                .contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED)
        {
            return Err(vk::Result::PIPELINE_COMPILE_REQUIRED);
        }
        let shader = self
            .device
            .shaders
            .load(source, self.cache)
            .map_err(|error| refuse(&error))?;
        self.feedback.push(feedback(start, cached));
        Ok(shader)
    }

    pub fn stage(
        &mut self,
        info: &vk::PipelineShaderStageCreateInfo,
        layout: vk::PipelineLayout,
    ) -> VkResult<Arc<Shader>> {
        let words = match handle::try_get(info.module) {
            Some(module) => module.words.clone(),
            None => guest::chained(info.p_next)
                .map(module_words)
                .unwrap_or_default(),
        };
        let (entry_point, constants) = (
            guest::string(info.p_name).into(),
            constants(info.p_specialization_info),
        );
        self.load(
            &StageCode {
                stage: info.stage,
                words,
                entry_point,
                constants,
            },
            handle::try_get(layout),
        )
    }

    pub fn skip_stage(&mut self) {
        self.feedback.push(vk::PipelineCreationFeedback::default());
    }

    fn report(&self, chain: *const c_void, start: Instant, made: bool) {
        let Some(out) = guest::chained::<vk::PipelineCreationFeedbackCreateInfo>(chain) else {
            return;
        };
        let hit = |stage: &vk::PipelineCreationFeedback| {
            stage
                .flags
                .contains(Feedback::APPLICATION_PIPELINE_CACHE_HIT)
        };
        let loaded = || {
            self.feedback
                .iter()
                .filter(|stage| stage.flags.contains(Feedback::VALID))
        };
        let whole = feedback(start, loaded().count() > 0 && loaded().all(hit));
        let stages = guest::outputs(
            out.p_pipeline_stage_creation_feedbacks,
            out.pipeline_stage_creation_feedback_count,
        );
        let mut reports = [whole]
            .into_iter()
            .chain(self.feedback.iter().copied())
            .filter(|_| made);
        for out in guest::outputs(out.p_pipeline_creation_feedback, 1)
            .iter_mut()
            .chain(stages)
        {
            out.write(reports.next().unwrap_or_default());
        }
    }
}

/// Makes as many pipelines as it can. `header` gives the chain and the flags of a create info.
pub fn create_pipelines<Info>(
    (device, cache, callbacks): (&Device, Option<&PipelineCache>, Callbacks),
    infos: &[Info],
    out: *mut vk::Pipeline,
    header: impl Fn(&Info) -> (*const c_void, vk::PipelineCreateFlags),
    make: impl Fn(&mut Build, &Info) -> VkResult<Pipeline>,
) -> VkResult<()> {
    let out = guest::outputs(out, infos.len());
    out.fill(std::mem::MaybeUninit::new(vk::Pipeline::null()));
    let mut worst = vk::Result::SUCCESS;
    for (info, out) in infos.iter().zip(out) {
        let (start, (chain, flags)) = (Instant::now(), header(info));
        let flags = guest::chained::<vk::PipelineCreateFlags2CreateInfoKHR>(chain)
            .map_or(Flags::from_raw(flags.as_raw().into()), |wide| wide.flags);
        let mut build = Build {
            device,
            cache,
            flags,
            feedback: Vec::new(),
        };
        let result =
            make(&mut build, info).and_then(|pipeline| handle::create(callbacks, out, pipeline));
        build.report(chain, start, result.is_ok());
        if let Err(code) = result {
            // Errors are negative, and outrank `VK_PIPELINE_COMPILE_REQUIRED`.
            worst = if worst.as_raw() < 0 { worst } else { code };
            if flags.contains(Flags::EARLY_RETURN_ON_FAILURE) {
                break;
            }
        }
    }
    worst.result()
}

pub fn create_compute(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo,
    callbacks: Callbacks,
    out: *mut vk::Pipeline,
) -> VkResult<()> {
    create_pipelines(
        (device, cache, callbacks),
        guest::slice(infos, count),
        out,
        |info| (info.p_next, info.flags),
        |build, info| build.stage(&info.stage, info.layout).map(Pipeline::Compute),
    )
}

fn shader_object(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<ShaderObject> {
    let bytes = guest::bytes(info.p_code, info.code_size);
    let code = if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        StageCode::load(bytes).ok_or(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)?
    } else {
        let (entry_point, constants) = (
            guest::string(info.p_name).into(),
            constants(info.p_specialization_info),
        );
        StageCode {
            stage: info.stage,
            words: pipeline::words(bytes),
            entry_point,
            constants,
        }
    };
    let layout =
        descriptor::pipeline_layout(guest::slice(info.p_set_layouts, info.set_layout_count));
    let shader = Build {
        device,
        cache: None,
        flags: Flags::empty(),
        feedback: Vec::new(),
    }
    .load(&code, Some(&layout))?;
    Ok(ShaderObject { code, shader })
}

pub fn create_shaders(
    device: &Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT,
    callbacks: Callbacks,
    out: *mut vk::ShaderEXT,
) -> VkResult<()> {
    let out = guest::outputs(out, count);
    out.fill(std::mem::MaybeUninit::new(vk::ShaderEXT::null()));
    (guest::slice(infos, count).iter().zip(out))
        .try_for_each(|(info, out)| handle::create(callbacks, out, shader_object(device, info)?))
}

pub fn shader_binary(
    _: &Device,
    shader: &ShaderObject,
    size: &mut usize,
    out: *mut c_void,
) -> VkResult<()> {
    let binary = shader.code.save();
    if !out.is_null() && *size < binary.len() {
        *size = 0;
        return Err(vk::Result::INCOMPLETE);
    }
    write_data(&binary, size, out);
    Ok(())
}

fn write_data(data: &[u8], size: &mut usize, out: *mut c_void) {
    *size = data.len();
    if !out.is_null() {
        guest::write_bytes(out, data);
    }
}

pub fn create_cache(
    _: &Device,
    info: &vk::PipelineCacheCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::PipelineCache>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        PipelineCache::new(guest::bytes(info.p_initial_data, info.initial_data_size)),
    )
}

pub fn cache_data(
    _: &Device,
    cache: &PipelineCache,
    size: &mut usize,
    out: *mut c_void,
) -> VkResult<()> {
    let (data, complete) = if out.is_null() {
        (cache.measure(), true)
    } else {
        cache.retrieve(*size)
    };
    write_data(&data, size, out);
    if complete {
        Ok(())
    } else {
        Err(vk::Result::INCOMPLETE)
    }
}

pub fn merge_caches(
    _: &Device,
    cache: &PipelineCache,
    count: u32,
    sources: *const vk::PipelineCache,
) -> VkResult<()> {
    guest::slice(sources, count)
        .iter()
        .for_each(|&source| cache.merge(handle::get(source)));
    Ok(())
}
