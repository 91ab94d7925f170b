//! Finds the variables that only ever hold one value.
//!
//! glslang turns `const float weights[] = {…}` into a local variable and a store of the whole constant. Knowing that
//! nothing else writes to it lets the translator keep one read-only table, in place of a copy in each invocation.
//! The analysis ignores control flow: a read before the store is undefined, so it may as well see the value.

use rustc_hash::FxHashMap;
use spirv::{GlslStd450Op, Op};

use super::instruction::{Id, Instruction};
use super::operand::function_call;

/// What is written to a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Contents {
    /// Every write stores this value to the whole variable.
    Only(Id),
    Anything,
}

#[derive(Default)]
pub struct Stores {
    /// For each pointer that is derived from another, the variable that it comes from.
    roots: FxHashMap<Id, Id>,
    /// A variable that is never written has no entry.
    contents: FxHashMap<Id, Contents>,
}

impl Stores {
    /// The one value that a variable is given, if it is never changed in any other way.
    pub fn only_value(&self, variable: Id, initializer: Option<Id>) -> Option<Id> {
        match self.contents.get(&variable) {
            None => initializer,
            Some(&Contents::Only(value)) if initializer.is_none() => Some(value),
            Some(_) => None,
        }
    }

    /// Takes note of an instruction in a function. One that lacks operands is left for the translator to refuse.
    pub(super) fn note(&mut self, inst: Instruction<'_>) {
        const MODF: u32 = GlslStd450Op::Modf as u32;
        const FREXP: u32 = GlslStd450Op::Frexp as u32;
        match inst.op {
            Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject => {
                if let &[_type, result, base, ..] = inst.operands {
                    self.roots.insert(Id(result), self.root(Id(base)));
                }
            }
            Op::Store => {
                if let &[pointer, value, ..] = inst.operands {
                    self.note_store(Id(pointer), Id(value));
                }
            }
            Op::CopyMemory => {
                if let &[target, ..] = inst.operands {
                    self.note_unknown_write(Id(target));
                }
            }
            Op::ExtInst => {
                if let &[_type, _result, _set, MODF | FREXP, _x, pointer] = inst.operands {
                    self.note_unknown_write(Id(pointer));
                }
            }
            Op::FunctionCall => {
                for argument in inst.ids_from(function_call::ARGUMENTS) {
                    self.note_unknown_write(argument);
                }
            }
            _ => {}
        }
    }

    fn root(&self, pointer: Id) -> Id {
        self.roots.get(&pointer).copied().unwrap_or(pointer)
    }

    fn note_store(&mut self, pointer: Id, value: Id) {
        if self.roots.contains_key(&pointer) {
            // It may write only a part.
            self.note_unknown_write(pointer);
            return;
        }
        let stored = Contents::Only(value);
        let contents = self.contents.entry(pointer).or_insert(stored);
        if *contents != stored {
            *contents = Contents::Anything;
        }
    }

    fn note_unknown_write(&mut self, pointer: Id) {
        self.contents.insert(self.root(pointer), Contents::Anything);
    }
}
