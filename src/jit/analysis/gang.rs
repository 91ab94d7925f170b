//! Decides whether several vectors run side by side, and where.
//!
//! A shader's loop is mostly one chain of dependent instructions, which leaves the vector units waiting. The same
//! loop for two or four vectors at once fills them, and shares what is the same for all (unroll-and-jam, or thread
//! coarsening). Only loops that are harmless for a member with no active lane are *interleaved* like that. The
//! constructs around them are *joint*: the members enter and leave them together, and take turns to run each
//! stretch of code in between.
//!
//! In a function that runs *in step*, all the harmless code before the first harmful instruction is interleaved too.

use rustc_hash::FxHashSet;

use super::nesting::Nesting;
use super::shape::{Shape, Shapes};
use crate::jit::ir::{Bounds, Function, Inst, MAX_MEMBERS, Memory, Op, Type, Value};

/// How many rounds a loop is assumed to run, in weighing its gain against the time to compile the copies.
const ASSUMED_ROUNDS: usize = 8;
/// The most instructions that all the members may have between them.
const MAX_SIZE: usize = 8000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Running {
    /// Each member runs the whole construct in its turn.
    #[default]
    Alone,
    Joint,
    Interleaved,
}

#[derive(Clone, Copy, Default)]
struct Note {
    running: Running,
    /// For an opener, whether members or lanes reach its end at different times.
    divergent: bool,
    /// Whether it is interleaved, though it lies directly in a joint construct.
    in_step: bool,
    /// Whether it may differ between members.
    own: bool,
}

#[derive(Clone, Copy, Default)]
struct VarNote {
    own: bool,
    /// Whether members reach its phi at different times.
    staggered: bool,
}

pub struct Gang {
    pub size: usize,
    notes: Vec<Note>,
    vars: Vec<VarNote>,
}

/// Whether the function allows a gang, and may gain from one.
pub fn is_possible(function: &Function) -> bool {
    let (mut allowed, mut found, mut open) = (false, false, Vec::new());
    for inst in &function.insts {
        match inst.op {
            Op::Member => allowed = true,
            op if op.opens() => open.push((op == Op::Loop, true)),
            Op::End => {
                let (is_loop, quiet) = open.pop().unwrap_or_default();
                found |= is_loop && quiet;
                open.last_mut()
                    .into_iter()
                    .for_each(|outer| outer.1 &= quiet);
            }
            op if op.has_effect() && op != Op::Poll => open
                .last_mut()
                .into_iter()
                .for_each(|inner| inner.1 = false),
            _ => {}
        }
    }
    allowed && (found || function.in_step)
}

/// Whether a member may run it with no active lane and arbitrary words. `fixed` values are never arbitrary.
fn is_harmless(inst: &Inst, fixed: &[bool], in_step: bool) -> bool {
    let is_fixed = |n: usize| fixed[inst.args[n].index()];
    match inst.op {
        Op::Load(access) if access.bounds == Bounds::Checked => is_fixed(0) && is_fixed(2),
        Op::Load(access) if in_step => {
            access.bounds.is_trusted() && access.memory != Memory::Mutable && is_fixed(0)
        }
        Op::Poll => is_fixed(0),
        op => {
            !op.has_effect()
                && op.reads().is_none_or(|memory| {
                    memory == Memory::Constant && (0..inst.args.len()).all(is_fixed)
                })
        }
    }
}

fn is_outer_phi(function: &Function, nesting: &Nesting, phi: Value) -> bool {
    let is_head = |opener: Value| {
        (opener.0 + 1..phi.0)
            .map(|at| function.op(Value(at)))
            .all(|op| op.is_literal() || matches!(op, Op::Get(_)))
    };
    nesting.parent(phi).is_some_and(|opener| {
        function.op(opener) == Op::Loop && nesting.parent(opener).is_none() && is_head(opener)
    })
}

impl Gang {
    pub fn of_one() -> Self {
        Self {
            size: 1,
            notes: Vec::new(),
            vars: Vec::new(),
        }
    }

