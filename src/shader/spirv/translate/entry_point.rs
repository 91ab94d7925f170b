//! One whole translation of an entry point.

use std::sync::Arc;

use super::control;
use super::instructions::Translator;
use super::pass::{OpaqueInputs, Pass, Survey, opaque_resources};
use crate::jit::Builder;
use crate::messages::report;
use crate::settings;
use crate::shader::bindings::SetLayout;
use crate::shader::interface::{Inputs, Outputs, Resources};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::Module;

/// Translates the entry point into a throwaway function, which finds every error that [`emit`] could meet.
pub fn survey(module: &Module, sets: &[Arc<SetLayout>]) -> Result<Survey> {
    let b = Builder::new(settings::get().target);
    let resources = opaque_resources(&b);
    let mut translator = Translator::new(module, sets, &b, resources, &OpaqueInputs, Pass::Survey);
    translate(&mut translator)?;
    Ok(translator.finish_survey())
}

/// Appends the entry point's code for the lanes that are active in `b`.
pub fn emit(
    module: &Module,
    sets: &[Arc<SetLayout>],
    survey: &Survey,
    b: &Builder,
    resources: Resources<'_>,
    inputs: &dyn Inputs,
) -> Outputs {
    let mut translator = Translator::new(module, sets, b, resources, inputs, Pass::Emit(survey));
    if let Err(cause) = translate(&mut translator) {
        report!(
            Error,
            "a shader that was accepted could not be compiled: {cause}"
        );
    }
    translator.outputs()
}

fn translate(translator: &mut Translator<'_>) -> Result<()> {
    translator.interface.workgroup_size = translator.module.workgroup_size()?;
    translator.declare_globals()?;
    control::structurize(translator)
}
