//! One specialised entry point, ready to be compiled into any number of routines.

use std::sync::Arc;

use super::bindings::SetLayout;
use super::interface::{Inputs, Interface, Outputs, Resources};
use super::variants::Variants;
use crate::jit::Builder;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ShaderError(pub String);

/// All that decides what a shader does.
#[derive(Clone, Copy, Hash)]
pub struct ShaderSource<'a> {
    pub words: &'a [u32],
    pub model: spirv::ExecutionModel,
    pub entry_point: &'a str,
    /// Specialisation constants by ID, as zero-extended bits.
    pub constants: &'a [(u32, u64)],
    /// By set number. A set that the pipeline layout leaves out is empty.
    pub sets: &'a [Arc<SetLayout>],
}

pub struct Shader {
    pub interface: Interface,
    /// The routines compiled from it so far.
    pub variants: Variants,
}

impl Shader {
    /// Reads the module, and finds every error that [`Self::emit`] could meet.
    pub fn new(source: ShaderSource<'_>) -> Result<Self, ShaderError> {
        todo!()
    }

    /// Appends the entry point's code for the lanes that are active in `b`.
    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        todo!()
    }
}
