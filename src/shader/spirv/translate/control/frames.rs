//! The stack of open IR constructs, and what is to be done when each ends.

use std::ops::Range;

use crate::ids::{Table, table, typed_id};
use crate::jit::{Label, Results, SubroutineId, Value, Var};
use crate::shader::spirv::parse::{BlockId, Position};
use crate::shader::spirv::translate::instructions::{Arguments, CallerState, Demands};
use crate::shader::spirv::translate::pointer::Pointer;
use crate::shader::spirv::translate::values::Activation;

typed_id! {
    /// A frame's depth in the stack.
    pub struct FrameId;
}

/// An open IR construct.
pub struct Frame {
    /// An `If` has none, as it cannot be left by a `Break`.
    pub label: Option<Label>,
    /// The block that lanes reach by running off the frame's end. A branch there from this frame needs no `Break`.
    pub falls_to: Option<BlockId>,
    pub then: Continuation,
    /// Only [`Frames::push_with_target`] sets it.
    target: Option<Target>,
}

impl Frame {
    pub fn new(label: Option<Label>, falls_to: Option<BlockId>, then: Continuation) -> Self {
        Self {
            label,
            falls_to,
            then,
            target: None,
        }
    }

    /// The frame's target, if some branch led there.
    pub fn reached_target(&self) -> Option<BlockId> {
        let target = self.target.as_ref()?;
        target.is_reached.then_some(target.block)
    }
}

/// The block that a branch reaches by leaving a frame.
struct Target {
    block: BlockId,
    /// The outer frame that had the same block as its target.
    shadowed: Option<FrameId>,
    is_reached: bool,
    /// To be set in the lanes that branch to the block.
    flag: Option<Var>,
}

/// What follows the end of a frame.
pub enum Continuation {
    /// The end of the frame around it.
    Nothing,
    /// The frame's target, if some branch led there.
    EnterTarget,
    /// As `EnterTarget`, for the frame of the loop with this header.
    ExitLoop {
        header: BlockId,
    },
    /// The second arm of an `If`, which starts with this edge.
    Else {
        from: BlockId,
        to: BlockId,
    },
    NextCase(Box<Switch>),
    /// The rest of the caller.
    Return,
}

/// A switch whose cases are being translated.
pub struct Switch {
    pub header: BlockId,
    pub merge: BlockId,
    /// Each falls through only into the next. A case's index here is its *number*.
    pub cases: Vec<Case>,
    /// The number of the case to translate next.
    pub next: usize,
    /// In a large switch, the number of the case that each lane's selector leads to.
    pub selected_number: Option<Value>,
    /// The numbers of the cases in each guard that is open, outermost first.
    pub open_guards: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
pub struct Case {
    pub block: BlockId,
    /// In a small switch, true in the lanes whose selector leads straight here.
    pub is_selected: Option<Value>,
    /// The case that it can fall through to.
    pub falls_to: Option<BlockId>,
    /// True in the lanes that fell out of the previous case, if that one can fall through.
    pub fell_in: Option<Var>,
}

/// A function whose body is being translated.
pub struct Call {
    /// The frame around its body.
    pub frame: FrameId,
    /// The entry point has none.
    pub site: Option<CallSite>,
    pub result: CallResult,
    pub caller: Activation,
    /// The words of private arrays that were in use before it.
    pub outer_array_words: usize,
    /// There is none if it is inlined.
    pub definition: Option<Box<Definition>>,
}

/// A subroutine whose body is being translated.
pub struct Definition {
    /// Those of the first call, which is made once the body has ended.
    pub arguments: Arguments,
    pub caller: CallerState,
    pub outer_floor: FrameId,
    /// The callee's copy of each variable that it is passed.
    pub copies: Vec<Pointer>,
    /// True in the lanes that have left the shader.
    pub has_ended: Var,
}

/// A function that has been translated for one signature.
pub struct Subroutine {
    pub id: SubroutineId,
    /// The function's value, then the variables that are copied out, and then whether the lane has ended, if it may.
    pub results: Results,
    pub value_words: usize,
    /// For each variable that is copied in, its length if it is copied out.
    pub copied_out: Vec<Option<usize>>,
    pub demands: Demands,
}

/// Where an `OpFunctionCall` lies.
#[derive(Clone, Copy)]
pub struct CallSite {
    pub block: BlockId,
    pub position: Position,
}

pub enum CallResult {
    /// No `OpReturnValue` has been met so far.
    None,
    /// The only return, at the function's end, has bound the call's ID to its value.
    Bound,
    /// Each return sets these, one for each word.
    InVars(Vec<Var>),
}

pub struct Frames {
    stack: Table<FrameId, Frame>,
    /// For each block, the innermost frame that has it as its target.
    by_target: Table<BlockId, Option<FrameId>>,
    /// The frame of the current subroutine. Not even a malformed module may branch to a frame outside it.
    pub floor: FrameId,
}

impl Frames {
    pub fn new(block_count: usize) -> Self {
        Self {
            stack: Table::new(),
            by_target: table![None; block_count],
            floor: FrameId(0),
        }
    }

    pub fn depth(&self) -> usize {
        self.stack.len()
    }

    pub fn is_innermost(&self, frame: FrameId) -> bool {
        self.stack.last_key() == Some(frame)
    }

    pub fn label(&self, frame: FrameId) -> Option<Label> {
        self.stack[frame].label
    }

    pub fn push(&mut self, frame: Frame) -> FrameId {
        self.stack.push_and_get_key(frame)
    }

    /// Until the frame is popped, a branch to `block` leaves it, and sets `flag`.
    pub fn push_with_target(&mut self, mut frame: Frame, block: BlockId, flag: Option<Var>) {
        frame.target = Some(Target {
            block,
            shadowed: self.by_target[block],
            is_reached: false,
            flag,
        });
        self.by_target[block] = Some(self.push(frame));
    }

    pub fn pop(&mut self) -> Option<Frame> {
        let frame = self.stack.pop()?;
        if let Some(target) = &frame.target {
            self.by_target[target.block] = target.shadowed;
        }
        Some(frame)
    }

    /// The frame that a branch to the block leaves.
    pub fn left_for(&self, block: BlockId) -> Option<FrameId> {
        self.by_target[block].filter(|&frame| frame >= self.floor)
    }

    /// Whether a branch to the block leaves some construct.
    pub fn is_exit(&self, block: BlockId) -> bool {
        self.left_for(block).is_some()
    }

    /// Whether lanes reach the block by running off the end of the innermost frame.
    pub fn falls_to(&self, block: BlockId) -> bool {
        let innermost = self.stack.last();
        innermost.is_some_and(|frame| frame.falls_to == Some(block))
    }

    /// Notes a branch to the frame's target, and gives the flag that such a branch must set.
    pub fn reach_target(&mut self, frame: FrameId) -> Option<Var> {
        let target = self.stack[frame].target.as_mut()?;
        target.is_reached = true;
        target.flag
    }
}
