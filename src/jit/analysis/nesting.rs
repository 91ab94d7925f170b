//! Finds the tree of constructs in a function's flat list of instructions.
//!
//! Control flow is structured, so this tree serves where other compilers need dominators and a loop forest.
//!
//! 1. A forward walk finds the construct and the loop around each instruction, and the constructs that a `Break`
//!    jumps out of.
//! 2. A backward walk finds the end of each construct and of each arm.
//!
//! An opener lies in the construct around it. An `Else` or an `End` lies in its own construct, and closes its own arm.
//!
//! ```text
//!                    position   parent   arm_end   end
//! %loop: Loop        0          none     6         5
//!   If %c            1          0        5         4     The `Break` jumps out of it, so it is not single-exit.
//!     Break %loop    2          1        3
//!   Else             3          1        3
//!   End              4          1        4
//! End                5          0        5
//! ```

use std::ops::Range;

use super::order::after;
use crate::ids::{Table, table};
use crate::jit::ir::{Function, Op, Value};

pub struct Nesting {
    parent: Table<Value, Option<Value>>,
    enclosing_loop: Table<Value, Option<Value>>,
    /// By opener.
    single_exit: Table<Value, bool>,
    /// By opener.
    end: Table<Value, Value>,
    arm_end: Table<Value, Value>,
}

/// A construct that the forward walk is inside.
struct Opened {
    opener: Value,
    /// The construct itself if it is a loop, or else the loop around it.
    innermost_loop: Option<Value>,
    /// The outermost label that a `Break` inside it has named so far, or else its own opener.
    outermost_target: Value,
}

/// A construct that the backward walk is inside.
struct Closed {
    end: Value,
    /// The `Else` or `End` that closes the current arm.
    arm_end: Value,
}

impl Nesting {
    pub fn of(function: &Function) -> Self {
        let count = function.insts.len();
        let function_end = function.insts.next_key();
        let mut nesting = Self {
            parent: Table::with_capacity(count),
            enclosing_loop: Table::with_capacity(count),
            single_exit: table![true; count],
            end: table![function_end; count],
            arm_end: table![function_end; count],
        };
        nesting.find_parents(function);
        nesting.find_ends(function);
        nesting
    }

    fn find_parents(&mut self, function: &Function) {
        let mut stack: Vec<Opened> = Vec::new();
        for (value, inst) in function.iter() {
            let enclosing_loop = stack.last().and_then(|parent| parent.innermost_loop);
            self.parent.push(stack.last().map(|parent| parent.opener));
            self.enclosing_loop.push(enclosing_loop);
            match inst.op {
                Op::Loop => stack.push(Opened {
                    opener: value,
                    innermost_loop: Some(value),
                    outermost_target: value,
                }),
                Op::Block | Op::If { .. } | Op::Subroutine => stack.push(Opened {
                    opener: value,
                    innermost_loop: enclosing_loop,
                    outermost_target: value,
                }),
                Op::Break(label) => note_target(&mut stack, label),
                Op::End => {
                    let ended = stack.pop().expect("a construct is open");
                    self.single_exit[ended.opener] = ended.outermost_target == ended.opener;
                    note_target(&mut stack, ended.outermost_target);
                }
                _ => {}
            }
        }
    }

    fn find_ends(&mut self, function: &Function) {
        let mut stack: Vec<Closed> = Vec::new();
        for (value, inst) in function.iter().rev() {
            match inst.op {
                Op::End => stack.push(Closed {
                    end: value,
                    arm_end: value,
                }),
                Op::Else => {
                    if let Some(branch) = stack.last_mut() {
                        branch.arm_end = value;
                    }
                }
                op if op.opens() => {
                    if let Some(construct) = stack.pop() {
                        self.end[value] = construct.end;
                    }
                }
                _ => {}
            }
            if let Some(parent) = stack.last() {
                self.arm_end[value] = parent.arm_end;
            }
        }
    }

    /// The opener of the construct around `value`.
    pub fn parent(&self, value: Value) -> Option<Value> {
        self.parent[value]
    }

    /// The constructs around `value`, innermost first.
    pub fn ancestors(&self, value: Value) -> impl Iterator<Item = Value> {
        std::iter::successors(self.parent(value), |&opener| self.parent(opener))
    }

    /// The constructs that are around `value` and inside `outer`, innermost first.
    pub fn ancestors_inside(&self, value: Value, outer: Value) -> impl Iterator<Item = Value> {
        self.ancestors(value)
            .take_while(move |&opener| opener != outer)
    }

    /// The innermost `Loop` around `value`.
    pub fn enclosing_loop(&self, value: Value) -> Option<Value> {
        self.enclosing_loop[value]
    }

    /// Whether all that enters the construct comes out at its end: no `Break` inside it leads further.
    pub fn is_single_exit(&self, opener: Value) -> bool {
        self.single_exit[opener]
    }

    /// The construct's `End`.
    pub fn end(&self, opener: Value) -> Value {
        self.end[opener]
    }

    /// The `Else` or `End` that closes the arm which holds `value`. Outside all constructs, the function's end.
    pub fn arm_end(&self, value: Value) -> Value {
        self.arm_end[value]
    }

    /// The instructions of the arm that follows `head`, which is an opener or an `Else`.
    pub fn arm_after(&self, head: Value) -> Range<Value> {
        after(head)..self.arm_end(after(head))
    }
}

/// Records that a `Break` inside the innermost construct names `label`.
fn note_target(stack: &mut [Opened], label: Value) {
    if let Some(innermost) = stack.last_mut() {
        innermost.outermost_target = innermost.outermost_target.min(label);
    }
}
