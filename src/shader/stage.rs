//! One specialised entry point, ready to be compiled into any number of routines.

use std::sync::LazyLock;

use spirv::{AddressingModel, Capability, ExecutionModel, MemoryModel, Op};

use super::interface::{Inputs, Interface, Outputs, Resources};
use super::spirv::Program;
pub use super::spirv::{ShaderError, ShaderSource};
use super::variants::Variants;
use crate::jit::Builder;
use crate::trace;

pub struct Shader {
    pub interface: Interface,
    /// The routines compiled from it so far.
    pub variants: Variants,
    program: Program,
}

impl Shader {
    /// Reads the module, and finds every error that [`Self::emit`] could meet.
    pub fn new(source: ShaderSource<'_>) -> Result<Self, ShaderError> {
        let _span = trace::span("compile", format_args!("read {:?} shader", source.model));
        let program = Program::new(&source)?;
        Ok(Self {
            interface: program.interface().clone(),
            variants: Variants::default(),
            program,
        })
    }

    /// A fragment shader that does nothing, for fixed-function work that is done in the fragment routine.
    pub fn empty_fragment() -> &'static Self {
        static SHADER: LazyLock<Shader> = LazyLock::new(|| {
            let model = ExecutionModel::Fragment;
            let (void, signature, function, label) = (1, 2, 3, 4);
            let instructions: [(Op, &[u32]); 9] = [
                (Op::Capability, &[Capability::Shader as u32]),
                (
                    Op::MemoryModel,
                    &[AddressingModel::Logical as u32, MemoryModel::GLSL450 as u32],
                ),
                (Op::EntryPoint, &[model as u32, function, 0]),
                (Op::TypeVoid, &[void]),
                (Op::TypeFunction, &[signature, void]),
                (Op::Function, &[void, function, 0, signature]),
                (Op::Label, &[label]),
                (Op::Return, &[]),
                (Op::FunctionEnd, &[]),
            ];
            let mut words = vec![spirv::MAGIC_NUMBER, 1 << 16, 0, label + 1, 0];
            for (op, operands) in instructions {
                words.push((operands.len() as u32 + 1) << 16 | op as u32);
                words.extend(operands);
            }
            Shader::new(ShaderSource {
                words: &words,
                model,
                entry_point: "",
                constants: &[],
                sets: &[],
            })
            .expect("the module is valid")
        });
        &SHADER
    }

    /// Appends the entry point's code for the lanes that are active in `b`.
    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        self.program.emit(b, resources, inputs)
    }
}
