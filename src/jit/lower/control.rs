//! Lowers control flow: uniform branches stay branches, and lanes that part ways become masks.
//!
//! Each member keeps its running lanes in a variable, `active`. Both arms of a divergent `If` run, one after the
//! other, each under its own mask. An arm is skipped if its mask is empty, unless it is so cheap that it is
//! *flattened*: run without the test. Compare Karrenberg and Hack, "Whole-function vectorization".
//!
//! Here `%x` is varying, and `%offset` is four times the lane's index:
//!
//! ```text
//! ; Before                                               ; After
//! %c = SLt %x, 10                                        %c = SLt %x, 10
//! If %c                                                  %any = Any %c
//!   Store(Word, 1, Mutable, Raw) %p, %offset, 0, %x      If %any
//! Else                                                     WriteVector(0) %p, %c, %x
//! End                                                    Else
//!                                                        End
//!
//! ; Before                    ; After: both arms are flattened
//! If %c                       %square = Mul %x, %x
//!   %square = Mul %x, %x      %y = Select %c, %square, %x
//!   Set y, %square
//! Else
//!   Set y, %x
//! End
//! %y = Get y
//! ```
//!
//! # The walk
//!
//! There is one walk, with a [`Frame`] for each open construct.
//!
//! 1. On entering a divergent construct, the active lanes are saved as `entered`, and `arrived` is cleared.
//! 2. Lanes that reach its end, or break to it, are added to `arrived` and wait there.
//! 3. Whenever no lane is left running, control jumps to the end of the innermost divergent construct, or of its arm.
//! 4. After its end, the lanes that entered go on. If some may have left for an outer label, those that arrived do.
//!
//! In joint code the members of a gang take turns. A *turn* is lowered like an arm of a divergent `If`, so that a
//! member with no active lane skips it.
//!
//! # Invariants
//!
//! - Code that is not flattened has an active lane. Where members are interleaved, it may be another member's.
//! - Flattened code has no loop and no effect, and reads constant memory only.

use std::ops::Range;

use smallvec::SmallVec;

use super::context::Context;
use super::machine::any_lane;
use super::value::{Execution, Member};
use crate::jit::analysis::gang::{Gang, Schedule};
use crate::jit::analysis::order::{FIRST, after, non_literals, positions};
use crate::jit::builder::Label;
use crate::jit::ir::{Binary, Inst, MAX_MEMBERS, Memory, Op, Unary, Value, Var};
use crate::jit::rewrite::undef;

/// An arm that costs no more than this is flattened. A simple instruction costs 1.
const MAX_FLATTENED_COST: u32 = 24;
/// A float division, a square root or an access to an array.
const SLOW_OPERATION_COST: u32 = 6;
const INTEGER_DIVISION_COST: u32 = 16;

pub fn lower_function(cx: Context<'_>) {
    let mut walk = Walk::new(cx);
    let function_end = cx.function.insts.next_key();
    let mut at = FIRST;
    while at < function_end {
        if let Some(gang) = cx.gang
            && gang.schedule_at(cx.nesting, at) == Schedule::Joint
        {
            at = walk.take_turns(gang, at);
        }
        if at < function_end {
            walk.lower(at);
        }
        at = after(at);
    }
}

/// One entry for each running member, in order.
type PerMember<T> = SmallVec<[T; MAX_MEMBERS]>;

/// What a divergent construct keeps for one member.
#[derive(Clone, Copy)]
struct Masks {
    entered: Value,
    arrived: Var,
}

/// An open construct, or a member's turn.
#[derive(Default)]
struct Frame {
    /// `None` for a turn.
    opener: Option<Value>,
    /// Where a jump to the end of the construct, or of its current arm, goes. A uniform `If` has none.
    label: Option<Label>,
    /// By member. All are `None` unless the construct is divergent.
    masks: [Option<Masks>; MAX_MEMBERS],
    /// Whether a `Break` inside it has named an outer construct.
    loses_lanes: bool,
    /// Whether the current arm runs even with no active lane.
    flattened: bool,
    /// If the construct has `active` variables of its own, those from outside.
    outer_active: PerMember<Var>,
}