    /// The function must have come through `opt_hoist`.
    pub fn plan(function: &Function, nesting: &Nesting, shapes: &Shapes) -> Self {
        let count = function.insts.len();
        let (mut fixed, mut sound, mut harmful) =
            (vec![false; count], vec![false; count], vec![false; count]);
        for (value, inst) in function.iter() {
            let repeatable = inst.op.is_pure() || inst.op.reads() == Some(Memory::Constant);
            fixed[value.index()] = inst.op.is_literal()
                && !matches!(inst.op, Op::Member | Op::Scratch(_) | Op::Undef)
                || repeatable && inst.args.iter().all(|arg| fixed[arg.index()]);
            // The outermost loop counts the members' indices, so what follows from those alone is never arbitrary.
            let is_index = inst.op == Op::Member
                || matches!(inst.op, Op::Get(_)) && is_outer_phi(function, nesting, value);
            sound[value.index()] = fixed[value.index()]
                || function.in_step
                    && (is_index || repeatable && inst.args.iter().all(|arg| sound[arg.index()]));
            if !is_harmless(inst, &sound, function.in_step) {
                harmful[value.index()] = true;
                nesting
                    .ancestors(value)
                    .all(|opener| !std::mem::replace(&mut harmful[opener.index()], true));
            }
        }
        let mut gang = Self {
            size: 1,
            notes: vec![Note::default(); count],
            vars: vec![VarNote::default(); function.vars.len()],
        };
        let (mut interleaved, mut demand, mut covered) = (0, 0, Value(0));
        for (opener, _) in function
            .iter()
            .filter(|(value, inst)| inst.op == Op::Loop && !harmful[value.index()])
        {
            if opener > covered {
                covered = nesting.end(opener);
                interleaved += covered.index() - opener.index();
                demand = demand.max(registers_needed(function, shapes, &fixed, opener, covered));
                gang.notes[opener.index()].running = Running::Interleaved;
                let mut mark = |outer: Value| {
                    std::mem::replace(&mut gang.notes[outer.index()].running, Running::Joint)
                };
                nesting
                    .ancestors(opener)
                    .all(|outer| mark(outer) != Running::Joint);
            }
        }
        // Operands in memory stretch the registers by about half.
        let room = function.target.vector_registers as usize * 3 / 2;
        let fits = |&size: &usize| size * count <= MAX_SIZE && size * demand <= room;
        let chosen = [MAX_MEMBERS, 2]
            .into_iter()
            .find(fits)
            .filter(|_| interleaved * ASSUMED_ROUNDS >= count / 2);
        let chosen = chosen.or((function.in_step && 2 * count <= MAX_SIZE).then_some(2));
        let Some(size) = chosen else {
            return Self::of_one();
        };
        gang.size = size;
        if function.in_step {
            gang.interleave_until_harm(function, nesting, &harmful);
        }
        for (opener, _) in function.iter().filter(|(_, inst)| inst.op.opens()) {
            // The test that ends a joint loop must be joint too, or the members would leave the loop apart.
            let leaves = !harmful[opener.index()] && !nesting.is_sealed(opener);
            let outer = gang.around(nesting, opener);
            if outer == Running::Interleaved || outer == Running::Joint && leaves {
                gang.notes[opener.index()].running = Running::Interleaved;
            }
        }
        while gang.sweep(function, nesting, shapes) {}
        gang
    }

    fn interleave_until_harm(&mut self, function: &Function, nesting: &Nesting, harmful: &[bool]) {
        let mut at = Value(0);
        while let Some(&Inst { op, .. }) = function.insts.raw.get(at.index()) {
            let note = &mut self.notes[at.index()];
            match (op, harmful[at.index()]) {
                (Op::Else | Op::End | Op::Break(_), _) => return,
                (Op::Loop, true) if nesting.parent(at).is_some() => return,
                (_, true) if op.opens() => note.running = Running::Joint,
                (_, true) => return,
                _ if op.opens() => {
                    (note.in_step, note.running, at) = (true, Running::Interleaved, nesting.end(at))
                }
                _ => note.in_step = true,
            }
            at.0 += 1;
        }
    }

