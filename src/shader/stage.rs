//! One specialised entry point, ready to be compiled into any number of routines.

use super::interface::{Inputs, Interface, Outputs, Resources};
use super::spirv::Program;
pub use super::spirv::{ShaderError, ShaderSource};
use super::variants::Variants;
use crate::jit::Builder;

pub struct Shader {
    pub interface: Interface,
    /// The routines compiled from it so far.
    pub variants: Variants,
    program: Program,
}

impl Shader {
    /// Reads the module, and finds every error that [`Self::emit`] could meet.
    pub fn new(source: ShaderSource<'_>) -> Result<Self, ShaderError> {
        let program = Program::new(&source)?;
        Ok(Self { interface: program.interface().clone(), variants: Variants::default(), program })
    }

    /// Appends the entry point's code for the lanes that are active in `b`.
    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        self.program.emit(b, resources, inputs)
    }
}