impl Frame {
    fn is_divergent(&self) -> bool {
        self.masks.iter().any(Option::is_some)
    }
}

/// What stands before code that may have no active lane.
#[derive(Clone, Copy, PartialEq)]
enum Guard {
    /// Nothing: the code is flattened.
    None,
    /// A test for active lanes. Code that is `cold` is rarely run.
    AnyActive { cold: bool },
}

struct Walk<'a> {
    cx: Context<'a>,
    members: Vec<Member<'a>>,
    /// The members that run the current instruction: all, or one.
    running: Range<usize>,
    /// Outermost first.
    frames: Vec<Frame>,
}

/// Instructions, and the members that run them.
impl<'a> Walk<'a> {
    fn new(cx: Context<'a>) -> Self {
        let all = 0..cx.member_count();
        Self {
            cx,
            members: all.clone().map(|index| Member::new(cx, index)).collect(),
            running: all,
            frames: Vec::new(),
        }
    }

    fn running(&self) -> &[Member<'a>] {
        &self.members[self.running.clone()]
    }

    fn running_mut(&mut self) -> &mut [Member<'a>] {
        &mut self.members[self.running.clone()]
    }

    fn lower(&mut self, value: Value) {
        let inst = self.cx.function.inst(value);
        match inst.op {
            Op::Block => self.open_block(value),
            Op::Loop => self.open_loop(value),
            Op::If { cold } => self.open_branch(value, inst.args[0], cold),
            Op::Else => self.begin_second_arm(value),
            Op::End => {
                let frame = self.close();
                if frame.is_divergent() && frame.loses_lanes {
                    self.skip_ahead_if_idle();
                }
            }
            Op::Break(label) => self.jump(label),
            _ => self.lower_operation(value, inst),
        }
    }

    fn lower_operation(&mut self, value: Value, inst: &Inst) {
        let is_shared = self.cx.is_shared(value);
        if let [member] = self.running_mut() {
            // What is shared was lowered before the turns began.
            if !is_shared {
                member.lower(value, inst, Execution::Alone);
            }
        } else if is_shared {
            let result = self.members[0].lower(value, inst, Execution::Shared);
            for member in &mut self.members[1..] {
                member.bind(value, result);
            }
        } else {
            for member in &mut self.members {
                member.lower(value, inst, Execution::Interleaved);
            }
        }
    }

    /// Lowers the joint code from `start`: first what is shared, and then the rest for each member in turn.
    ///
    /// It gives the position where the turns end: the next control flow that the members run together.
    fn take_turns(&mut self, gang: &Gang, start: Value) -> Value {
        let mut end = start;
        let mut needs_turns = false;
        while let Some(inst) = self.cx.function.insts.get(end) {
            match inst.op {
                op if op.opens() && gang.schedule_inside(end) == Schedule::Serial => {
                    needs_turns = true;
                    end = self.cx.nesting.end(end);
                }
                Op::Block | Op::Loop | Op::If { .. } | Op::Else | Op::End | Op::Break(_) => break,
                _ if gang.is_shared(end) => self.lower_operation(end, inst),
                _ => needs_turns = true,
            }
            end = after(end);
        }
        if needs_turns {
            self.lower_turns(start..end);
        }
        end
    }

    fn lower_turns(&mut self, code: Range<Value>) {
        let may_be_idle = innermost_divergent(&self.frames).is_some();
        let mut loses_lanes = false;
        for member in 0..self.members.len() {
            self.running = member..member + 1;
            if may_be_idle {
                self.frames.push(Frame {
                    masks: self.new_masks(),
                    ..Frame::default()
                });
                self.begin_guarded(Guard::AnyActive { cold: false });
            }
            for value in positions(code.clone()) {
                self.lower(value);
            }
            if may_be_idle {
                loses_lanes |= self.close().loses_lanes;
            }
        }
        self.running = 0..self.members.len();
        if loses_lanes {
            self.skip_ahead_if_idle();
        }
    }
}