    /// How the arm or body that holds the instruction is run.
    pub fn around(&self, nesting: &Nesting, value: Value) -> Running {
        if self
            .notes
            .get(value.index())
            .is_some_and(|note| note.in_step)
        {
            return Running::Interleaved;
        }
        nesting
            .parent(value)
            .map_or(Running::Joint, |opener| self.running(opener))
    }

    pub fn running(&self, opener: Value) -> Running {
        self.notes
            .get(opener.index())
            .map_or(Running::Alone, |note| note.running)
    }

    pub fn is_divergent(&self, opener: Value) -> bool {
        self.notes
            .get(opener.index())
            .is_some_and(|note| note.divergent)
    }

    /// Whether the instruction runs once for the whole gang.
    pub fn is_common(&self, value: Value) -> bool {
        self.notes.get(value.index()).is_some_and(|note| !note.own)
    }

    pub fn is_staggered(&self, var: usize) -> bool {
        self.vars.get(var).is_some_and(|note| note.staggered)
    }

    /// Starts from "common" and says whether it learnt something, as [`Shapes`] does.
    fn sweep(&mut self, function: &Function, nesting: &Nesting, shapes: &Shapes) -> bool {
        let (mut changed, mut joined) = (false, None);
        let mut learn =
            |fact: &mut bool, holds: bool| changed |= holds && !std::mem::replace(fact, true);
        for (value, inst) in function.iter() {
            let running = self.around(nesting, value);
            let mut own = running == Running::Alone
                || inst.args.iter().any(|arg| self.notes[arg.index()].own);
            match inst.op {
                Op::If { .. } if self.running(value) != Running::Alone => {
                    self.notes[value.index()].divergent = own || shapes.is_divergent(value);
                }
                Op::Break(label) if self.running(label) != Running::Alone => {
                    let mut crossed = nesting
                        .ancestors(value)
                        .take_while(|&opener| opener != label);
                    let apart = crossed.any(|opener| {
                        self.running(opener) == Running::Alone || self.is_divergent(opener)
                    });
                    learn(&mut self.notes[label.index()].divergent, apart);
                }
                Op::Loop => joined = None,
                Op::End => joined = nesting.parent(value),
                Op::Get(var) | Op::Set(var) => {
                    let staggered = inst.ty != Type::Void
                        && joined.is_some_and(|opener| self.is_divergent(opener));
                    self.vars[var.index()].staggered |= staggered;
                    learn(&mut self.vars[var.index()].own, own || staggered);
                    own = self.vars[var.index()].own;
                }
                Op::Member | Op::Scratch(_) => own = true,
                op if op.is_literal() || op.is_pure() || op == Op::Poll => {}
                op => {
                    own |= op.reads().is_none_or(|memory| {
                        memory != Memory::Constant && running == Running::Joint
                    })
                }
            }
            self.notes[value.index()].own = own;
        }
        changed
    }
}

/// Roughly how many vector registers one member needs in a loop, not counting what all members share.
fn registers_needed(
    function: &Function,
    shapes: &Shapes,
    fixed: &[bool],
    opener: Value,
    end: Value,
) -> usize {
    let is_vector = |value: Value| {
        function.inst(value).ty == Type::Word
            && !fixed[value.index()]
            && shapes.value(value) == Shape::Varying
    };
    let (mut live, mut outside) = (FxHashSet::default(), FxHashSet::default());
    let mut most = 0;
    for value in (opener.0..end.0).rev().map(Value) {
        live.remove(&value);
        for &arg in function
            .inst(value)
            .args
            .iter()
            .filter(|&&arg| is_vector(arg))
        {
            if arg < opener {
                &mut outside
            } else {
                &mut live
            }
            .insert(arg);
        }
        most = most.max(live.len());
    }
    // A value from outside can be an operand in memory.
    most + outside.len() / 2
}
