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
    /// For an opener, whether a `Break` inside it leads further than its end.
    leaky: Vec<bool>,
}

impl Nesting {
    pub fn of(function: &Function) -> Self {
        let count = function.insts.len();
        let (mut parent, mut enclosing_loop) =
            (Vec::with_capacity(count), Vec::with_capacity(count));
        // Each open construct, the innermost loop there, and the outermost construct that is left from inside it.
        let mut open: Vec<(Value, Option<Value>, Value)> = Vec::new();
        let mut leaky = vec![false; count];
        for (value, inst) in function.iter() {
            let innermost_loop = open.last().and_then(|&(_, innermost, _)| innermost);
            parent.push(open.last().map(|&(opener, ..)| opener));
            enclosing_loop.push(innermost_loop);
            match inst.op {
                Op::Loop => open.push((value, Some(value), value)),
                Op::Block | Op::If { .. } => open.push((value, innermost_loop, value)),
                Op::Break(label) => open
                    .last_mut()
                    .into_iter()
                    .for_each(|(.., left)| *left = label.min(*left)),
                Op::End => {
                    let (opener, _, left) = open.pop().expect("a construct is open");
                    leaky[opener.index()] = left < opener;
                    open.last_mut()
                        .into_iter()
                        .for_each(|(.., outer)| *outer = left.min(*outer));
                }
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
        Self {
            parent,
            enclosing_loop,
            end,
            arm_end,
            leaky,
        }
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

    /// Whether all that enters the construct comes out at its end.
    pub fn is_sealed(&self, opener: Value) -> bool {
        !self.leaky[opener.index()]
    }

    pub fn end(&self, opener: Value) -> Value {
        self.end[opener.index()]
    }

    pub fn arm_end(&self, value: Value) -> Value {
        self.arm_end[value.index()]
    }
}
