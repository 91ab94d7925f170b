//! Copies instructions, control flow included, for the passes that add constructs or repeat code.

use rustc_hash::FxHashMap;

use crate::ids::{Table, table};
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::{Function, Op, Value};
use crate::jit::rewrite::copy;

pub struct Copier<'a> {
    pub function: &'a Function,
    pub b: Builder,
    /// The latest copy of each value.
    renamed: Table<Value, Value>,
    /// Where a `Break` to each `Block` and `Loop` now leads.
    pub labels: FxHashMap<Value, Label>,
}

impl<'a> Copier<'a> {
    pub fn new(function: &'a Function) -> Self {
        let b = Builder::like(function);
        // The variables keep their numbers.
        for &ty in &function.vars {
            b.unset_var(ty);
        }
        Self {
            function,
            b,
            renamed: table![Value::default(); function.insts.len()],
            labels: FxHashMap::default(),
        }
    }

    pub fn copy_instruction(&mut self, value: Value) {
        let b = &self.b;
        let inst = self.function.inst(value);
        match inst.op {
            Op::Block => {
                self.labels.insert(value, b.begin_block());
            }
            Op::Loop => {
                self.labels.insert(value, b.begin_loop());
            }
            Op::If { cold } => b.begin_if_hinted(self.renamed[inst.args[0]], cold),
            Op::Else => b.begin_else(),
            Op::End => b.end(),
            Op::Break(opener) => b.leave(self.labels[&opener]),
            _ => self.renamed[value] = copy(b, inst, |arg| self.renamed[arg]),
        }
    }
}
