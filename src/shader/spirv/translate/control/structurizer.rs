//! The walk's state, and its three steps.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use spirv::Op;

use super::frames::{Call, Continuation, Frame, Frames, Subroutine};
use crate::jit::{Builder, Var};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::operand::{branch, return_value};
use crate::shader::spirv::parse::{BlockId, Id, Instruction, Module, Position};
use crate::shader::spirv::translate::instructions::{Signature, Translator};

/// What the walk does next.
pub enum Step {
    Enter(BlockId),
    /// Translates a block's instructions, from this position on.
    Translate(BlockId, Position),
    /// The current path has ended, so the innermost frame moves on.
    Close,
}

pub struct Structurizer<'t, 'a> {
    pub translator: &'t mut Translator<'a>,
    pub module: &'a Module,
    pub b: &'a Builder,
    pub frames: Frames,
    /// The functions that are being translated, from the entry point to the current one.
    pub calls: Vec<Call>,
    pub subroutines: FxHashMap<Signature, Rc<Subroutine>>,
    /// For each block that some edge has reached, a variable for each word of its phis.
    pub phi_vars: FxHashMap<BlockId, Vec<Var>>,
    /// For each phi with many predecessors that some edge has reached, the value for each of their labels.
    pub phi_indices: FxHashMap<Position, FxHashMap<Id, Id>>,
}

/// Translates the entry point's function, and all that it calls.
pub fn structurize(translator: &mut Translator<'_>) -> Result<()> {
    let mut structurizer = Structurizer {
        module: translator.module,
        b: translator.b,
        frames: Frames::new(translator.module.blocks.len()),
        calls: Vec::new(),
        subroutines: FxHashMap::default(),
        phi_vars: FxHashMap::default(),
        phi_indices: FxHashMap::default(),
        translator,
    };
    let result = structurizer.walk();
    structurizer.abandon_open_frames();
    result
}

impl<'a> Structurizer<'_, 'a> {
    fn walk(&mut self) -> Result<()> {
        let mut step = self.call_entry_point()?;
        while self.frames.depth() > 0 {
            step = match step {
                Step::Enter(block) => self.enter(block)?,
                Step::Translate(block, position) => self.translate_block(block, position)?,
                Step::Close => self.close()?,
            };
        }
        Ok(())
    }

    /// After an error the builder must still be left with nothing open.
    fn abandon_open_frames(&mut self) {
        while let Some(frame) = self.frames.pop() {
            self.b.end();
            if let Continuation::Return = frame.then
                && self
                    .calls
                    .pop()
                    .is_some_and(|call| call.definition.is_some())
            {
                self.b.end_subroutine();
            }
        }
    }

    /// Decodes an instruction, and counts the work of handling it.
    pub fn fetch(&self, position: Position) -> Result<Instruction<'a>> {
        let inst = Instruction::at(&self.module.words, position)?;
        let scope = &self.translator.scope;
        scope
            .charge(1 + inst.operands.len())
            .map_err(|cause| inst.blame(cause))?;
        Ok(inst)
    }

    /// The block's merge instruction, if it has one with this opcode.
    pub fn merge_instruction(&self, block: BlockId, op: Op) -> Result<Option<Instruction<'a>>> {
        let Some(position) = self.module.blocks[block].merge else {
            return Ok(None);
        };
        let merge = self.fetch(position)?;
        Ok((merge.op == op).then_some(merge))
    }

    fn enter(&mut self, block: BlockId) -> Result<Step> {
        let loop_merge = self.merge_instruction(block, Op::LoopMerge)?;
        if let Some(inst) = loop_merge {
            self.open_loop(block, inst)
                .map_err(|cause| inst.blame(cause))?;
        }
        if self.module.blocks[block].has_phis {
            self.define_phis(block)?;
            // A loop header keeps its variables for the back edge, until the loop is closed.
            if loop_merge.is_none() {
                self.phi_vars.remove(&block);
            }
        }
        Ok(Step::Translate(block, self.module.blocks[block].start))
    }

    fn translate_block(&mut self, block: BlockId, mut position: Position) -> Result<Step> {
        loop {
            let inst = self.fetch(position)?;
            let step = self
                .translate_instruction(block, inst)
                .map_err(|cause| inst.blame(cause))?;
            if let Some(step) = step {
                return Ok(step);
            }
            position = inst.end();
        }
    }

    /// Gives the next step, unless that is the next instruction.
    fn translate_instruction(
        &mut self,
        block: BlockId,
        inst: Instruction<'a>,
    ) -> Result<Option<Step>> {
        let step = if inst.position == self.module.blocks[block].terminator {
            Some(self.terminate(block, inst)?)
        } else if inst.op == Op::FunctionCall {
            Some(self.call(block, inst)?)
        } else {
            self.translator.translate(inst)?;
            None
        };
        self.translator.measure_new_code()?;
        Limit::NESTING.check(self.frames.depth())?;
        Ok(step)
    }

    fn terminate(&mut self, block: BlockId, inst: Instruction<'a>) -> Result<Step> {
        match inst.op {
            Op::Branch => {
                let target = self.module.block(inst.id(branch::TARGET)?)?;
                self.take_edge(block, target)
            }
            Op::BranchConditional => self.conditional_branch(block, inst),
            Op::Switch => self.switch(block, inst),
            Op::Kill | Op::TerminateInvocation => {
                self.translator.kill();
                Ok(Step::Close)
            }
            Op::ReturnValue => {
                self.set_result(inst.id(return_value::VALUE)?)?;
                Ok(self.leave_function())
            }
            // `OpReturn` and `OpUnreachable`.
            _ => Ok(self.leave_function()),
        }
    }

    /// Ends the innermost frame, or the first arm of it.
    pub fn close(&mut self) -> Result<Step> {
        let Some(frame) = self.frames.pop() else {
            return Ok(Step::Close);
        };
        if let Continuation::Else { from, to } = frame.then {
            self.b.begin_else();
            let second_arm = Frame::new(None, frame.falls_to, Continuation::Nothing);
            self.frames.push(second_arm);
            return self.take_edge(from, to);
        }
        self.b.end();
        let target = frame.reached_target();
        match frame.then {
            Continuation::Nothing | Continuation::Else { .. } => Ok(Step::Close),
            Continuation::EnterTarget => match target {
                Some(block) => Ok(self.go_to(block)),
                // No lane gets here, but the builder cannot know that when every case of a switch leaves.
                None => Ok(self.leave_function()),
            },
            Continuation::ExitLoop { header } => Ok(self.exit_loop(header, target)),
            Continuation::NextCase(switch) => self.next_case(switch),
            Continuation::Return => self.finish_call(),
        }
    }
}
