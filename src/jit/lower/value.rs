//! Lowers the instructions that are not control flow, for one member.
//!
//! A linear value is represented by its uniform base alone, so address arithmetic stays scalar. Its pattern is added
//! only where something needs every lane.
//!
//! ```text
//! ; Before                              ; After
//! %index = Add %n, LaneIndex            %base = Mul %n, 12
//! %offset = Mul %index, 12              %offset = Add %base, [0, 12, 24, 36, 48, 60, 72, 84]
//! WriteVector(0) %p, true, %offset      WriteVector(0) %p, true, %offset
//! ```
//!
//! # Invariants
//!
//! - Arithmetic runs in all lanes, active or not. Only accesses to memory and arrays, and the `Set`s of divergent
//!   phis, heed the mask.
//! - Each member has its own variables, arrays and scratch memory.

use super::array::{Arrays, Index};
use super::context::Context;
use super::divide;
use super::machine::{Elements, add_pattern, any_lane};
use super::memory::{MemoryAccess, Offset, StoredElements};
use crate::ids::{Table, table};
use crate::jit::analysis::shape::Shape;
use crate::jit::builder::fold;
use crate::jit::ir::{Access, Binary, Inst, Memory, Op, Operands, Type, Value, Var, Width};
use crate::jit::rewrite::copy;

/// How a member comes to run an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Execution {
    /// It runs only if this member has come this way.
    Alone,
    /// It runs once for each member, if any has come this way.
    Interleaved,
    /// It runs once, on behalf of all members.
    Shared,
}

/// One of the vectors that run side by side, or the only one.
pub struct Member<'a> {
    cx: Context<'a>,
    pub index: usize,
    /// The variable that holds the lanes that are running.
    pub active: Var,
    /// For each old value, the new value if it is varying, and else its uniform base.
    lowered: Table<Value, Value>,
    /// The new variable for each old one.
    vars: Table<Var, Var>,
    arrays: Arrays<'a>,
    /// Where its copy of the function's scratch memory starts.
    scratch_offset: u32,
    /// The result of the latest load, for the `Part`s that follow it.
    loaded: Elements,
}

impl<'a> Member<'a> {
    pub fn new(cx: Context<'a>, index: usize) -> Self {
        let Context { function, b, .. } = cx;
        // The first member takes over the function's scratch memory, and each other gets as much again.
        let (scratch_offset, extra_scratch) = match index {
            0 => (0, 0),
            _ => (b.function().scratch, function.scratch),
        };
        b.scratch(extra_scratch);
        let arrays = Arrays::new(b, function, cx.nesting);
        let vars = function.vars.iter().map(|&ty| b.unset_var(ty)).collect();
        Self {
            cx,
            index,
            active: b.var(true),
            lowered: table![Value::default(); function.insts.len()],
            vars,
            arrays,
            scratch_offset,
            loaded: Elements::default(),
        }
    }

    pub fn active_lanes(&self) -> Value {
        self.cx.b.get(self.active)
    }

    pub fn var(&self, old: Var) -> Var {
        self.vars[old]
    }

    /// The old value in every lane.
    pub fn full_value(&self, old: Value) -> Value {
        match self.cx.shapes.shape(old) {
            Shape::Linear(pattern) => add_pattern(self.cx.b, self.lowered[old], pattern),
            Shape::Uniform | Shape::Varying => self.lowered[old],
        }
    }

    /// Takes the result of an instruction that another member has lowered for all.
    pub fn bind(&mut self, old: Value, lowered: Value) {
        self.lowered[old] = lowered;
    }

    /// Gives the new value or its base. That means nothing for an instruction without a result.
    pub fn lower(&mut self, value: Value, inst: &Inst, execution: Execution) -> Value {
        match inst.op {
            Op::Set(var) => self.set(var, inst.args[0], execution),
            Op::Store(access) => self.store(access, inst),
            Op::ClearArray(array) => self.arrays.clear(array),
            Op::SetElement(array) => {
                let index = self.index(inst.args[0]);
                let word = self.full_value(inst.args[1]);
                self.arrays.set(array, index, word, self.active_lanes());
            }
            Op::Load(access) => {
                self.loaded = self.load(access, inst, execution);
                self.lowered[value] = self.loaded[0];
            }
            _ => self.lowered[value] = self.compute(value, inst),
        }
        self.lowered[value]
    }

