//! Decides how the members run each construct.

use super::speculation::Speculation;
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::{FIRST, after};
use crate::jit::ir::{Function, Op, Value};

/// How the members run the inside of a construct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Schedule {
    /// Each member runs the whole construct in its turn.
    Serial,
    /// The members enter and leave together, and take turns to run each stretch of code between the joint and
    /// interleaved constructs inside. The function as a whole is joint.
    Joint,
    /// Each instruction runs for all members before the next runs for any.
    Interleaved,
}

pub struct Schedules {
    /// By opener.
    inside: Table<Value, Schedule>,
    /// Which instructions are interleaved though they lie directly in a joint construct.
    lockstep: Table<Value, bool>,
}

impl Schedules {
    /// `loops` are the ones to interleave.
    pub fn of(
        function: &Function,
        nesting: &Nesting,
        speculation: &Speculation,
        loops: &[Value],
    ) -> Self {
        let mut schedules = Self {
            inside: table![Schedule::Serial; function.insts.len()],
            lockstep: table![false; function.insts.len()],
        };
        for &opener in loops {
            schedules.interleave_loop(nesting, opener);
        }
        if function.lockstep {
            schedules.interleave_prefix(function, nesting, speculation);
        }
        schedules.interleave_inner_constructs(function, nesting, speculation);
        schedules
    }

    pub fn inside(&self, opener: Value) -> Schedule {
        self.inside[opener]
    }

    /// How the instruction itself is run.
    pub fn at(&self, nesting: &Nesting, value: Value) -> Schedule {
        if self.lockstep[value] {
            return Schedule::Interleaved;
        }
        match nesting.parent(value) {
            Some(opener) => self.inside[opener],
            None => Schedule::Joint,
        }
    }

    /// The members must reach the loop together, so the constructs around it become joint.
    fn interleave_loop(&mut self, nesting: &Nesting, opener: Value) {
        self.inside[opener] = Schedule::Interleaved;
        for ancestor in nesting.ancestors(opener) {
            if self.inside[ancestor] == Schedule::Joint {
                break; // The ones above it are joint already.
            }
            self.inside[ancestor] = Schedule::Joint;
        }
    }

    /// Interleaves the code from the start of the function, for as long as it is speculatable.
    ///
    /// The walk enters the constructs that are not speculatable as a whole, but no inner loop among them, and stops
    /// at the end of the first arm that it has entered.
    fn interleave_prefix(
        &mut self,
        function: &Function,
        nesting: &Nesting,
        speculation: &Speculation,
    ) {
        let mut at = FIRST;
        while let Some(inst) = function.insts.get(at) {
            if matches!(inst.op, Op::Else | Op::End | Op::Break(_)) {
                return;
            }
            if speculation.is_speculatable(at) {
                self.lockstep[at] = true;
                if inst.op.opens() {
                    self.inside[at] = Schedule::Interleaved;
                    at = nesting.end(at);
                }
            } else {
                let is_inner_loop = inst.op == Op::Loop && nesting.parent(at).is_some();
                if !inst.op.opens() || is_inner_loop {
                    return;
                }
                self.inside[at] = Schedule::Joint;
            }
            at = after(at);
        }
    }

    /// Interleaves the constructs in interleaved code, and the exit tests in joint code.
    fn interleave_inner_constructs(
        &mut self,
        function: &Function,
        nesting: &Nesting,
        speculation: &Speculation,
    ) {
        for (opener, _) in function.iter().filter(|(_, inst)| inst.op.opens()) {
            let interleave = match self.at(nesting, opener) {
                Schedule::Serial => false,
                // The members must take the test that ends a joint loop together, or they would leave the loop apart.
                Schedule::Joint => {
                    speculation.is_speculatable(opener) && !nesting.is_single_exit(opener)
                }
                Schedule::Interleaved => true,
            };
            if interleave {
                self.inside[opener] = Schedule::Interleaved;
            }
        }
    }
}
