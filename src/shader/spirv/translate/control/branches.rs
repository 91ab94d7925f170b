//! Edges, two-way selections and loops.

use spirv::Op;

use super::frames::{Continuation, Frame, FrameId};
use super::structurizer::{Step, Structurizer};
use crate::jit::Value;
use crate::shader::spirv::error::Result;
use crate::shader::spirv::parse::operand::{branch_conditional, merge};
use crate::shader::spirv::parse::{BlockId, Instruction};

/// Edges.
impl Structurizer<'_, '_> {
    /// Sends the active lanes along an edge.
    pub fn take_edge(&mut self, from: BlockId, to: BlockId) -> Result<Step> {
        self.set_phis(from, to)?;
        Ok(self.go_to(to))
    }

    /// Sends the active lanes to a block whose phis are set already.
    pub fn go_to(&mut self, block: BlockId) -> Step {
        if !self.b.is_reachable() {
            return Step::Close;
        }
        let Some(frame) = self.frames.left_for(block) else {
            return Step::Enter(block);
        };
        if let Some(flag) = self.frames.reach_target(frame) {
            self.b.set(flag, true);
        }
        if !self.frames.falls_to(block) {
            self.leave(frame);
        }
        Step::Close
    }

    /// The active lanes go to just after the end of the frame.
    pub fn leave(&self, frame: FrameId) {
        if let Some(label) = self.frames.label(frame) {
            self.b.leave(label);
        }
    }

    /// Opens an IR block that a branch to `target` leaves.
    fn open_block_before(&mut self, target: BlockId, then: Continuation) {
        let frame = Frame::new(Some(self.b.begin_block()), Some(target), then);
        self.frames.push_with_target(frame, target, None);
    }

    pub fn open_if(&mut self, condition: Value, falls_to: Option<BlockId>, then: Continuation) {
        self.b.begin_if(condition);
        self.frames.push(Frame::new(None, falls_to, then));
    }
}

/// Selections.
impl Structurizer<'_, '_> {
    /// If the block heads a selection, opens the IR block that its merge block follows, and gives that merge block.
    pub fn open_selection(&mut self, header: BlockId) -> Result<Option<BlockId>> {
        let Some(inst) = self.merge_instruction(header, Op::SelectionMerge)? else {
            return Ok(None);
        };
        let merge = self.module.block(inst.id(merge::MERGE_BLOCK)?)?;
        self.open_block_before(merge, Continuation::EnterTarget);
        Ok(Some(merge))
    }

    pub fn conditional_branch(&mut self, from: BlockId, inst: Instruction<'_>) -> Result<Step> {
        let scope = &self.translator.scope;
        let condition = scope.condition(inst.id(branch_conditional::CONDITION)?)?;
        let target = |operand| self.module.block(inst.id(operand)?);
        let yes = target(branch_conditional::TRUE_LABEL)?;
        let no = target(branch_conditional::FALSE_LABEL)?;
        let merge = self.open_selection(from)?;
        if yes == no {
            return self.take_edge(from, yes);
        }
        if merge.is_none() {
            // Where one side only leaves, the other goes on at the same depth. If both leave, the one that needs no
            // `Break` comes last.
            let yes_leaves = self.frames.is_exit(yes);
            let no_leaves = self.frames.is_exit(no);
            if no_leaves && (!yes_leaves || self.frames.falls_to(yes)) {
                self.exit_if(self.b.not(condition), from, no)?;
                return self.take_edge(from, yes);
            }
            if yes_leaves {
                self.exit_if(condition, from, yes)?;
                return self.take_edge(from, no);
            }
        }
        self.open_if(condition, merge, Continuation::Else { from, to: no });
        self.take_edge(from, yes)
    }

    /// Sends the lanes in which the condition holds along an edge that leaves some construct.
    fn exit_if(&mut self, condition: Value, from: BlockId, exit: BlockId) -> Result<()> {
        self.open_if(condition, None, Continuation::Nothing);
        self.take_edge(from, exit)?;
        self.close()?;
        Ok(())
    }
}

/// Loops.
impl Structurizer<'_, '_> {
    /// Opens a frame for each way out of an iteration: to the merge block, back to the header, and to the continue
    /// target.
    pub fn open_loop(&mut self, header: BlockId, loop_merge: Instruction<'_>) -> Result<()> {
        let merge = loop_merge.id(merge::MERGE_BLOCK)?;
        let continue_target = loop_merge.id(merge::CONTINUE_TARGET)?;
        let merge = self.module.block(merge)?;
        let continue_target = self.module.block(continue_target)?;

        let label = self.b.begin_loop();
        let frame = Frame::new(Some(label), None, Continuation::ExitLoop { header });
        self.frames.push_with_target(frame, merge, None);
        self.translator.loop_depth += 1;
        // A shader may loop for ever, so each iteration checks whether it has been cancelled.
        self.b.poll(self.translator.resources.cancel);
        // Running off the end of an IR loop repeats it, so nothing follows this block.
        self.open_block_before(header, Continuation::Nothing);
        if continue_target != header {
            self.open_block_before(continue_target, Continuation::EnterTarget);
        }
        Ok(())
    }

    /// Goes on after a loop's end. `merge` is `None` if nothing branches there.
    pub fn exit_loop(&mut self, header: BlockId, merge: Option<BlockId>) -> Step {
        self.phi_vars.remove(&header);
        self.translator.loop_depth -= 1;
        match merge {
            Some(block) => self.go_to(block),
            None => Step::Close,
        }
    }
}
