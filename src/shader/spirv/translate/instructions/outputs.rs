//! Hands the shader's outputs to its stage.
//!
//! A tessellation control shader's go there at each store. All others are private variables, which are gathered when
//! the shader ends or emits a vertex.

use spirv::{ExecutionMode, ExecutionModel};

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::interface::{Outputs, STREAMS, Varying};
use crate::shader::spirv::error::{Result, require};
use crate::shader::spirv::parse::Instruction;
use crate::shader::spirv::parse::operand::stream_primitive;
use crate::shader::spirv::translate::io_layout::IoWord;
use crate::shader::spirv::translate::pass::Pass;
use crate::shader::spirv::translate::pointer::{IoRef, LeafId, Pointer};

/// What an output has one value for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rate {
    Invocation,
    Patch,
}

impl Translator<'_> {
    /// A store to a variable that the stage keeps.
    pub(super) fn store_io(&mut self, io: IoRef, pointer: Pointer, words: &[Value]) -> Result<()> {
        let b = self.b;
        let is_output = self.storage.io_variables[io.variable].is_output;
        require(is_output, "an input cannot be written")?;
        let reachable = self.reachable_words(io, pointer, words.len())?;
        let rate = match io.vertex {
            Some(_) => Rate::Invocation,
            None => Rate::Patch,
        };
        for target in &reachable {
            self.note_output(target, rate);
        }
        let offsets = pointer.offset_range.candidates();
        for (offset, targets) in offsets.zip(reachable.chunks(words.len().max(1))) {
            b.when(b.eq(pointer.offset, offset), || {
                for (target, &word) in targets.iter().zip(words) {
                    // Only a malformed interface can mix Booleans with numbers.
                    if target.scalar.is_bool() == self.scope.is_bool(word) {
                        let word = target.widen(b, word);
                        self.inputs.store_output(b, io.vertex, target.varying, word);
                    }
                }
            });
        }
        Ok(())
    }

    fn note_output(&mut self, word: &IoWord, rate: Rate) {
        self.note_distances(word);
        let interface = &mut self.interface;
        if let Some(builtin) = word.qualifiers.builtin
            && !interface.builtin_outputs.contains(&builtin)
        {
            interface.builtin_outputs.push(builtin);
        }
        if let Varying::Slot(slot) = word.varying {
            if rate == Rate::Patch {
                interface.patch_outputs.insert(slot);
            } else if !word.qualifiers.is_second_source {
                interface.outputs.insert(slot);
            }
        }
    }

    /// Each leaf of a private output that is ever written, with its words.
    fn written_output_leaves(&self) -> Vec<(LeafId, &[IoWord])> {
        // A vertex may be emitted before the store that comes later in a loop, so only the survey knows them all.
        let is_written = match self.pass {
            Pass::Survey => &self.storage.written_leaves,
            Pass::Emit(survey) => &survey.written_leaves,
        };
        let mut written = Vec::new();
        for output in &self.storage.private_outputs {
            let mut remaining = output.words.as_slice();
            for leaf in output.first_leaf.and_following(output.leaves) {
                let count = self.storage.leaves[leaf].ty.words as usize;
                let words = remaining.split_off(..count).unwrap_or_default();
                if is_written.get(leaf) == Some(&true) {
                    written.push((leaf, words));
                }
            }
        }
        written
    }

    /// Adds the private outputs to the interface, once the whole shader has been seen.
    pub(super) fn note_private_outputs(&mut self) {
        let leaves = self.written_output_leaves().into_iter();
        let written: Vec<IoWord> = leaves.flat_map(|(_, words)| words).copied().collect();
        for word in &written {
            self.note_output(word, Rate::Invocation);
        }
        if self.module.mode(ExecutionMode::Xfb).is_some() {
            for output in &self.storage.private_outputs {
                let captures = output.words.iter().filter_map(IoWord::capture);
                self.interface.captures.extend(captures);
            }
        }
    }

    /// What the private outputs hold at this point.
    pub fn outputs(&self) -> Outputs {
        let mut outputs = Outputs::default();
        if let Pass::Emit(survey) = self.pass
            && survey.interface.discards
        {
            outputs.discarded = Some(self.b.get(self.discarded));
        }
        for (leaf, targets) in self.written_output_leaves() {
            let words = self.load_leaf(leaf).unwrap_or_default();
            for (target, word) in targets.iter().zip(words) {
                add_output(&mut outputs, target, target.widen(self.b, word));
            }
        }
        outputs
    }

    pub(super) fn emit_vertex(&self, inst: Instruction<'_>) -> Result<()> {
        let stream = self.stream(inst)?;
        for output in &self.storage.private_outputs {
            let steps = output.leaves as usize + output.words.len();
            self.scope.charge(steps)?;
        }
        self.inputs.emit_vertex(self.b, stream, &self.outputs());
        Ok(())
    }

    pub(super) fn end_primitive(&self, inst: Instruction<'_>) -> Result<()> {
        self.inputs.end_primitive(self.b, self.stream(inst)?);
        Ok(())
    }

    /// The vertex stream that a geometry shader's instruction names, or else the first.
    fn stream(&self, inst: Instruction<'_>) -> Result<u32> {
        let stream = match inst.optional_id(stream_primitive::STREAM) {
            Some(id) => self.module.literal(id)?,
            None => 0,
        };
        let exists = stream < STREAMS as u32 && self.module.model == ExecutionModel::Geometry;
        require(exists, "there is no such stream")?;
        Ok(stream)
    }
}

/// The words of a built-in must be added in order.
fn add_output(outputs: &mut Outputs, target: &IoWord, word: Value) {
    match target.varying {
        Varying::Slot(slot) if target.qualifiers.is_second_source => {
            outputs.second_source.insert(slot, word);
        }
        Varying::Slot(slot) => {
            outputs.slots.insert(slot, word);
        }
        Varying::Builtin(builtin, index) => match outputs.builtins.last_mut() {
            Some((_, words)) if index > 0 => words.push(word),
            _ => outputs.builtins.push((builtin, vec![word])),
        },
    }
}
