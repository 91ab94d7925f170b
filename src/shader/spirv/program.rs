//! An entry point that is known to translate.

use std::sync::Arc;

use super::error::Result;
use super::parse::{self, Module};
use super::source::ShaderSource;
use super::translate::{self, Survey};
use crate::jit::Builder;
use crate::shader::bindings::SetLayout;
use crate::shader::interface::{Inputs, Interface, Outputs, Resources};

pub struct Program {
    module: Module,
    sets: Vec<Arc<SetLayout>>,
    survey: Survey,
}

impl Program {
    /// Parses the module, and translates it once to find its errors and its interface.
    pub fn new(source: &ShaderSource<'_>) -> Result<Self> {
        let module = parse::read_module(source, translate::fold_spec_constant)?;
        let survey = translate::survey(&module, source.sets)?;
        Ok(Self {
            module,
            sets: source.sets.to_vec(),
            survey,
        })
    }

    pub fn interface(&self) -> &Interface {
        &self.survey.interface
    }

    /// Appends the entry point's code for the lanes that are active in `b`.
    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        translate::emit(&self.module, &self.sets, &self.survey, b, resources, inputs)
    }
}
