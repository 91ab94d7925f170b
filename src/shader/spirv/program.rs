//! An entry point that is known to translate.

use std::sync::Arc;

use spirv::{BuiltIn, ExecutionModel};

use super::error::Result;
use super::module::Module;
use super::translator::{Survey, Translator, unknown};
use crate::jit::{Builder, Value};
use crate::messages::report;
use crate::settings;
use crate::shader::bindings::SetLayout;
use crate::shader::interface::{At, Inputs, Interface, Outputs, Resources, Slot, Varying};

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

pub struct Program {
    module: Module,
    sets: Vec<Arc<SetLayout>>,
    survey: Survey,
}

/// Inputs about which the builder can know nothing, so that no code is folded away that a real stage keeps.
pub(super) struct Unknown;

impl Inputs for Unknown {
    fn builtin(&self, b: &Builder, _: BuiltIn, _: u32) -> Value {
        unknown(b)
    }

    fn input(&self, b: &Builder, _: Slot, _: At) -> Value {
        unknown(b)
    }

    fn vertex_input(&self, b: &Builder, _: Value, _: Varying) -> Value {
        unknown(b)
    }

    fn load_output(&self, b: &Builder, _: Option<Value>, _: Varying) -> Value {
        unknown(b)
    }
}

impl Program {
    pub fn new(source: &ShaderSource<'_>) -> Result<Self> {
        let module = Module::read(source)?;
        let b = Builder::new(settings::get().target);
        let any = b.param(0);
        let resources = Resources {
            sets: any,
            push_constants: any,
            cancel: any,
            shared: Some(any),
            textures: None,
        };
        let mut translator = Translator::new(&module, source.sets, &b, resources, &Unknown, None);
        translator.run()?;
        let survey = translator.finish_survey();
        Ok(Self {
            module,
            sets: source.sets.to_vec(),
            survey,
        })
    }

    pub fn interface(&self) -> &Interface {
        &self.survey.interface
    }

    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        let mut translator = Translator::new(
            &self.module,
            &self.sets,
            b,
            resources,
            inputs,
            Some(&self.survey),
        );
        if let Err(cause) = translator.run() {
            report!(
                Error,
                "a shader that was accepted could not be compiled: {cause}"
            );
        }
        translator.outputs()
    }
}
