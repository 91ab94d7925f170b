//! Declares and reads the variables that the stage keeps: inputs, and a tessellation control shader's outputs.

use spirv::{BuiltIn, GlslStd450Op as Glsl, StorageClass};

use super::storage::IoVariable;
use super::translator::Translator;
use crate::jit::Value;
use crate::shader::interface::{InterpolateAt, Varying};
use crate::shader::spirv::error::{Result, fail};
use crate::shader::spirv::parse::operand::ext_inst;
use crate::shader::spirv::parse::{Instruction, Type, Variable};
use crate::shader::spirv::translate::io_layout::IoWord;
use crate::shader::spirv::translate::pointer::{Base, IoRef, Pointer};
use crate::shader::spirv::translate::values::Words;

impl Translator<'_> {
    /// `per_vertex` is the type for one vertex, if the variable is an array over vertices.
    pub(super) fn allocate_in_stage(
        &mut self,
        variable: Variable,
        words: Vec<IoWord>,
        per_vertex: Option<&Type>,
    ) -> Result<Pointer> {
        if self.is_fragment() && words.iter().any(varies_by_sample) {
            self.interface.per_sample = true;
        }
        let is_output = variable.class == StorageClass::Output;
        let io_variables = &mut self.storage.io_variables;
        let id = io_variables.push_and_get_key(IoVariable { words, is_output });
        let base = match per_vertex {
            Some(_) => Base::IoVertices(id),
            None => Base::Io(IoRef {
                variable: id,
                vertex: None,
            }),
        };
        let pointer = Pointer::new(self.b, variable.pointee, base);
        if is_output && let Some(initializer) = variable.initializer {
            // Every invocation of a patch writes the same value, and none goes on before all have.
            self.store(pointer, &self.scope.data(initializer)?.words)?;
            self.wait_for_workgroup();
        }
        Ok(pointer)
    }

    /// For each offset that the pointer can have, the `count` words that an access there touches.
    pub(super) fn reachable_words(
        &self,
        io: IoRef,
        pointer: Pointer,
        count: usize,
    ) -> Result<Vec<IoWord>> {
        let all = &self.storage.io_variables[io.variable].words;
        let offsets = pointer.offset_range;
        self.scope.charge(offsets.candidates().count() * count)?;
        let mut reachable = Vec::new();
        for offset in offsets.candidates() {
            reachable.extend_from_slice(&all[offset as usize..][..count]);
        }
        Ok(reachable)
    }

    /// `at` overrides where the input's decorations would have it evaluated.
    pub(super) fn load_io(
        &mut self,
        io: IoRef,
        pointer: Pointer,
        at: Option<InterpolateAt>,
    ) -> Result<Words> {
        let ty = self.module.ty(pointer.pointee)?;
        if self.is_survey() && !self.storage.io_variables[io.variable].is_output {
            for word in self.reachable_words(io, pointer, ty.words as usize)? {
                self.note_input(&word);
            }
        }
        let variable = &self.storage.io_variables[io.variable];
        self.load_by_select(pointer, ty, |index| {
            let word = &variable.words[index];
            let passed = if variable.is_output {
                self.inputs.load_output(self.b, io.vertex, word.varying)
            } else {
                self.read_input(word.varying, io.vertex, at.unwrap_or(word.qualifiers.at))
            };
            word.narrow(self.b, passed)
        })
    }

    fn read_input(&self, varying: Varying, vertex: Option<Value>, at: InterpolateAt) -> Value {
        if let Some(vertex) = vertex {
            return self.inputs.vertex_input(self.b, vertex, varying);
        }
        match varying {
            Varying::Builtin(builtin, component) => self.read_builtin(builtin, component),
            Varying::Slot(slot) => self.inputs.input(self.b, slot, at),
        }
    }

    fn note_input(&mut self, word: &IoWord) {
        match word.varying {
            Varying::Slot(slot) => {
                let interpolation = word.qualifiers.interpolation;
                self.interface.inputs.insert(slot, interpolation);
            }
            Varying::Builtin(builtin, _) => self.note_builtin(builtin),
        }
        if self.is_fragment() {
            self.note_distances(word);
        }
    }

    /// Notes the length of the array of clip or cull distances, if the word lies in one.
    pub(super) fn note_distances(&mut self, word: &IoWord) {
        match word.qualifiers.builtin {
            Some((BuiltIn::ClipDistance, length)) => self.interface.clip_distances = length,
            Some((BuiltIn::CullDistance, length)) => self.interface.cull_distances = length,
            _ => {}
        }
    }

    /// The `InterpolateAt…` instructions.
    pub(super) fn interpolate(&mut self, inst: Instruction<'_>, op: Glsl) -> Result<Words> {
        let pointer = self.scope.pointer(inst.id(ext_inst::FIRST_ARGUMENT)?)?;
        let at = match op {
            Glsl::InterpolateAtCentroid => InterpolateAt::Centroid,
            Glsl::InterpolateAtSample => {
                InterpolateAt::Sample(self.scope.index(inst.id(ext_inst::SECOND_ARGUMENT)?)?)
            }
            _ => {
                let offset = self.scope.floats(inst.id(ext_inst::SECOND_ARGUMENT)?)?;
                let [x, y] = *offset.components else {
                    return fail("the offset does not have two components");
                };
                InterpolateAt::Offset([x.low, y.low])
            }
        };
        let Base::Io(io) = pointer.base else {
            return fail("the interpolant is not an input");
        };
        self.load_io(io, pointer, Some(at))
    }
}

/// Whether declaring this input makes a fragment shader run once for each sample.
fn varies_by_sample(word: &IoWord) -> bool {
    let names_sample = matches!(
        word.qualifiers.builtin,
        Some((BuiltIn::SampleId | BuiltIn::SamplePosition, _))
    );
    names_sample || word.qualifiers.at == InterpolateAt::OwnSample
}
