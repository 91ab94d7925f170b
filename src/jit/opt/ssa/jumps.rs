//! Finds what the `Break`s of a function say about its blocks and loops.

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::{after, non_literals};
use crate::jit::ir::{Function, Op, Value};

/// Both tables are by opener.
pub struct Jumps {
    counts: Table<Value, u32>,
    ends_in_break: Table<Value, bool>,
}

impl Jumps {
    pub fn of(function: &Function, nesting: &Nesting) -> Self {
        let mut jumps = Self {
            counts: table![0; function.insts.len()],
            ends_in_break: table![false; function.insts.len()],
        };
        for (value, inst) in function.iter() {
            let Op::Break(label) = inst.op else {
                continue;
            };
            if !falls_through(function, nesting, value, label) {
                jumps.counts[label] += 1;
            }
            if let Some(parent) = nesting.parent(value) {
                jumps.ends_in_break[parent] = true;
            }
        }
        jumps
    }

    /// How many `Break`s that do not just fall through name the construct.
    pub fn count_to(&self, opener: Value) -> usize {
        self.counts[opener] as usize
    }

    /// Whether the construct's own body ends in a `Break`. Such a loop never repeats.
    pub fn ends_in_break(&self, opener: Value) -> bool {
        self.ends_in_break[opener]
    }
}

/// Whether the `Break` at `jump` comes straight before the end of its `label`, and so skips nothing.
pub fn falls_through(function: &Function, nesting: &Nesting, jump: Value, label: Value) -> bool {
    let mut skipped = non_literals(function, after(jump)..nesting.end(label));
    skipped.next().is_none()
}