/// Entering constructs.
impl Walk<'_> {
    fn innermost(&self) -> &Frame {
        self.frames.last().expect("a construct is open")
    }

    fn innermost_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a construct is open")
    }

    fn push_frame(&mut self, opener: Value) {
        let mut frame = Frame {
            opener: Some(opener),
            ..Frame::default()
        };
        if self.cx.is_divergent(opener) {
            self.reset_exit_phis(opener);
            frame.masks = self.new_masks();
        }
        self.frames.push(frame);
    }

    /// Sets the phis after the construct to `Undef`: what they hold in lanes that never arrive does not matter.
    fn reset_exit_phis(&self, opener: Value) {
        let Context { function, b, .. } = self.cx;
        let rest = after(self.cx.nesting.end(opener))..function.insts.next_key();
        for (_, inst) in non_literals(function, rest) {
            let Op::Get(var) = inst.op else {
                break;
            };
            for member in self.running() {
                b.set(member.var(var), undef(b, inst.ty));
            }
        }
    }

    fn new_masks(&self) -> [Option<Masks>; MAX_MEMBERS] {
        let mut masks = [None; MAX_MEMBERS];
        for member in self.running() {
            masks[member.index] = Some(Masks {
                entered: member.active_lanes(),
                arrived: self.cx.b.var(false),
            });
        }
        masks
    }

    fn open_block(&mut self, opener: Value) {
        self.push_frame(opener);
        self.innermost_mut().label = Some(self.cx.b.begin_block());
    }

    fn open_loop(&mut self, opener: Value) {
        let b = self.cx.b;
        self.push_frame(opener);
        self.innermost_mut().label = Some(b.begin_loop());

        // If each iteration starts with the same lanes, a variable of the loop's own shows that no phi is needed.
        if !self.innermost().is_divergent() && self.cx.nesting.is_single_exit(opener) {
            let mut outer_active = PerMember::new();
            for member in self.running_mut() {
                outer_active.push(member.active);
                member.active = b.var(member.active_lanes());
            }
            self.innermost_mut().outer_active = outer_active;
        }
    }

    fn open_branch(&mut self, opener: Value, condition: Value, cold: bool) {
        self.push_frame(opener);
        if self.innermost().is_divergent() {
            self.begin_masked_arm(opener, opener, cold);
        } else {
            let condition = self.running()[0].full_value(condition);
            self.cx.b.begin_if_hinted(condition, cold);
        }
    }

    fn begin_second_arm(&mut self, head: Value) {
        let frame = self.innermost();
        if frame.is_divergent()
            && let Some(opener) = frame.opener
        {
            self.end_guarded(frame);
            self.begin_masked_arm(opener, head, false);
        } else {
            self.cx.b.begin_else();
        }
    }

    /// Starts the arm of a divergent `If` that follows `head`, which is its opener or its `Else`.
    fn begin_masked_arm(&mut self, opener: Value, head: Value, cold: bool) {
        let Context { function, b, .. } = self.cx;
        for (member, masks) in self.masks_of(self.innermost()) {
            let condition = member.full_value(function.inst(opener).args[0]);
            let lanes = if head == opener {
                b.both(masks.entered, condition)
            } else {
                b.but_not(masks.entered, condition)
            };
            b.set(member.active, lanes);
        }
        let arm = &function.insts[self.cx.nesting.arm_after(head)];
        if is_worth_flattening(arm) {
            self.begin_guarded(Guard::None);
        } else {
            self.begin_guarded(Guard::AnyActive { cold });
        }
    }

    /// Opens an `If` for the guard, and in it a `Block` to jump out of once no lane is left.
    fn begin_guarded(&mut self, guard: Guard) {
        let b = self.cx.b;
        match guard {
            // The builder folds this branch away.
            Guard::None => b.begin_if(b.constant(true)),
            Guard::AnyActive { cold } => b.begin_if_hinted(self.any_active(), cold),
        }
        let frame = self.innermost_mut();
        frame.label = Some(b.begin_block());
        frame.flattened = guard == Guard::None;
    }
}

/// Leaving constructs.
impl<'a> Walk<'a> {
    /// Each running member with its masks in the frame. There are none unless the frame is divergent.
    fn masks_of(&self, frame: &Frame) -> impl Iterator<Item = (&Member<'a>, Masks)> {
        let members = self.running().iter();
        members.filter_map(|member| Some((member, frame.masks[member.index]?)))
    }

