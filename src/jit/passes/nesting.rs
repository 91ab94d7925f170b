//! Which construct each instruction lies in.

use crate::jit::ir::{Function, Op, Value};

pub struct Nesting {
    parent: Vec<Option<Value>>,
    /// The innermost `Loop` around each instruction.
    enclosing_loop: Vec<Option<Value>>,
    /// For an opener, its `End`.
    end: Vec<Value>,
    /// The `Else` or `End` that closes the arm or body which holds each instruction, or is it.
    arm_end: Vec<Value>,
}

impl Nesting {
    pub fn of(function: &Function) -> Self {
        let count = function.insts.len();
        let (mut parent, mut enclosing_loop) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut open: Vec<(Value, Option<Value>)> = Vec::new();
        for (value, inst) in function.iter() {
            let innermost_loop = open.last().and_then(|&(_, innermost)| innermost);
            parent.push(open.last().map(|&(opener, _)| opener));
            enclosing_loop.push(innermost_loop);
            match inst.op {
                Op::Loop => open.push((value, Some(value))),
                Op::Block | Op::If { .. } => open.push((value, innermost_loop)),
                Op::End => drop(open.pop()),
                _ => {}
            }
        }
        let last = Value(count as u32);
        let (mut end, mut arm_end) = (vec![last; count], vec![last; count]);
        let mut closers: Vec<(Value, Value)> = Vec::new();
        for (value, inst) in function.iter().rev() {
            match (inst.op, closers.last_mut()) {
                (Op::End, _) => closers.push((value, value)),
                (Op::Else, Some((_, arm))) => *arm = value,
                (op, Some(&mut (closer, _))) if op.opens() => {
                    end[value.index()] = closer;
                    closers.pop();
                }
                _ => {}
            }
            arm_end[value.index()] = closers.last().map_or(last, |&(_, arm)| arm);
        }
        Self { parent, enclosing_loop, end, arm_end }
    }

    /// The opener of the construct around `value`. An `Else` or `End` lies in its own construct.
    pub fn parent(&self, value: Value) -> Option<Value> {
        self.parent[value.index()]
    }

    /// The constructs around `value`, innermost first.
    pub fn ancestors(&self, value: Value) -> impl Iterator<Item = Value> {
        std::iter::successors(self.parent(value), |&opener| self.parent(opener))
    }

    pub fn enclosing_loop(&self, value: Value) -> Option<Value> {
        self.enclosing_loop[value.index()]
    }

    pub fn end(&self, opener: Value) -> Value {
        self.end[opener.index()]
    }

    pub fn arm_end(&self, value: Value) -> Value {
        self.arm_end[value.index()]
    }
}
