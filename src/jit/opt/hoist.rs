//! Loop-invariant code motion: moves each invariant instruction out of all the loops that it can leave.
//!
//! ```text
//! ; Before                      ; After
//! Set x, 0                      %square = Mul %n, %n
//! %loop: Loop                   Set x, 0
//!   %x = Get x                  %loop: Loop
//!   %square = Mul %n, %n          %x = Get x
//!   %sum = Add %x, %square        %sum = Add %x, %square
//!   Set x, %sum                   Set x, %sum
//! End                           End
//! ```
//!
//! # Phases
//!
//! 1. One forward walk gives each instruction a [`Placement`]. An instruction can go as far out as the deepest of its
//!    operands. Equal instructions that end up before the same loop are merged.
//! 2. A stable sort puts the instructions in their places, with all the literals first.
//!
//! # Invariants
//!
//! - The function must have come through [`ssa`](super::ssa), so that each variable is a phi.
//! - Hoisted code runs even where the loop would not have reached it. So only pure operations and reads of constant
//!   memory move.
//! - Nothing comes between a loop and the `Set`s of its phis.
//! - Nothing leaves a cold arm: running it early would cost more than it saves.

use rustc_hash::FxHashMap;

use crate::ids::{Table, table};
use crate::jit::analysis::order::FIRST;
use crate::jit::ir::{Function, Inst, Memory, Op, Value, Var};
use crate::jit::rewrite::reorder;

pub fn run(function: Function) -> Function {
    let placements = place_all(&function);
    let mut order: Vec<Value> = placements
        .keys()
        .filter(|&value| placements[value].replacement == value)
        .collect();
    order.sort_by_key(|&value| {
        // `false` sorts first: literals before all else, and hoisted code before the instruction that it was put at.
        let is_computed = !function.op(value).is_literal();
        let position = placements[value].position;
        let stays = position == value;
        (is_computed, position, stays)
    });
    reorder(function, order.into_iter(), |value| {
        placements[value].replacement
    })
}

/// Where an instruction ends up.
#[derive(Clone, Copy)]
struct Placement {
    /// The instruction that it goes before, or itself if it stays.
    position: Value,
    /// How many loops are around it there.
    loop_depth: usize,
    /// An equal instruction that was hoisted to the same position, or else itself.
    replacement: Value,
}

fn place_all(function: &Function) -> Table<Value, Placement> {
    let maybe_undef = find_maybe_undef(function);
    let mut hoister = Hoister {
        placements: Table::with_capacity(function.insts.len()),
        ..Hoister::default()
    };
    for (value, inst) in function.iter() {
        // What may come from `Undef` is a valid address only on the paths that use it as one.
        let is_safe_read = inst.op.reads() == Some(Memory::Constant) && !maybe_undef[value];
        let placement = if inst.op.is_literal() {
            Placement {
                position: FIRST,
                loop_depth: 0,
                replacement: value,
            }
        } else if inst.op.is_pure() || is_safe_read {
            hoister.hoist(value, inst)
        } else {
            hoister.stay(value)
        };
        hoister.placements.push(placement);
        hoister.track_control_flow(value, inst.op);
    }
    hoister.placements
}

/// Which values may depend on an `Undef`.
fn find_maybe_undef(function: &Function) -> Table<Value, bool> {
    let mut values: Table<Value, bool> = table![false; function.insts.len()];
    let mut vars: Table<Var, bool> = table![false; function.vars.len()];
    for (value, inst) in function.iter() {
        match inst.op {
            Op::Undef => values[value] = true,
            Op::Set(var) => vars[var] |= values[inst.args[0]],
            Op::Get(var) => values[value] = vars[var],
            _ => values[value] = inst.args.iter().any(|&arg| values[arg]),
        }
    }
    values
}

struct OpenLoop {
    /// Where hoisted code goes: before the first of the `Set`s that lead into the loop.
    preheader: Value,
    /// How many cold arms are around the loop.
    cold_depth: usize,
}

#[derive(Default)]
struct Hoister {
    placements: Table<Value, Placement>,
    /// The instructions that have been hoisted to each preheader.
    hoisted: FxHashMap<(Value, Inst), Value>,
    /// The openers of the constructs around the current instruction, outermost first.
    openers: Vec<Op>,
    /// The loops among them.
    loops: Vec<OpenLoop>,
    /// How many cold arms are around the current instruction.
    cold_depth: usize,
    /// The first of the `Set`s that come straight before the current instruction.
    first_set: Option<Value>,
}

impl Hoister {
    fn stay(&self, value: Value) -> Placement {
        Placement {
            position: value,
            loop_depth: self.loops.len(),
            replacement: value,
        }
    }

    /// Places the instruction before the outermost loop that it can leave, if there is one.
    fn hoist(&mut self, value: Value, inst: &Inst) -> Placement {
        let operands = inst.args.iter().map(|&arg| self.placements[arg]);
        let operand_depth = operands.clone().map(|arg| arg.loop_depth).max();
        let mut candidates = operand_depth.unwrap_or(0)..self.loops.len();
        let in_same_cold_arm = |&depth: &usize| self.loops[depth].cold_depth == self.cold_depth;
        let Some(loop_depth) = candidates.find(in_same_cold_arm) else {
            return self.stay(value);
        };

        let position = self.loops[loop_depth].preheader;
        let merged = Inst {
            args: operands.map(|arg| arg.replacement).collect(),
            ..*inst
        };
        Placement {
            position,
            loop_depth,
            replacement: *self.hoisted.entry((position, merged)).or_insert(value),
        }
    }

    fn track_control_flow(&mut self, value: Value, op: Op) {
        const COLD_IF: Op = Op::If { cold: true };
        if op.opens() {
            self.openers.push(op);
        }
        match op {
            Op::Loop => self.loops.push(OpenLoop {
                preheader: self.first_set.unwrap_or(value),
                cold_depth: self.cold_depth,
            }),
            COLD_IF => self.cold_depth += 1,
            Op::Else if self.openers.last() == Some(&COLD_IF) => self.cold_depth -= 1,
            Op::End => {
                let ended = self.openers.pop();
                if ended == Some(Op::Loop) {
                    self.loops.pop();
                }
            }
            _ => {}
        }

        if matches!(op, Op::Set(_)) {
            self.first_set.get_or_insert(value);
        } else if !op.is_literal() {
            self.first_set = None;
        }
    }
}
