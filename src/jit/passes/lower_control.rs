//! Lowers source form to machine form: lanes that part ways become masks, and each linear value becomes its
//! uniform base. The result holds plain variables, so `to_ssa` must follow.
//!
//! Lanes that leave a divergent construct wait in its `arrived` mask. Whenever no lane is left running,
//! control jumps to the end of the innermost divergent construct, so code that is not flattened may rely on
//! having an active lane.

use super::lower_divide;
use super::lower_memory::{Lowering, Offset};
use super::nesting::Nesting;
use super::rewrite::{copy, undef};
use super::shape::{Precision, Shape, Shapes};
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::{Binary, Function, Inst, Memory, Op, Type, Unary, Value, Var};

/// An arm that costs no more than this runs under its mask without a test for active lanes.
const FLATTEN_COST: u32 = 24;

/// The bookkeeping of a construct whose lanes reach its end at different times.
#[derive(Clone, Copy)]
struct Divergence {
    entered: Value,
    arrived: Var,
    /// Whether some lanes leave for an outer construct.
    leaks: bool,
    /// Whether the current arm runs even with no active lane.
    flattened: bool,
}

struct Frame {
    opener: Value,
    /// Where a jump to the end of the construct, or of its current arm, goes.
    label: Option<Label>,
    divergence: Option<Divergence>,
}

struct Walk<'a> {
    function: &'a Function,
    nesting: Nesting,
    shapes: Shapes,
    b: &'a Builder,
    memory: Lowering<'a>,
    active: Var,
    /// The new value for a varying one, and the uniform base for a linear one.
    renamed: Vec<Value>,
    /// The elements of the latest load.
    elements: [Value; 4],
    frames: Vec<Frame>,
}

pub fn run(function: &Function) -> Function {
    let b = Builder::like(function);
    let active = b.var(true);
    let mut walk = Walk {
        function,
        nesting: Nesting::of(function),
        shapes: Shapes::of(function, Precision::Patterns),
        b: &b,
        memory: Lowering::new(&b, function),
        active,
        renamed: vec![Value::default(); function.insts.len()],
        elements: [Value::default(); 4],
        frames: Vec::new(),
    };
    for (value, inst) in function.iter() {
        match inst.op {
            Op::Block | Op::Loop | Op::If { .. } => walk.open(value, inst),
            Op::Else => walk.second_arm(value),
            Op::End => walk.close(),
            Op::Break(opener) => walk.leave(opener),
            _ => walk.renamed[value.index()] = walk.lower(value, inst),
        }
    }
    b.finish()
}

/// What running the instruction for no lane would waste, or `None` if that is not safe.
fn idle_cost(op: Op) -> Option<u32> {
    match op {
        Op::Loop | Op::ClearArray(_) => None,
        _ if op.has_effect() || op.reads().is_some_and(|memory| memory != Memory::Constant) => None,
        Op::Binary(Binary::FDiv) | Op::Unary(Unary::Sqrt) | Op::GetElement(_) | Op::SetElement(_) => Some(6),
        Op::Binary(Binary::UDiv) => Some(16),
        _ => Some((!op.is_literal()).into()),
    }
}

