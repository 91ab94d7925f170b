//! Finds the functions and blocks of a module, and the variables that only ever hold one constant.

use rustc_hash::FxHashMap;
use spirv::{GlslStd450Op, Op};

use super::error::{Result, fail, require};
use super::instruction::{Id, Instruction};
use super::module::{Definition, Module};

/// Indexes [`Functions::blocks`].
pub type BlockIndex = usize;

#[derive(Clone, Copy)]
pub struct Block {
    pub label: Id,
    /// The position of the instruction after the label.
    pub start: usize,
    /// The position of its last instruction.
    pub terminator: usize,
    /// The position of its `OpSelectionMerge` or `OpLoopMerge`.
    pub merge: Option<usize>,
    pub has_phis: bool,
}

#[derive(Clone, Copy)]
pub struct Function {
    /// The position of the instruction after `OpFunction`.
    pub parameters: usize,
    pub entry: BlockIndex,
}

/// What is written to a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Contents {
    Only(Id),
    Anything,
}

#[derive(Default)]
pub struct Functions {
    list: Vec<Function>,
    pub blocks: Vec<Block>,
    /// For each pointer to an array or into one, the variable that it comes from.
    roots: FxHashMap<Id, Id>,
    contents: FxHashMap<Id, Contents>,
}

impl Functions {
    fn note_write(&mut self, pointer: Id, value: Option<Id>) {
        let root = self.roots.get(&pointer).copied();
        let new = value
            .filter(|_| root.is_none())
            .map_or(Contents::Anything, Contents::Only);
        let known = self.contents.entry(root.unwrap_or(pointer)).or_insert(new);
        if *known != new {
            *known = Contents::Anything;
        }
    }

    fn note_uses(&mut self, inst: Instruction<'_>) {
        const MODF: u32 = GlslStd450Op::Modf as u32;
        const FREXP: u32 = GlslStd450Op::Frexp as u32;
        match (inst.op, inst.operands) {
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, &[_, id, base, ..]) => {
                self.roots
                    .insert(id, self.roots.get(&base).copied().unwrap_or(base));
            }
            (Op::Store, &[pointer, value, ..]) => self.note_write(pointer, Some(value)),
            (Op::CopyMemory, &[pointer, ..])
            | (Op::ExtInst, &[_, _, _, MODF | FREXP, _, pointer]) => {
                self.note_write(pointer, None);
            }
            (Op::FunctionCall, [_, _, _, arguments @ ..]) => {
                arguments.iter().for_each(|&id| self.note_write(id, None))
            }
            _ => {}
        }
    }

    /// The one value that a variable is given, if it is never changed in any other way.
    pub fn only_value(&self, variable: Id, initializer: Option<Id>) -> Option<Id> {
        match (self.contents.get(&variable), initializer) {
            (None, Some(value)) | (Some(&Contents::Only(value)), None) => Some(value),
            _ => None,
        }
    }
}

fn ends_block(op: Op) -> bool {
    matches!(
        op,
        Op::Branch | Op::BranchConditional | Op::Switch | Op::Return | Op::ReturnValue
    ) || matches!(op, Op::Kill | Op::TerminateInvocation | Op::Unreachable)
}

impl Module {
    /// Gives the position after the function's end.
    pub(super) fn read_function(
        &mut self,
        words: &[u32],
        header: Instruction<'_>,
    ) -> Result<usize> {
        let function = Function {
            parameters: header.end(),
            entry: self.functions.blocks.len(),
        };
        let (mut inst, mut open) = (header, None);
        loop {
            self.scan(inst, function, &mut open)
                .map_err(|cause| inst.blame(cause))?;
            if inst.op == Op::FunctionEnd {
                return Ok(inst.end());
            }
            inst = Instruction::at(words, inst.end())?;
        }
    }

    fn scan(
        &mut self,
        inst: Instruction<'_>,
        function: Function,
        open: &mut Option<Block>,
    ) -> Result<()> {
        match (inst.op, open.as_mut()) {
            (Op::Function, _) => {
                require(
                    inst.end() == function.parameters,
                    "the previous function has no end",
                )?;
                self.define(
                    inst.word(1)?,
                    Definition::Function(self.functions.list.len() as u32),
                )?;
                self.functions.list.push(function);
            }
            (Op::Label, None) => {
                let label = inst.word(0)?;
                self.define(label, Definition::Block(self.functions.blocks.len() as u32))?;
                *open = Some(Block {
                    label,
                    start: inst.end(),
                    terminator: 0,
                    merge: None,
                    has_phis: false,
                });
            }
            (Op::FunctionEnd, None) => require(
                function.entry < self.functions.blocks.len(),
                "there is no body",
            )?,
            (Op::Label | Op::FunctionEnd, Some(_)) => return fail("the previous block has no end"),
            (Op::Phi, Some(block)) => block.has_phis = true,
            (Op::SelectionMerge | Op::LoopMerge, Some(block)) => block.merge = Some(inst.position),
            (op, Some(block)) if ends_block(op) => {
                block.terminator = inst.position;
                self.functions.blocks.extend(open.take());
            }
            _ => self.functions.note_uses(inst),
        }
        Ok(())
    }

    pub fn function(&self, id: Id) -> Result<Function> {
        match self.definition(id) {
            Definition::Function(index) => Ok(self.functions.list[index as usize]),
            _ => fail(format_args!("%{id} is not a function")),
        }
    }

    pub fn block(&self, label: Id) -> Result<BlockIndex> {
        match self.definition(label) {
            Definition::Block(index) => Ok(index as usize),
            _ => fail(format_args!("%{label} is not a label")),
        }
    }
}
