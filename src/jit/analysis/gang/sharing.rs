//! Divergence analysis between members, as [`Shapes`] is between lanes.
//!
//! It starts from "every value is shared", and follows a [`Worklist`] until nothing changes. A shared value is
//! computed once for the whole gang.

use super::schedule::{Schedule, Schedules};
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::Shapes;
use crate::jit::analysis::worklist::Worklist;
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
        sharing.solve(function, nesting, shapes, schedules);
        // Each member sets its own copy of a private variable, whatever it stores there.
        for (value, inst) in function.iter() {
            if let Op::Set(var) = inst.op {
                sharing.private_values[value] = sharing.private_vars[var];
            }
        }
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

    fn solve(
        &mut self,
        function: &Function,
        nesting: &Nesting,
        shapes: &Shapes,
        schedules: &Schedules,
    ) {
        let mut worklist = Worklist::of(function, nesting);
        while let Some(value) = worklist.pop() {
            let inst = function.inst(value);
            let schedule = schedules.at(nesting, value);
            let inputs_differ = schedule == Schedule::Serial
                || inst.args.iter().any(|&arg| self.private_values[arg]);
            let is_private = match inst.op {
                Op::Else | Op::End | Op::Break(_) => false,
                Op::Block | Op::Loop | Op::If { .. } => {
                    let branches_apart = matches!(inst.op, Op::If { .. })
                        && (inputs_differ || shapes.is_divergent(value));
                    // Members that take turns also take the jumps out of their turns at different times.
                    if schedules.inside(value) == Schedule::Serial
                        || branches_apart && self.mark_divergent(schedules, value)
                    {
                        worklist.spread_divergence(value, |label| {
                            self.mark_divergent(schedules, label)
                        });
                    }
                    false
                }
                Op::Set(var) => {
                    if inputs_differ && !self.private_vars[var] {
                        self.private_vars[var] = true;
                        worklist.var_changed(var);
                    }
                    false
                }
                Op::Get(var) => {
                    let merged = worklist.merged_construct(var);
                    self.divergent_phis[var] = merged.is_some_and(|opener| self.divergent[opener]);
                    self.private_vars[var] |= inputs_differ || self.divergent_phis[var];
                    self.private_vars[var]
                }
                op => inputs_differ || runs_per_member(op, schedule),
            };
            if is_private && !self.private_values[value] {
                self.private_values[value] = true;
                worklist.value_changed(value);
            }
        }
    }

    /// Says whether that is news. A serial construct is never marked.
    fn mark_divergent(&mut self, schedules: &Schedules, opener: Value) -> bool {
        let is_news = schedules.inside(opener) != Schedule::Serial && !self.divergent[opener];
        self.divergent[opener] |= is_news;
        is_news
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