impl Walk<'_> {
    fn active(&self) -> Value {
        self.b.get(self.active)
    }

    /// The value in every lane. A linear one is put together only where something needs it.
    fn full(&self, old: Value) -> Value {
        let new = self.renamed[old.index()];
        match self.shapes.value(old) {
            Shape::Linear { pattern: pattern @ 1.., .. } => {
                self.b.add(new, self.b.pattern(|lane| self.shapes.pattern(pattern)[lane as usize]))
            }
            _ => new,
        }
    }

    fn offset(&self, old: Value) -> Offset {
        let new = self.renamed[old.index()];
        match self.shapes.value(old) {
            Shape::Linear { pattern: 0, .. } => Offset::Uniform(new),
            Shape::Linear { pattern, .. } => Offset::Linear(new, *self.shapes.pattern(pattern)),
            Shape::Varying => Offset::Varying(new),
        }
    }

    fn lower(&mut self, value: Value, inst: &Inst) -> Value {
        let b = self.b;
        let arg = |n: usize| self.full(inst.args[n]);
        let rest = |from: usize| inst.args[from..].iter().map(|&arg| self.full(arg)).collect::<Vec<_>>();
        let is_uniform = |n: usize| self.shapes.value(inst.args[n]).is_uniform();
        match inst.op {
            Op::Active => return self.active(),
            Op::Lanes(_) if self.shapes.value(value) != Shape::Varying => return b.constant(0),
            Op::Any | Op::Extract | Op::Shuffle if is_uniform(0) => return arg(0),
            Op::QuadShuffle(_) if self.shapes.value(value).is_uniform() => return arg(0),
            Op::Binary(Binary::UDiv) => return lower_divide::unsigned(b, arg(0), arg(1)),
            Op::Set(var) => {
                let new = match self.shapes.var(var.index()) {
                    _ if self.shapes.is_blended(var.index()) => b.select(self.active(), arg(0), b.get(var)),
                    Shape::Varying => arg(0),
                    Shape::Linear { .. } => self.renamed[inst.args[0].index()],
                };
                b.set(var, new);
            }
            Op::Load(access) => {
                let place = self.memory.place(access, arg(0), arg(2), self.active());
                self.elements = place.load(self.offset(inst.args[1]));
                return self.elements[0];
            }
            Op::Part(n) if matches!(self.function.op(inst.args[0]), Op::Load(_)) => {
                return self.elements[usize::from(n)];
            }
            Op::Store(access) => {
                let place = self.memory.place(access, arg(0), arg(2), self.active());
                let uniform = (3..inst.args.len()).all(is_uniform);
                place.store(self.offset(inst.args[1]), &rest(3), uniform);
            }
            Op::Atomic(op, sharing, bounds) => {
                let place = self.memory.word_place(bounds, arg(0), arg(2), self.active());
                return place.atomic(op, sharing, self.offset(inst.args[1]), [arg(3), arg(4)]);
            }
            Op::ClearArray(array) => self.memory.clear_array(array),
            Op::GetElement(array) => return self.memory.element(array, arg(0), is_uniform(0)),
            Op::SetElement(array) => self.memory.set_element(array, arg(0), is_uniform(0), arg(1), self.active()),
            Op::Binary(_) | Op::Select if self.shapes.value(value) != Shape::Varying => {
                return copy(b, inst, |arg| self.renamed[arg.index()]);
            }
            _ => return copy(b, inst, |arg| self.full(arg)),
        }
        Value::default()
    }

    fn open(&mut self, opener: Value, inst: &Inst) {
        let b = self.b;
        let divergence = self.shapes.is_divergent(opener).then(|| {
            // What the phis hold in lanes that never arrive does not matter.
            let after = self.function.insts[self.nesting.end(opener).index() + 1..].iter();
            for phi in after.filter(|inst| !inst.op.is_literal()).take_while(|inst| matches!(inst.op, Op::Get(_))) {
                if let Op::Get(var) = phi.op {
                    b.set(var, undef(b, phi.ty));
                }
            }
            Divergence { entered: self.active(), arrived: b.var(false), leaks: false, flattened: false }
        });
        let label = match inst.op {
            Op::If { cold } if divergence.is_none() => {
                b.begin_if_hinted(self.full(inst.args[0]), cold);
                None
            }
            Op::If { .. } => None,
            Op::Loop => Some(b.begin_loop()),
            _ => Some(b.begin_block()),
        };
        self.frames.push(Frame { opener, label, divergence });
        if let (Op::If { cold }, Some(divergence)) = (inst.op, divergence) {
            self.begin_arm(opener, b.both(divergence.entered, self.full(inst.args[0])), cold);
        }
    }

    /// Starts the arm of a divergent `If` that follows `marker`.
    fn begin_arm(&mut self, marker: Value, lanes: Value, cold: bool) {
        let b = self.b;
        let arm = &self.function.insts[marker.index() + 1..self.nesting.arm_end(Value(marker.0 + 1)).index()];
        let cheap = |total: u32, inst: &Inst| Some(total + idle_cost(inst.op)?).filter(|&sum| sum <= FLATTEN_COST);
        let flattened = arm.iter().try_fold(0, cheap).is_some();
        b.set(self.active, lanes);
        b.begin_if_hinted(if flattened { b.constant(true) } else { self.any_active() }, cold);
        let frame = self.frames.last_mut().expect("the `If` is open");
        frame.label = Some(b.begin_block());
        frame.divergence = frame.divergence.map(|divergence| Divergence { flattened, ..divergence });
    }

    fn end_arm(&self, divergence: Divergence) {
        self.arrive(divergence);
        self.b.end();
        self.b.end();
    }

    fn any_active(&self) -> Value {
        self.b.emit(Op::Any, Type::Bool, &[self.active()])
    }

    fn arrive(&self, at: Divergence) {
        self.b.set(at.arrived, self.b.either(self.b.get(at.arrived), self.active()));
    }

    fn second_arm(&mut self, marker: Value) {
        match self.frames.last() {
            Some(&Frame { opener, divergence: Some(divergence), .. }) => {
                self.end_arm(divergence);
                let condition = self.full(self.function.inst(opener).args[0]);
                self.begin_arm(marker, self.b.but_not(divergence.entered, condition), false);
            }
            _ => self.b.begin_else(),
        }
    }

    fn close(&mut self) {
        let b = self.b;
        let frame = self.frames.pop().expect("a construct is open");
        let Some(divergence) = frame.divergence else { return b.end() };
        match self.function.op(frame.opener) {
            Op::If { .. } => self.end_arm(divergence),
            Op::Block => {
                self.arrive(divergence);
                b.end();
            }
            _ => b.end(),
        }
        b.set(self.active, if divergence.leaks { b.get(divergence.arrived) } else { divergence.entered });
        if let (true, Some((label, outer))) = (divergence.leaks, self.waiting_point(0))
            && !outer.flattened
        {
            b.leave_if(b.not(self.any_active()), label);
        }
    }

    /// The innermost divergent construct, from frame `outermost` inwards.
    fn waiting_point(&self, outermost: usize) -> Option<(Label, Divergence)> {
        self.frames[outermost..].iter().rev().find_map(|frame| frame.label.zip(frame.divergence))
    }

    fn leave(&mut self, opener: Value) {
        let target = self.frames.iter().rposition(|frame| frame.opener == opener).expect("the label is open");
        for crossed in self.frames[target + 1..].iter_mut().filter_map(|frame| frame.divergence.as_mut()) {
            crossed.leaks = true;
        }
        if let Some(divergence) = self.frames[target].divergence {
            self.arrive(divergence);
        }
        if let Some(label) = self.waiting_point(target).map(|(label, _)| label).or(self.frames[target].label) {
            self.b.leave(label);
        }
    }
}