    /// Whether any running member has an active lane.
    fn any_active(&self) -> Value {
        let b = self.cx.b;
        let running = self.running();
        let mut lanes = running[0].active_lanes();
        for member in &running[1..] {
            lanes = b.either(lanes, member.active_lanes());
        }
        any_lane(b, lanes)
    }

    /// Adds the active lanes to those that wait at the frame's end.
    fn arrive(&self, frame: &Frame) {
        let b = self.cx.b;
        for (member, masks) in self.masks_of(frame) {
            let arrived = b.either(b.get(masks.arrived), member.active_lanes());
            b.set(masks.arrived, arrived);
        }
    }

    /// Closes the `Block` and the `If` of [`Self::begin_guarded`].
    fn end_guarded(&self, frame: &Frame) {
        self.arrive(frame);
        self.cx.b.end();
        self.cx.b.end();
    }

    /// Ends the innermost construct or turn, makes the lanes that go on active, and gives its frame.
    fn close(&mut self) -> Frame {
        let b = self.cx.b;
        let frame = self.frames.pop().expect("a construct is open");
        match frame.opener.map(|opener| self.cx.function.op(opener)) {
            None | Some(Op::If { .. }) if frame.is_divergent() => self.end_guarded(&frame),
            Some(Op::Block) => {
                self.arrive(&frame);
                b.end();
            }
            // A uniform `If` has no masks, and the lanes at the end of a `Loop` go round again.
            _ => b.end(),
        }

        for (member, masks) in self.masks_of(&frame) {
            let lanes = if frame.loses_lanes {
                b.get(masks.arrived)
            } else {
                masks.entered
            };
            b.set(member.active, lanes);
        }
        for (member, &outer) in self.running_mut().iter_mut().zip(&frame.outer_active) {
            member.active = outer;
        }
        frame
    }

    /// Lowers a `Break`. The active lanes wait at its target, and control goes on where other lanes wait.
    fn jump(&mut self, target: Value) {
        let depth = self
            .frames
            .iter()
            .rposition(|frame| frame.opener == Some(target))
            .expect("the label is open");
        for crossed in &mut self.frames[depth + 1..] {
            crossed.loses_lanes = true;
        }
        let target = &self.frames[depth];
        self.arrive(target);
        let destination = innermost_divergent(&self.frames[depth..]).unwrap_or(target);
        if let Some(label) = destination.label {
            self.cx.b.leave(label);
        }
    }

    /// If no lane is left running, jumps to where lanes wait.
    fn skip_ahead_if_idle(&self) {
        let b = self.cx.b;
        if let Some(frame) = innermost_divergent(&self.frames)
            && !frame.flattened
            && let Some(label) = frame.label
        {
            b.leave_if(b.not(self.any_active()), label);
        }
    }
}

fn innermost_divergent(frames: &[Frame]) -> Option<&Frame> {
    frames.iter().rfind(|frame| frame.is_divergent())
}

/// Whether the arm is safe to run with no active lane, and cheaper than the test that would skip it.
fn is_worth_flattening<'a>(arm: impl IntoIterator<Item = &'a Inst>) -> bool {
    let mut total = 0;
    for inst in arm {
        let Some(cost) = speculation_cost(inst.op) else {
            return false;
        };
        total += cost;
        if total > MAX_FLATTENED_COST {
            return false;
        }
    }
    true
}

/// What running the operation for no lane would waste, or `None` if that is not safe.
fn speculation_cost(op: Op) -> Option<u32> {
    if op.has_effect() || op.reads().is_some_and(|memory| memory != Memory::Constant) {
        return None;
    }
    match op {
        Op::Loop | Op::ClearArray(_) => None,
        Op::Binary(Binary::UDiv) => Some(INTEGER_DIVISION_COST),
        Op::Binary(Binary::FDiv) | Op::Unary(Unary::Sqrt) => Some(SLOW_OPERATION_COST),
        Op::GetElement(_) | Op::SetElement(_) => Some(SLOW_OPERATION_COST),
        _ if op.is_literal() => Some(0),
        _ => Some(1),
    }
}
