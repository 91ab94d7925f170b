//! Finds the code that a member may run speculatively: with no active lane, and with arbitrary words in its values.
//!
//! Such code has no effect, and reads memory only through pointers and limits that are *reliable*: right even in a
//! member that has no business there. Two kinds of value are:
//!
//! - *invariants*, which follow from literals and constant memory alone, and so are the same for all members;
//! - in a function that runs in lockstep, whatever follows from invariants and the member's index.

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::order::{FIRST, after, non_literals};
use crate::jit::ir::{Bounds, Function, Inst, Memory, Op, Value};

pub struct Speculation {
    invariant: Table<Value, bool>,
    /// For an opener, this covers all that the construct holds.
    speculatable: Table<Value, bool>,
}

impl Speculation {
    pub fn of(function: &Function, nesting: &Nesting) -> Self {
        let count = function.insts.len();
        let mut speculation = Self {
            invariant: table![false; count],
            speculatable: table![true; count],
        };
        let mut reliable: Table<Value, bool> = table![false; count];
        for (value, inst) in function.iter() {
            let is_invariant =
                is_invariant_literal(inst.op) || follows_from(inst, &speculation.invariant);
            let follows_from_index = function.lockstep
                && (is_member_index(function, nesting, value) || follows_from(inst, &reliable));
            speculation.invariant[value] = is_invariant;
            reliable[value] = is_invariant || follows_from_index;
            if !may_speculate(function, inst, &reliable) {
                speculation.forbid(nesting, value);
            }
        }
        speculation
    }

    /// Marks the instruction, and the constructs around it, as not speculatable.
    fn forbid(&mut self, nesting: &Nesting, value: Value) {
        self.speculatable[value] = false;
        for ancestor in nesting.ancestors(value) {
            if !self.speculatable[ancestor] {
                break; // The ones above it are marked already.
            }
            self.speculatable[ancestor] = false;
        }
    }

    /// Whether the value is the same for all members, throughout the routine.
    pub fn is_invariant(&self, value: Value) -> bool {
        self.invariant[value]
    }

    /// For an opener, whether the whole construct is.
    pub fn is_speculatable(&self, value: Value) -> bool {
        self.speculatable[value]
    }

    /// The speculatable loops that lie in no other.
    pub fn outermost_loops(&self, function: &Function, nesting: &Nesting) -> Vec<Value> {
        let mut loops = Vec::new();
        let mut previous_end = FIRST;
        for (value, inst) in function.iter() {
            if inst.op == Op::Loop && self.speculatable[value] && value > previous_end {
                loops.push(value);
                previous_end = nesting.end(value);
            }
        }
        loops
    }
}

/// Each member has an index and scratch memory of its own.
fn is_invariant_literal(op: Op) -> bool {
    op.is_literal() && !matches!(op, Op::Member | Op::Scratch(_) | Op::Undef)
}

/// Whether the result depends on nothing but operands that are in `set`.
fn follows_from(inst: &Inst, set: &Table<Value, bool>) -> bool {
    let depends_on_operands_only = inst.op.is_pure() || inst.op.reads() == Some(Memory::Constant);
    depends_on_operands_only && inst.args.iter().all(|&arg| set[arg])
}

/// Whether it is a term of the index that a member works on: the member's number, or a phi of the outermost loop,
/// which counts the indices.
fn is_member_index(function: &Function, nesting: &Nesting, value: Value) -> bool {
    match function.op(value) {
        Op::Member => true,
        Op::Get(_) => is_phi_of_outermost_loop(function, nesting, value),
        _ => false,
    }
}

fn is_phi_of_outermost_loop(function: &Function, nesting: &Nesting, phi: Value) -> bool {
    let Some(opener) = nesting.parent(phi) else {
        return false;
    };
    let is_outermost_loop = function.op(opener) == Op::Loop && nesting.parent(opener).is_none();
    let mut earlier_in_body = non_literals(function, after(opener)..phi);
    is_outermost_loop && earlier_in_body.all(|(_, inst)| matches!(inst.op, Op::Get(_)))
}

fn may_speculate(function: &Function, inst: &Inst, reliable: &Table<Value, bool>) -> bool {
    match (inst.op, inst.args.as_slice()) {
        (Op::Load(access), &[pointer, _, limit]) if access.bounds == Bounds::Checked => {
            reliable[pointer] && reliable[limit]
        }
        // A function that runs in lockstep promises that its trusted loads are valid whichever way its branches went.
        (Op::Load(access), &[pointer, ..]) if function.lockstep => {
            access.bounds.is_trusted() && access.memory != Memory::Mutable && reliable[pointer]
        }
        (Op::Poll, &[flag]) => reliable[flag],
        (op, args) => match op.reads() {
            Some(Memory::Constant) => args.iter().all(|&arg| reliable[arg]),
            Some(Memory::ReadOnly | Memory::Mutable) => false,
            None => !op.has_effect(),
        },
    }
}
