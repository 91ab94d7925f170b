//! The arguments of a call that is not inlined. `control/subroutines` says how each kind is passed.

use std::ops::Range;

use super::translator::Translator;
use crate::jit::Value;
use crate::shader::spirv::error::Result;
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::operand::function_call;
use crate::shader::spirv::parse::{BlockId, Id, Instruction, Position, TypeKind, WORD_BYTES};
use crate::shader::spirv::translate::pass::Pass;
use crate::shader::spirv::translate::pointer::{Base, Handle, LeafId, Pointer};
use crate::shader::spirv::translate::values::{Meaning, Words};

/// In a signature, it stands for each value that is not a literal, and so is passed as a word.
const PASSED: Value = Value(u32::MAX);

/// A larger variable is passed by reference, so its callee has a subroutine for each such variable.
const MAX_COPIED_WORDS: u32 = 256;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Parameter {
    Data {
        ty: Id,
    },
    /// A function's variable, of which the callee gets a copy. `ty` is the pointer's own type.
    Copied {
        ty: Id,
        pointee: Id,
    },
    Pointer {
        ty: Id,
        pointer: Pointer,
    },
    Handle(Handle),
}

/// All that a subroutine's code depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The function's first block.
    entry: BlockId,
    parameters: Vec<Parameter>,
}

/// The caller's side of one call.
pub struct Arguments {
    pub signature: Signature,
    pub words: Vec<Value>,
    /// The variables that are copied.
    pub variables: Vec<Pointer>,
    /// How many parts of pointers and handles have been met.
    parts: u32,
}

/// The caller's side.
impl Translator<'_> {
    /// Gives `None` if only inlining can make the call.
    pub fn pass_arguments(
        &mut self,
        call: Instruction<'_>,
        entry: BlockId,
    ) -> Result<Option<Arguments>> {
        let mut meanings = Vec::new();
        for id in call.ids_from(function_call::ARGUMENTS) {
            meanings.push(self.scope.meaning(id)?);
        }
        let result = self.module.result_type(call)?;
        let is_logical_pointer =
            matches!(result.kind, TypeKind::Pointer(_)) && result.scalar.is_none();
        let is_handle = matches!(result.kind, TypeKind::Image(_) | TypeKind::Sampler);
        if is_logical_pointer || is_handle || self.has_aliased_variables(&meanings)? {
            return Ok(None);
        }
        let mut arguments = Arguments {
            signature: Signature {
                entry,
                parameters: Vec::new(),
            },
            words: Vec::new(),
            variables: Vec::new(),
            parts: 0,
        };
        for meaning in meanings {
            let parameter = self.pass_argument(call.position, meaning, &mut arguments)?;
            arguments.signature.parameters.push(parameter);
        }
        Ok(Some(arguments))
    }

    fn pass_argument(
        &mut self,
        call: Position,
        meaning: Meaning<'_>,
        arguments: &mut Arguments,
    ) -> Result<Parameter> {
        match meaning {
            Meaning::Data(data) => {
                arguments.words.extend(data.words);
                Ok(Parameter::Data { ty: data.ty.id })
            }
            Meaning::Pointer { ty, mut pointer } => {
                if let Some(leaves) = self.function_leaves(pointer)? {
                    let pointee = pointer.pointee;
                    if self.module.ty(pointee)?.words <= MAX_COPIED_WORDS {
                        arguments.words.extend(self.load(pointer)?);
                        arguments.variables.push(pointer);
                        return Ok(Parameter::Copied { ty, pointee });
                    }
                    self.lend(leaves)?;
                }
                pointer.replace_values(&mut |part| self.pass_part(call, part, arguments));
                Ok(Parameter::Pointer { ty, pointer })
            }
            Meaning::Handle(mut handle) => {
                handle.replace_values(&mut |part| self.pass_part(call, part, arguments));
                Ok(Parameter::Handle(handle))
            }
        }
    }

    /// Passes one part of a pointer or a handle unless it is a literal, and gives what stands for it in the signature.
    fn pass_part(&mut self, call: Position, part: Value, arguments: &mut Arguments) -> Value {
        let key = (call, arguments.parts);
        arguments.parts += 1;
        let was_passed =
            matches!(self.pass, Pass::Emit(survey) if survey.passed_parts.contains(&key));
        if self.b.is_literal(part) && !was_passed {
            return part;
        }
        self.passed_parts.insert(key);
        arguments.words.push(part);
        PASSED
    }

    /// Counts leaves that a subroutine reaches by reference, since each keeps memory of its own.
    fn lend(&mut self, leaves: Range<LeafId>) -> Result<()> {
        let storage = &mut self.storage;
        let count = leaves.end.0 - leaves.start.0;
        self.scope.charge(count as usize)?;
        for leaf in leaves.start.and_following(count) {
            if storage.lent_leaves.insert(leaf) {
                storage.lent_words += storage.leaves[leaf].ty.words as usize;
            }
        }
        Limit::PRIVATE_BYTES.check(storage.lent_words * WORD_BYTES as usize)
    }

    /// The leaves that a pointer leads into, if they are those of a function's variable.
    fn function_leaves(&self, pointer: Pointer) -> Result<Option<Range<LeafId>>> {
        let leaves = match pointer.base {
            Base::Leaves(first) => first..first.plus(self.module.ty(pointer.pointee)?.leaves),
            Base::InLeaf(leaf) => leaf..leaf.plus(1),
            _ => return Ok(None),
        };
        let is_global = self.storage.written_leaves.get(leaves.start).is_some();
        Ok((!is_global).then_some(leaves))
    }

    /// Whether two arguments lead into the same variable, so that copies of it would not see each other's stores.
    fn has_aliased_variables(&self, meanings: &[Meaning<'_>]) -> Result<bool> {
        let mut ranges = Vec::new();
        for meaning in meanings {
            if let &Meaning::Pointer { pointer, .. } = meaning {
                ranges.extend(self.function_leaves(pointer)?);
            }
        }
        ranges.sort_by_key(|range| range.start);
        Ok(ranges.windows(2).any(|pair| pair[1].start < pair[0].end))
    }
}

