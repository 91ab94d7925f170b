//! Lowers source form to machine form: lanes that part ways become masks. The result holds plain variables, so
//! `to_ssa` must follow.
//!
//! Lanes that leave a divergent construct wait in its `arrived` mask. Whenever no lane is left running,
//! control jumps to the end of the innermost divergent construct, so code that is not flattened may rely on
//! having an active lane. Where the members of a [`Gang`] run together, that lane may be another member's.

use std::ops::Range;

use smallvec::SmallVec;

use super::value::{Company, Member};
use crate::jit::analysis::gang::{Gang, Running};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::{Precision, Shapes};
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::{Binary, Function, Inst, MAX_MEMBERS, Memory, Op, Type, Unary, Value, Var};
use crate::jit::rewrite::undef;

/// An arm that costs no more than this runs under its mask without a test for active lanes.
const FLATTEN_COST: u32 = 24;

/// What a divergent construct keeps for one member.
#[derive(Clone, Copy)]
struct Lanes {
    entered: Value,
    arrived: Var,
}

struct Frame {
    /// None for a member's turn at a stretch of code.
    opener: Option<Value>,
    /// Where a jump to the end of the construct, or of its current arm, goes.
    label: Option<Label>,
    /// By member. It is empty unless lanes reach the construct's end at different times.
    lanes: [Option<Lanes>; MAX_MEMBERS],
    /// Whether some lanes leave for an outer construct.
    leaks: bool,
    /// Whether the current arm runs even with no active lane.
    flattened: bool,
    /// The variables that held the active lanes outside, if the construct has its own.
    outer_active: SmallVec<[Var; MAX_MEMBERS]>,
}

impl Frame {
    fn is_divergent(&self) -> bool {
        self.lanes.iter().any(Option::is_some)
    }
}

struct Walk<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    shapes: &'a Shapes,
    gang: &'a Gang,
    b: &'a Builder,
    members: Vec<Member<'a>>,
    /// The members that run the current instruction: all, or one.
    running: Range<usize>,
    frames: Vec<Frame>,
}

pub fn run(function: &Function, may_gang: bool) -> Function {
    let builder = Builder::like(function);
    let (b, nesting) = (&builder, &Nesting::of(function));
    let shapes = &Shapes::of(function, nesting, Precision::Patterns);
    let gang = &if may_gang {
        Gang::plan(function, nesting, shapes)
    } else {
        Gang::of_one()
    };
    let members = (0..gang.size as u32)
        .map(|index| Member::new(index, b, function, shapes, gang))
        .collect();
    let mut walk = Walk {
        function,
        nesting,
        shapes,
        gang,
        b,
        members,
        running: 0..gang.size,
        frames: Vec::new(),
    };
    let mut at = Value(0);
    while at.index() < function.insts.len() {
        let takes_turns = gang.size > 1 && gang.around(nesting, at) == Running::Joint;
        let end = if takes_turns { walk.take_turns(at) } else { at };
        if end.index() < function.insts.len() {
            walk.step(end);
        }
        at = Value(end.0 + 1);
    }
    drop(walk);
    builder.finish()
}

/// What running the instruction for no lane would waste, or `None` if that is not safe.
fn idle_cost(op: Op) -> Option<u32> {
    match op {
        Op::Loop | Op::ClearArray(_) => None,
        _ if op.has_effect() || op.reads().is_some_and(|memory| memory != Memory::Constant) => None,
        Op::Binary(Binary::FDiv)
        | Op::Unary(Unary::Sqrt)
        | Op::GetElement(_)
        | Op::SetElement(_) => Some(6),
        Op::Binary(Binary::UDiv) => Some(16),
        _ => Some((!op.is_literal()).into()),
    }
}

impl<'a> Walk<'a> {
    fn running(&self) -> impl Iterator<Item = (usize, &Member<'a>)> {
        self.running
            .clone()
            .zip(&self.members[self.running.clone()])
    }

