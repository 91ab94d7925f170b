//! Turns a shader stage into a shader, for a pipeline or a shader object.

use std::fmt::Display;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::cache::{LiveShaders, PipelineCache};
use super::shader::ShaderStage;
use crate::messages::report;
use crate::objects::descriptor::PipelineLayout;
use crate::shader::Shader;

pub struct ShaderLoader<'a> {
    pub live_shaders: &'a LiveShaders,
    pub cache: Option<&'a PipelineCache>,
    /// Whether to fail rather than read a module that `cache` lacks.
    pub must_be_cached: bool,
}

pub struct LoadedShader {
    pub shader: Arc<Shader>,
    pub was_cached: bool,
}

impl ShaderLoader<'_> {
    pub fn load(
        &self,
        stage: &ShaderStage,
        layout: Option<&PipelineLayout>,
    ) -> VkResult<LoadedShader> {
        let sets = layout
            .map(PipelineLayout::shader_layouts)
            .unwrap_or_default();
        let Some(source) = stage.source(&sets) else {
            return Err(reject(stage, "the device does not have this stage"));
        };
        let was_cached = self.cache.is_some_and(|cache| cache.contains(source));
        if self.must_be_cached && !was_cached {
            return Err(vk::Result::PIPELINE_COMPILE_REQUIRED);
        }
        match self.live_shaders.load(source, self.cache) {
            Ok(shader) => Ok(LoadedShader { shader, was_cached }),
            Err(error) => Err(reject(stage, error)),
        }
    }
}

/// Logs why a shader cannot be used, and gives the code for the application.
fn reject(stage: &ShaderStage, cause: impl Display) -> vk::Result {
    let ShaderStage {
        stage, entry_point, ..
    } = stage;
    report!(
        Error,
        "cannot use the {stage:?} shader \"{entry_point}\": {cause}"
    );
    vk::Result::ERROR_UNKNOWN
}