/// The callee's side.
impl Translator<'_> {
    /// Binds the parameters to a subroutine's arguments, and gives the callee's copy of each variable.
    pub fn bind_arguments(
        &mut self,
        signature: &Signature,
        parameters: &[Id],
        words: &[Value],
    ) -> Result<Vec<Pointer>> {
        let mut words = words.iter().copied();
        let mut copies = Vec::new();
        for (&id, parameter) in parameters.iter().zip(&signature.parameters) {
            let mut receive = |value| match value {
                PASSED => words.next().expect("each passed value has a word"),
                literal => literal,
            };
            match *parameter {
                Parameter::Data { ty } => {
                    let ty = self.module.ty(ty)?;
                    let own: Words = words.by_ref().take(ty.words as usize).collect();
                    self.scope.define(id, ty, &own)?;
                }
                Parameter::Copied { ty, pointee } => {
                    let pointee = self.module.ty(pointee)?;
                    let own: Words = words.by_ref().take(pointee.words as usize).collect();
                    let copy = self.allocate_copy(pointee, &own)?;
                    self.scope.define_pointer(id, ty, copy)?;
                    copies.push(copy);
                }
                Parameter::Pointer { ty, mut pointer } => {
                    pointer.replace_values(&mut receive);
                    self.scope.define_pointer(id, ty, pointer)?;
                }
                Parameter::Handle(mut handle) => {
                    handle.replace_values(&mut receive);
                    self.scope.define_handle(id, handle)?;
                }
            }
        }
        Ok(copies)
    }

    /// What one of the callee's copies holds, if anything was stored to it.
    pub fn contents_if_changed(&mut self, copy: Pointer) -> Result<Option<Words>> {
        let leaves = self.function_leaves(copy)?.unwrap_or_default();
        if self.storage.leaves[leaves]
            .iter()
            .any(|leaf| leaf.is_changed)
        {
            Ok(Some(self.load(copy)?))
        } else {
            Ok(None)
        }
    }
}
