//! Shader modules, shader stages and shader objects.

use std::sync::Arc;

use ash::vk::ShaderStageFlags;
use spirv::ExecutionModel;

use super::serialize::{Reader, Writer};
use crate::objects::capabilities::identity::driver_uuid;
use crate::shader::bindings::SetLayout;
use crate::shader::{Shader, ShaderSource};

/// The shader stages that the device has.
const STAGES: [(ShaderStageFlags, ExecutionModel); 6] = [
    (ShaderStageFlags::VERTEX, ExecutionModel::Vertex),
    (
        ShaderStageFlags::TESSELLATION_CONTROL,
        ExecutionModel::TessellationControl,
    ),
    (
        ShaderStageFlags::TESSELLATION_EVALUATION,
        ExecutionModel::TessellationEvaluation,
    ),
    (ShaderStageFlags::GEOMETRY, ExecutionModel::Geometry),
    (ShaderStageFlags::FRAGMENT, ExecutionModel::Fragment),
    (ShaderStageFlags::COMPUTE, ExecutionModel::GLCompute),
];

pub fn supported_stages() -> ShaderStageFlags {
    let mut stages = ShaderStageFlags::empty();
    for (stage, _) in STAGES {
        stages |= stage;
    }
    stages
}

pub struct ShaderModule {
    pub words: Arc<[u32]>,
}

/// The words of a module, from bytes with any alignment.
pub fn spirv_words(bytes: &[u8]) -> Arc<[u32]> {
    let (words, _) = bytes.as_chunks();
    words.iter().copied().map(u32::from_ne_bytes).collect()
}

/// One specialised entry point of a module.
pub struct ShaderStage {
    pub stage: ShaderStageFlags,
    pub words: Arc<[u32]>,
    pub entry_point: String,
    /// The ID and the bits of each specialisation constant.
    pub constants: Vec<(u32, u64)>,
}

impl ShaderStage {
    /// The shader compiler's input. There is none for a stage that the device does not have.
    pub fn source<'a>(&'a self, sets: &'a [Arc<SetLayout>]) -> Option<ShaderSource<'a>> {
        let &(_, model) = STAGES.iter().find(|&&(stage, _)| stage == self.stage)?;
        Some(ShaderSource {
            words: &self.words,
            model,
            entry_point: &self.entry_point,
            constants: &self.constants,
            sets,
        })
    }

    /// A shader object's binary. Machine code depends on the state of each draw, so this holds
    /// none.
    pub fn to_binary(&self) -> Vec<u8> {
        let mut writer = Writer::new(driver_uuid().into());
        writer.write(self.stage.as_raw());
        writer.write_bytes(bytemuck::cast_slice(&self.words));
        writer.write_bytes(self.entry_point.as_bytes());
        for &(id, bits) in &self.constants {
            writer.write(id);
            writer.write(bits);
        }
        writer.finish()
    }

    /// Fails if the binary is damaged, or from another build.
    pub fn from_binary(binary: &[u8]) -> Option<Self> {
        let mut reader = Reader::open(binary, &driver_uuid())?;
        let stage = ShaderStageFlags::from_raw(reader.read()?);
        let words = spirv_words(reader.read_bytes()?);
        let entry_point = str::from_utf8(reader.read_bytes()?).ok()?.into();
        let mut constants = Vec::new();
        while let Some(id) = reader.read()
            && let Some(bits) = reader.read()
        {
            constants.push((id, bits));
        }
        Some(Self {
            stage,
            words,
            entry_point,
            constants,
        })
    }
}

pub struct ShaderObject {
    /// Kept for the object's binary.
    pub stage: ShaderStage,
    pub shader: Arc<Shader>,
}
