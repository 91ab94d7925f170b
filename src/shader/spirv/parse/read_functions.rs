//! Finds the blocks of a function. What they hold is checked only when the translator reaches them.

use spirv::Op;

use super::functions::{Block, Function};
use super::instruction::{Instruction, Position};
use super::module::Definition;
use super::operand::label;
use super::reader::Reader;
use crate::shader::spirv::error::{Result, require};

impl Reader<'_> {
    /// Reads from an `OpFunction` to its `OpFunctionEnd`, and gives the position after that.
    pub fn read_function(&mut self, header: Instruction<'_>) -> Result<Position> {
        let function = self
            .define_function(header)
            .map_err(|cause| header.blame(cause))?;
        self.call_graph.note(header);
        let mut open_block = None;
        let mut inst = header;
        while inst.op != Op::FunctionEnd {
            inst = Instruction::at(self.source.words, inst.end())?;
            self.read_in_function(inst, function, &mut open_block)
                .map_err(|cause| inst.blame(cause))?;
            self.call_graph.note(inst);
        }
        Ok(inst.end())
    }

    fn define_function(&mut self, header: Instruction<'_>) -> Result<Function> {
        let module = &mut self.module;
        let function = Function {
            parameters: header.end(),
            entry: module.blocks.next_key(),
        };
        let definition = Definition::Function(module.functions.next_key());
        module.define(header.result()?, definition)?;
        module.functions.push(function);
        Ok(function)
    }

    /// `open_block` is the block whose label has been read, but not yet its terminator.
    fn read_in_function(
        &mut self,
        inst: Instruction<'_>,
        function: Function,
        open_block: &mut Option<Block>,
    ) -> Result<()> {
        let module = &mut self.module;
        require(inst.op != Op::Function, "the previous function has no end")?;
        if matches!(inst.op, Op::Label | Op::FunctionEnd) {
            require(open_block.is_none(), "the previous block has no end")?;
        }
        match (inst.op, open_block.as_mut()) {
            (Op::Label, _) => {
                let label = inst.id(label::RESULT)?;
                module.define(label, Definition::Block(module.blocks.next_key()))?;
                *open_block = Some(Block {
                    label,
                    start: inst.end(),
                    terminator: 0,
                    merge: None,
                    has_phis: false,
                });
            }
            (Op::FunctionEnd, _) => {
                let has_body = module.blocks.get(function.entry).is_some();
                require(has_body, "there is no body")?;
            }
            (Op::Phi, Some(block)) => block.has_phis = true,
            (Op::SelectionMerge | Op::LoopMerge, Some(block)) => block.merge = Some(inst.position),
            (op, Some(block)) if is_terminator(op) => {
                block.terminator = inst.position;
                module.blocks.push(*block);
                *open_block = None;
            }
            _ => module.stores.note(inst),
        }
        Ok(())
    }
}

fn is_terminator(op: Op) -> bool {
    matches!(
        op,
        Op::Branch
            | Op::BranchConditional
            | Op::Switch
            | Op::Return
            | Op::ReturnValue
            | Op::Kill
            | Op::TerminateInvocation
            | Op::Unreachable
    )
}
