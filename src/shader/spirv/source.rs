//! The input of a translation.

use std::sync::Arc;

use spirv::ExecutionModel;

use crate::shader::bindings::SetLayout;

/// All that decides what a shader does.
#[derive(Clone, Copy, Hash)]
pub struct ShaderSource<'a> {
    pub words: &'a [u32],
    pub model: ExecutionModel,
    pub entry_point: &'a str,
    /// Specialisation constants by ID, as zero-extended bits.
    pub constants: &'a [(u32, u64)],
    /// By set number. A set that the pipeline layout leaves out is empty.
    pub sets: &'a [Arc<SetLayout>],
}