    fn step(&mut self, value: Value) {
        let inst = self.function.inst(value);
        match inst.op {
            Op::Block | Op::Loop | Op::If { .. } => self.open(value, inst),
            Op::Else => self.second_arm(value),
            Op::End => {
                if self.close() {
                    self.skip_if_idle();
                }
            }
            Op::Break(opener) => self.leave(opener),
            _ if self.running.len() == 1 && self.gang.is_common(value) => {}
            _ if self.running.len() == 1 => {
                self.members[self.running.start].lower(value, inst, Company::Alone)
            }
            _ if self.gang.is_common(value) => {
                self.members[0].lower(value, inst, Company::Common);
                let shared = self.members[0].renamed[value.index()];
                self.members
                    .iter_mut()
                    .for_each(|member| member.renamed[value.index()] = shared);
            }
            _ => self
                .members
                .iter_mut()
                .for_each(|member| member.lower(value, inst, Company::Interleaved)),
        }
    }

    /// Runs the code from `start` for each member in turn, and gives the joint control flow that ends it.
    fn take_turns(&mut self, start: Value) -> Value {
        let (mut end, mut has_work) = (start, false);
        while let Some(inst) = self.function.insts.raw.get(end.index()) {
            match inst.op {
                op if op.opens() && self.gang.running(end) == Running::Alone => {
                    (end, has_work) = (self.nesting.end(end), true);
                }
                Op::Block | Op::Loop | Op::If { .. } | Op::Else | Op::End | Op::Break(_) => break,
                _ if self.gang.is_common(end) => self.step(end),
                _ => has_work = true,
            }
            end.0 += 1;
        }
        let (may_be_idle, mut leaks) = (self.waiting_point(0).is_some(), false);
        for member in (0..self.gang.size).filter(|_| has_work) {
            self.running = member..member + 1;
            if may_be_idle {
                self.push_frame(None, true);
                self.begin_guarded(false, false);
            }
            (start.0..end.0).for_each(|at| self.step(Value(at)));
            leaks |= may_be_idle && self.close();
        }
        self.running = 0..self.gang.size;
        if leaks {
            self.skip_if_idle();
        }
        end
    }

    fn push_frame(&mut self, opener: Option<Value>, divergent: bool) {
        let mut lanes = [None; MAX_MEMBERS];
        for (index, member) in self.running().filter(|_| divergent) {
            lanes[index] = Some(Lanes {
                entered: member.active(),
                arrived: self.b.var(false),
            });
        }
        self.frames.push(Frame {
            opener,
            label: None,
            lanes,
            leaks: false,
            flattened: false,
            outer_active: SmallVec::new(),
        });
    }

    fn innermost(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a construct is open")
    }

