//! Lowers the instructions that are not control flow, for one vector. Each linear value becomes its uniform base.

use super::array::Arrays;
use super::divide;
use super::memory::{Lowering, Offset};
use crate::jit::analysis::gang::Gang;
use crate::jit::analysis::shape::{Shape, Shapes};
use crate::jit::builder::Builder;
use crate::jit::builder::fold;
use crate::jit::ir::{Binary, Function, Inst, Op, Operands, Type, Value, Var};
use crate::jit::rewrite::copy;

/// Who else runs an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Company {
    /// It runs only if this member has come this way.
    Alone,
    /// It runs if any member has, once for each.
    Interleaved,
    /// It runs once for all members.
    Common,
}

/// One of the vectors that run side by side.
pub struct Member<'a> {
    index: u32,
    b: &'a Builder,
    function: &'a Function,
    shapes: &'a Shapes,
    gang: &'a Gang,
    memory: Lowering<'a>,
    arrays: Arrays<'a>,
    /// Where its copy of the function's scratch memory starts.
    scratch: u32,
    vars: Vec<Var>,
    /// The lanes that are running.
    pub active: Var,
    /// The new value for a varying one, and the uniform base for a linear one.
    pub renamed: Vec<Value>,
    /// The elements of the latest load.
    elements: [Value; 4],
}

impl<'a> Member<'a> {
    pub fn new(
        index: u32,
        b: &'a Builder,
        function: &'a Function,
        shapes: &'a Shapes,
        gang: &'a Gang,
    ) -> Self {
        let scratch = if index == 0 { 0 } else { b.function().scratch };
        b.scratch(if index == 0 { 0 } else { function.scratch });
        Self {
            index,
            b,
            function,
            shapes,
            gang,
            memory: Lowering::new(b, function),
            arrays: Arrays::new(b, function),
            scratch,
            vars: function.vars.iter().map(|&ty| b.unset_var(ty)).collect(),
            active: b.var(true),
            renamed: vec![Value::default(); function.insts.len()],
            elements: [Value::default(); 4],
        }
    }

    pub fn active(&self) -> Value {
        self.b.get(self.active)
    }

    pub fn var(&self, old: Var) -> Var {
        self.vars[old.index()]
    }

    /// The value in every lane. A linear one is put together only where something needs it.
    pub fn full(&self, old: Value) -> Value {
        let new = self.renamed[old.index()];
        match self.shapes.value(old) {
            Shape::Linear {
                pattern: pattern @ 1..,
                ..
            } => self.b.add(
                new,
                self.b
                    .pattern(|lane| self.shapes.pattern(pattern)[lane as usize]),
            ),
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

    fn set(&self, old: Var, value: Value, company: Company) {
        let (b, var, varying) = (
            self.b,
            self.var(old),
            self.shapes.var(old.index()) == Shape::Varying,
        );
        let new = if varying {
            self.full(value)
        } else {
            self.renamed[value.index()]
        };
        let staggered = company == Company::Interleaved && self.gang.is_staggered(old.index());
        let wanted = match varying {
            _ if !staggered && !self.shapes.is_blended(old.index()) => return b.set(var, new),
            true => self.active(),
            false => b.emit(Op::Any, Type::Bool, &[self.active()]),
        };
        b.set(var, b.select(wanted, new, b.get(var)));
    }

    pub fn lower(&mut self, value: Value, inst: &Inst, company: Company) {
        self.renamed[value.index()] = self.translate(value, inst, company);
    }

    fn translate(&mut self, value: Value, inst: &Inst, company: Company) -> Value {
        let b = self.b;
        let arg = |n: usize| self.full(inst.args[n]);
        let base = |n: usize| self.renamed[inst.args[n].index()];
        let is_uniform = |n: usize| self.shapes.value(inst.args[n]).is_uniform();
        let is_linear = self.shapes.value(value) != Shape::Varying;
        match inst.op {
            Op::Active => return self.active(),
            Op::Member => return b.constant(self.index),
            Op::Members => return b.constant(self.gang.size as u32),
            Op::Scratch(offset) => {
                return b.emit(Op::Scratch(self.scratch + offset), Type::Ptr, &[]);
            }
            Op::Lanes(_) if is_linear => return b.constant(0),
            Op::Any | Op::Extract | Op::Shuffle if is_uniform(0) => return arg(0),
            Op::QuadShuffle(_) if is_linear => return arg(0),
            Op::Binary(Binary::UDiv) => return divide::unsigned(b, arg(0), arg(1)),
            Op::Get(var) => return b.get(self.var(var)),
            Op::Set(var) => self.set(var, inst.args[0], company),
            Op::Load(access) => {
                let active = if company == Company::Common {
                    b.constant(true)
                } else {
                    self.active()
                };
                self.elements = self
                    .memory
                    .place(access, arg(0), arg(2), active)
                    .load(self.offset(inst.args[1]));
                return self.elements[0];
            }
            Op::Part(n) if matches!(self.function.op(inst.args[0]), Op::Load(_)) => {
                return self.elements[usize::from(n)];
            }
            Op::Store(access) => {
                let place = self.memory.place(access, arg(0), arg(2), self.active());
                let elements: Operands = (3..inst.args.len()).map(arg).collect();
                place.store(
                    self.offset(inst.args[1]),
                    &elements,
                    (3..inst.args.len()).all(is_uniform),
                );
            }
            Op::Atomic(op, sharing, bounds) => {
                let place = self
                    .memory
                    .word_place(bounds, arg(0), arg(2), self.active());
                return place.atomic(op, sharing, self.offset(inst.args[1]), [arg(3), arg(4)]);
            }
            Op::ClearArray(array) => self.arrays.clear(array),
            Op::GetElement(array) => {
                return self
                    .arrays
                    .element(array, arg(0), is_uniform(0), self.active());
            }
            Op::SetElement(array) => {
                self.arrays
                    .set_element(array, arg(0), is_uniform(0), arg(1), self.active())
            }
            Op::Binary(Binary::Add) if is_linear => {
                return fold::add_constants_last(b, base(0), base(1));
            }
            Op::Binary(_) | Op::Select if is_linear => {
                return copy(b, inst, |arg| self.renamed[arg.index()]);
            }
            _ => return copy(b, inst, |arg| self.full(arg)),
        }
        Value::default()
    }
}
