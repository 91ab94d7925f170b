//! Divergence analysis between members, as [`Shapes`] is between lanes.
//!
//! It starts from "every value is shared", and sweeps the function until nothing changes. A shared value is computed
//! once for the whole gang.

use super::schedule::{Schedule, Schedules};
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::Shapes;
use crate::jit::ir::{Function, Memory, Op, Value, Var};

pub struct Sharing {
    /// Which values may differ between members.
    private_values: Table<Value, bool>,
    private_vars: Table<Var, bool>,
    /// By opener. It is never set for a serial construct.
    divergent: Table<Value, bool>,
    divergent_phis: Table<Var, bool>,
}

impl Sharing {
    pub fn of(
        function: &Function,
        nesting: &Nesting,
        shapes: &Shapes,
        schedules: &Schedules,
    ) -> Self {
        let mut sharing = Self {
            private_values: table![false; function.insts.len()],
            private_vars: table![false; function.vars.len()],
            divergent: table![false; function.insts.len()],
            divergent_phis: table![false; function.vars.len()],
        };
        while sharing.sweep(function, nesting, shapes, schedules) {}
        sharing
    }

    pub fn is_shared(&self, value: Value) -> bool {
        !self.private_values[value]
    }

    pub fn is_divergent(&self, opener: Value) -> bool {
        self.divergent[opener]
    }

    pub fn is_divergent_phi(&self, var: Var) -> bool {
        self.divergent_phis[var]
    }

    /// Says whether it changed a fact that earlier instructions may depend on.
    fn sweep(
        &mut self,
        function: &Function,
        nesting: &Nesting,
        shapes: &Shapes,
        schedules: &Schedules,
    ) -> bool {
        let is_serial = |opener: Value| schedules.inside(opener) == Schedule::Serial;
        let mut changed = false;
        // The construct whose paths the next phis merge. There is none for the phis at the head of a loop.
        let mut just_ended = None;
        for (value, inst) in function.iter() {
            let schedule = schedules.at(nesting, value);
            let inputs_differ = schedule == Schedule::Serial
                || inst.args.iter().any(|&arg| self.private_values[arg]);
            match inst.op {
                Op::Block | Op::Else => {}
                Op::Loop => just_ended = None,
                Op::End => just_ended = nesting.parent(value),
                Op::If { .. } => {
                    self.divergent[value] =
                        !is_serial(value) && (inputs_differ || shapes.is_divergent(value));
                }
                Op::Break(label) if is_serial(label) || self.divergent[label] => {}
                Op::Break(label) => {
                    let mut crossed = nesting.ancestors_inside(value, label);
                    if crossed.any(|opener| is_serial(opener) || self.divergent[opener]) {
                        self.divergent[label] = true;
                        changed = true;
                    }
                }
                Op::Get(var) | Op::Set(var) => {
                    let merges_divergence = inst.op == Op::Get(var)
                        && just_ended.is_some_and(|opener| self.divergent[opener]);
                    self.divergent_phis[var] |= merges_divergence;
                    if (inputs_differ || merges_divergence) && !self.private_vars[var] {
                        self.private_vars[var] = true;
                        changed = true;
                    }
                    self.private_values[value] = self.private_vars[var];
                }
                op => self.private_values[value] = inputs_differ || runs_per_member(op, schedule),
            }
        }
        changed
    }
}

/// Whether each member must run the operation, even if all have the same operands.
fn runs_per_member(op: Op, schedule: Schedule) -> bool {
    match op {
        Op::Member | Op::Scratch(_) => true,
        _ if op.is_literal() || op.is_pure() || op == Op::Poll => false,
        _ => match op.reads() {
            Some(Memory::Constant) => false,
            // Where the members take turns, each reads in its own turn, and only if it has come this way.
            Some(Memory::ReadOnly | Memory::Mutable) => schedule == Schedule::Joint,
            None => true,
        },
    }
}