    fn compute(&self, value: Value, inst: &Inst) -> Value {
        let Context { b, shapes, .. } = self.cx;
        let full = |n: usize| self.full_value(inst.args[n]);
        let base = |n: usize| self.lowered[inst.args[n]];
        let has_base = !shapes.is_varying(value);
        match inst.op {
            Op::Active => self.active_lanes(),
            Op::Member => b.constant(self.index as u32),
            Op::Members => b.constant(self.cx.member_count() as u32),
            Op::Scratch(offset) => {
                b.emit(Op::Scratch(self.scratch_offset + offset), Type::Ptr, &[])
            }
            Op::Get(var) => b.get(self.vars[var]),
            Op::GetElement(array) => {
                let index = self.index(inst.args[0]);
                self.arrays.get(array, index, self.active_lanes())
            }
            Op::Part(n) if matches!(self.cx.function.op(inst.args[0]), Op::Load(_)) => {
                self.loaded[usize::from(n)]
            }
            Op::Atomic(op, sharing, bounds) => {
                let word = Access {
                    width: Width::Word,
                    count: 1,
                    memory: Memory::Mutable,
                    bounds,
                };
                let access = self.access(word, inst, self.active_lanes());
                access.atomic(op, sharing, full(3), full(4))
            }
            Op::Binary(Binary::UDiv) => divide::unsigned(b, full(0), full(1)),

            // Moving a uniform value between lanes changes nothing.
            Op::Any | Op::Extract | Op::Shuffle if shapes.is_uniform(inst.args[0]) => full(0),
            Op::QuadShuffle(_) if has_base => full(0),

            Op::Lanes(_) if has_base => b.constant(0),
            Op::Binary(Binary::Add) if has_base => fold::add_constants_last(b, base(0), base(1)),
            Op::Binary(_) | Op::Select if has_base => copy(b, inst, |arg| self.lowered[arg]),
            _ => copy(b, inst, |arg| self.full_value(arg)),
        }
    }

    /// Lowers a `Set`. That of a divergent phi must keep what was set for the lanes, or members, that went another way.
    fn set(&self, old_var: Var, stored: Value, execution: Execution) {
        let Context {
            b, shapes, gang, ..
        } = self.cx;
        // It would overwrite what other lanes have set, since a phi with one other `Set` heeds no mask.
        if shapes.follows_divergence(old_var) && self.cx.function.op(stored) == Op::Undef {
            return;
        }
        let var = self.vars[old_var];
        let is_varying = shapes.is_varying_var(old_var);
        let new = if is_varying {
            self.full_value(stored)
        } else {
            self.lowered[stored]
        };

        let members_diverge = execution == Execution::Interleaved
            && gang.is_some_and(|gang| gang.is_divergent_phi(old_var));
        if !members_diverge && !shapes.is_divergent_phi(old_var) {
            b.set(var, new);
            return;
        }
        let takes_new = if is_varying {
            self.active_lanes()
        } else {
            // A base must stay uniform, so the member takes it as a whole or not at all.
            any_lane(b, self.active_lanes())
        };
        b.set(var, b.select(takes_new, new, b.get(var)));
    }

    fn load(&self, access: Access, inst: &Inst, execution: Execution) -> Elements {
        // A shared load also serves the lanes of other members.
        let lanes = match execution {
            Execution::Shared => self.cx.b.constant(true),
            Execution::Alone | Execution::Interleaved => self.active_lanes(),
        };
        self.access(access, inst, lanes).load()
    }

    fn store(&self, access: Access, inst: &Inst) {
        let access = self.access(access, inst, self.active_lanes());
        let stored = &inst.args[3..];
        let words: Operands = stored.iter().map(|&arg| self.full_value(arg)).collect();
        access.store(StoredElements {
            words: &words,
            are_uniform: stored.iter().all(|&arg| self.cx.shapes.is_uniform(arg)),
        });
    }

    /// The access that an instruction makes, whose operands start with a pointer, an offset and a limit.
    fn access(&self, access: Access, inst: &Inst, active: Value) -> MemoryAccess<'a> {
        let offset = self.lowered[inst.args[1]];
        MemoryAccess {
            b: self.cx.b,
            access,
            base: self.full_value(inst.args[0]),
            offset: match self.cx.shapes.shape(inst.args[1]) {
                Shape::Uniform => Offset::Uniform(offset),
                Shape::Linear(pattern) => Offset::Linear(offset, pattern),
                Shape::Varying => Offset::Varying(offset),
            },
            limit: self.full_value(inst.args[2]),
            active,
        }
    }

    fn index(&self, old: Value) -> Index {
        Index {
            value: self.full_value(old),
            is_uniform: self.cx.shapes.is_uniform(old),
        }
    }
}
