//! Shader modules, shader objects and pipelines.

use std::sync::Arc;

use ash::vk;
use spirv::ExecutionModel;

use crate::objects::device::logical::driver_uuid;
use crate::objects::pipeline::serialize::{Reader, Writer};
use crate::objects::pipeline::state::{Graphics, States};
use crate::shader::bindings::SetLayout;
use crate::shader::{Shader, ShaderSource};

/// The shader stages that the device has.
pub const STAGES: [(vk::ShaderStageFlags, ExecutionModel); 6] = [
    (vk::ShaderStageFlags::VERTEX, ExecutionModel::Vertex),
    (
        vk::ShaderStageFlags::TESSELLATION_CONTROL,
        ExecutionModel::TessellationControl,
    ),
    (
        vk::ShaderStageFlags::TESSELLATION_EVALUATION,
        ExecutionModel::TessellationEvaluation,
    ),
    (vk::ShaderStageFlags::GEOMETRY, ExecutionModel::Geometry),
    (vk::ShaderStageFlags::FRAGMENT, ExecutionModel::Fragment),
    (vk::ShaderStageFlags::COMPUTE, ExecutionModel::GLCompute),
];

pub struct ShaderModule {
    pub words: Arc<[u32]>,
}

/// The words of a module, from bytes with any alignment.
pub fn words(bytes: &[u8]) -> Arc<[u32]> {
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_ne_bytes)
        .collect()
}

/// One specialised entry point of a module.
pub struct StageCode {
    pub stage: vk::ShaderStageFlags,
    pub words: Arc<[u32]>,
    pub entry_point: String,
    pub constants: Vec<(u32, u64)>,
}

impl StageCode {
    /// Fails for a stage that the device does not have.
    pub fn source<'a>(&'a self, sets: &'a [Arc<SetLayout>]) -> Option<ShaderSource<'a>> {
        let &(_, model) = STAGES.iter().find(|&&(stage, _)| stage == self.stage)?;
        let Self {
            words,
            entry_point,
            constants,
            ..
        } = self;
        Some(ShaderSource {
            words,
            model,
            entry_point,
            constants,
            sets,
        })
    }

    /// A shader object's binary. Machine code depends on the state of each draw, so this holds none.
    pub fn save(&self) -> Vec<u8> {
        let mut writer = Writer::new(driver_uuid().into());
        writer
            .value(self.stage.as_raw())
            .bytes(bytemuck::cast_slice(&self.words))
            .bytes(self.entry_point.as_bytes());
        for &(id, bits) in &self.constants {
            writer.value(id).value(bits);
        }
        writer.seal()
    }

    pub fn load(binary: &[u8]) -> Option<Self> {
        let mut reader = Reader::open(binary, &driver_uuid())?;
        Some(Self {
            stage: vk::ShaderStageFlags::from_raw(reader.value()?),
            words: words(reader.bytes()?),
            entry_point: str::from_utf8(reader.bytes()?).ok()?.into(),
            constants: std::iter::from_fn(|| Some((reader.value()?, reader.value()?))).collect(),
        })
    }
}

pub struct ShaderObject {
    pub code: StageCode,
    pub shader: Arc<Shader>,
}

pub enum Pipeline {
    Compute(Arc<Shader>),
    Graphics(Box<GraphicsPipeline>),
}

/// A whole graphics pipeline, or a library with some of its parts.
#[derive(Default)]
pub struct GraphicsPipeline {
    pub state: Graphics,
    pub parts: vk::GraphicsPipelineLibraryFlagsEXT,
    /// The states of `parts` that binding it leaves alone: commands set them, or it does not include them.
    pub dynamic: States,
}

impl GraphicsPipeline {
    pub fn link(&mut self, library: &Self) {
        let states = States::of_parts(library.parts);
        self.state.take(&library.state, states);
        self.parts |= library.parts;
        self.dynamic = self.dynamic.with(library.dynamic);
    }
}