    fn open(&mut self, opener: Value, inst: &Inst) {
        let b = self.b;
        let divergent = self.shapes.is_divergent(opener) || self.gang.is_divergent(opener);
        if divergent {
            // What the phis hold in lanes that never arrive does not matter.
            let after = self.function.insts.raw[self.nesting.end(opener).index() + 1..].iter();
            for phi in after.filter(|inst| !inst.op.is_literal()) {
                let Op::Get(var) = phi.op else { break };
                self.running()
                    .for_each(|(_, member)| b.set(member.var(var), undef(b, phi.ty)));
            }
        }
        self.push_frame(Some(opener), divergent);
        match inst.op {
            Op::If { cold } if divergent => self.begin_arm(opener, opener, cold),
            Op::If { cold } => {
                b.begin_if_hinted(self.members[self.running.start].full(inst.args[0]), cold)
            }
            Op::Loop => {
                self.innermost().label = Some(b.begin_loop());
                // Each round starts with the same lanes. A variable of the loop's own shows that no phi is needed.
                if !divergent && self.nesting.is_sealed(opener) {
                    let replace = |member: &mut Member<'_>| {
                        let own = b.var(member.active());
                        std::mem::replace(&mut member.active, own)
                    };
                    self.innermost().outer_active = self.members[self.running.clone()]
                        .iter_mut()
                        .map(replace)
                        .collect();
                }
            }
            _ => self.innermost().label = Some(b.begin_block()),
        }
    }

    /// Starts the arm of a divergent `If` that follows `marker`.
    fn begin_arm(&mut self, opener: Value, marker: Value, cold: bool) {
        let (b, frame) = (self.b, &self.frames[self.frames.len() - 1]);
        for (member, lanes) in self.lanes_of(frame) {
            let condition = member.full(self.function.inst(opener).args[0]);
            let chosen = if marker == opener {
                b.both(lanes.entered, condition)
            } else {
                b.but_not(lanes.entered, condition)
            };
            b.set(member.active, chosen);
        }
        let arm = &self.function.insts.raw
            [marker.index() + 1..self.nesting.arm_end(Value(marker.0 + 1)).index()];
        let cheap = |total: u32, inst: &Inst| {
            Some(total + idle_cost(inst.op)?).filter(|&sum| sum <= FLATTEN_COST)
        };
        self.begin_guarded(arm.iter().try_fold(0, cheap).is_some(), cold);
    }

    fn begin_guarded(&mut self, flattened: bool, cold: bool) {
        self.b.begin_if_hinted(
            if flattened {
                self.b.constant(true)
            } else {
                self.any_active()
            },
            cold,
        );
        let label = self.b.begin_block();
        let frame = self.innermost();
        (frame.label, frame.flattened) = (Some(label), flattened);
    }

    fn lanes_of(&self, frame: &Frame) -> impl Iterator<Item = (&Member<'a>, Lanes)> + use<'_, 'a> {
        let lanes = frame.lanes;
        self.running()
            .filter_map(move |(index, member)| Some((member, lanes[index]?)))
    }

    fn end_arm(&self, frame: &Frame) {
        self.arrive(frame);
        self.b.end();
        self.b.end();
    }

    fn any_active(&self) -> Value {
        let all = self
            .running()
            .map(|(_, member)| member.active())
            .reduce(|some, more| self.b.either(some, more));
        self.b
            .emit(Op::Any, Type::Bool, &[all.expect("a member is running")])
    }

    fn arrive(&self, frame: &Frame) {
        for (member, Lanes { arrived, .. }) in self.lanes_of(frame) {
            self.b
                .set(arrived, self.b.either(self.b.get(arrived), member.active()));
        }
    }

    fn second_arm(&mut self, marker: Value) {
        match self.frames.last() {
            Some(
                frame @ &Frame {
                    opener: Some(opener),
                    ..
                },
            ) if frame.is_divergent() => {
                self.end_arm(frame);
                self.begin_arm(opener, marker, false);
            }
            _ => self.b.begin_else(),
        }
    }

    /// Says whether lanes may have been lost to an outer construct.
    fn close(&mut self) -> bool {
        let b = self.b;
        let frame = self.frames.pop().expect("a construct is open");
        match frame.opener.map(|opener| self.function.op(opener)) {
            None | Some(Op::If { .. }) if frame.is_divergent() => self.end_arm(&frame),
            Some(Op::Block) => {
                self.arrive(&frame);
                b.end();
            }
            _ => b.end(),
        }
        for (member, lanes) in self.lanes_of(&frame) {
            b.set(
                member.active,
                if frame.leaks {
                    b.get(lanes.arrived)
                } else {
                    lanes.entered
                },
            );
        }
        let running = self.members[self.running.clone()].iter_mut();
        running
            .zip(&frame.outer_active)
            .for_each(|(member, &outer)| member.active = outer);
        frame.leaks && frame.is_divergent()
    }

    fn skip_if_idle(&self) {
        if let Some(&Frame {
            label: Some(label),
            flattened: false,
            ..
        }) = self.waiting_point(0)
        {
            self.b.leave_if(self.b.not(self.any_active()), label);
        }
    }

    /// The innermost divergent construct, from frame `outermost` inwards.
    fn waiting_point(&self, outermost: usize) -> Option<&Frame> {
        self.frames[outermost..]
            .iter()
            .rfind(|frame| frame.is_divergent())
    }

    fn leave(&mut self, opener: Value) {
        let target = self
            .frames
            .iter()
            .rposition(|frame| frame.opener == Some(opener))
            .expect("the label is open");
        self.frames[target + 1..]
            .iter_mut()
            .for_each(|crossed| crossed.leaks = true);
        self.arrive(&self.frames[target]);
        if let Some(label) = self
            .waiting_point(target)
            .unwrap_or(&self.frames[target])
            .label
        {
            self.b.leave(label);
        }
    }
}
