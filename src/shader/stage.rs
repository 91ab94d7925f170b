//! One specialised entry point, ready to be compiled into any number of routines.

use std::sync::LazyLock;

use spirv::{AddressingModel, Capability, ExecutionModel, MemoryModel, Op};

use super::bindings::BoundSets;
use super::interface::{Inputs, Interface, Outputs, Resources, TextureKey};
use super::spirv::{Program, ShaderError, ShaderSource};
use super::variants::{Textures, Variants};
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
            let source = ShaderSource {
                words: &empty_fragment_module(),
                model: ExecutionModel::Fragment,
                entry_point: "",
                constants: &[],
                sets: &[],
            };
            Shader::new(source).expect("the module is valid")
        });
        &SHADER
    }

    /// Appends the entry point's code for the lanes that are active in `b`.
    pub fn emit(&self, b: &Builder, resources: Resources<'_>, inputs: &dyn Inputs) -> Outputs {
        self.program.emit(b, resources, inputs)
    }

    /// The keys of the textures that `sets` give this shader.
    ///
    /// # Safety
    /// The sets must be alive.
    pub unsafe fn texture_keys(&self, sets: &BoundSets) -> impl Iterator<Item = TextureKey> {
        self.interface.textures.iter().map(|address| {
            // SAFETY: the caller keeps the sets alive.
            let descriptor = unsafe { address.read(sets) };
            TextureKey {
                view: descriptor.view_key,
                sampler: descriptor.sampler_key,
            }
        })
    }

    /// What to specialise a routine on, for use with `sets`.
    ///
    /// # Safety
    /// The sets must be alive.
    pub unsafe fn textures(&self, sets: &BoundSets) -> Textures {
        // SAFETY: the caller keeps the sets alive.
        let keys = unsafe { self.texture_keys(sets) };
        self.variants.admit_textures(keys.collect())
    }
}

/// A SPIR-V module whose only entry point has an empty name, and returns at once.
fn empty_fragment_module() -> Vec<u32> {
    const VERSION_1_0: u32 = 0x0001_0000;
    const GENERATOR: u32 = 0;
    const SCHEMA: u32 = 0;
    const WORD_COUNT_SHIFT: u32 = 16;
    const EMPTY_NAME: u32 = 0;
    const NO_FUNCTION_CONTROL: u32 = 0;
    // The module's IDs.
    const VOID: u32 = 1;
    const SIGNATURE: u32 = 2;
    const MAIN: u32 = 3;
    const LABEL: u32 = 4;
    const ID_BOUND: u32 = 5;

    let memory_model = [AddressingModel::Logical as u32, MemoryModel::GLSL450 as u32];
    let entry_point = [ExecutionModel::Fragment as u32, MAIN, EMPTY_NAME];
    let instructions: [(Op, &[u32]); 9] = [
        (Op::Capability, &[Capability::Shader as u32]),
        (Op::MemoryModel, &memory_model),
        (Op::EntryPoint, &entry_point),
        (Op::TypeVoid, &[VOID]),
        (Op::TypeFunction, &[SIGNATURE, VOID]),
        (Op::Function, &[VOID, MAIN, NO_FUNCTION_CONTROL, SIGNATURE]),
        (Op::Label, &[LABEL]),
        (Op::Return, &[]),
        (Op::FunctionEnd, &[]),
    ];

    let mut words = vec![
        spirv::MAGIC_NUMBER,
        VERSION_1_0,
        GENERATOR,
        ID_BOUND,
        SCHEMA,
    ];
    for (op, operands) in instructions {
        let word_count = 1 + operands.len() as u32;
        words.push(word_count << WORD_COUNT_SHIFT | op as u32);
        words.extend(operands);
    }
    words
}
