//! Dead-code elimination: removes the instructions, variables, arrays and branches that nothing observes.
//!
//! ```text
//! ; Before                                   ; After
//! %n = Read(Word, Constant, 0) Param(0)      %n = Read(Word, Constant, 0) Param(0)
//! %c = SLt %n, 10                            Write(Word, 0) Param(2), %n
//! If %c
//!   Set x, 1
//! Else
//!   Set x, 2
//! End
//! Write(Word, 0) Param(2), %n
//! ```
//!
//! # Phases
//!
//! Everything is dead until it is found to be live, so a cycle of phis that only feed each other goes too (Cytron et
//! al., "Efficiently computing static single assignment form and the control dependence graph").
//!
//! 1. The roots are the effects, the `Loop`s and the `Break`s.
//! 2. A live instruction makes its operands live, and the construct around it. A live read of a variable or an array
//!    makes every write to that live.
//! 3. An `Else` or an `End` shares the fate of its opener, and a `Part` that of its load.
//! 4. The live instructions are renumbered.
//!
//! # Invariants
//!
//! The instructions that stay keep their order, and no loop or jump is removed.

use smallvec::SmallVec;

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Array, Function, Op, Value, Var};
use crate::jit::rewrite::reorder;

pub fn run(function: Function) -> Function {
    let nesting = Nesting::of(&function);
    let mut live = mark_live(&function, &nesting);
    mark_companions(&function, &nesting, &mut live);
    let survivors = live.keys().filter(|&value| live[value]);
    reorder(function, survivors, |value| value)
}

type Writes = SmallVec<[Value; 4]>;

fn mark_live(function: &Function, nesting: &Nesting) -> Table<Value, bool> {
    let mut worklist = Vec::new();
    // The first live read moves these to the worklist.
    let mut var_writes: Table<Var, Writes> = table![Writes::new(); function.vars.len()];
    let mut array_writes: Table<Array, Writes> = table![Writes::new(); function.arrays.len()];
    for (value, inst) in function.iter() {
        match inst.op {
            Op::Set(var) => var_writes[var].push(value),
            Op::SetElement(array) | Op::ClearArray(array) => array_writes[array].push(value),
            Op::Loop | Op::Break(_) => worklist.push(value),
            op if op.has_effect() => worklist.push(value),
            _ => {}
        }
    }

    let mut live: Table<Value, bool> = table![false; function.insts.len()];
    while let Some(value) = worklist.pop() {
        if live[value] {
            continue;
        }
        live[value] = true;
        let inst = function.inst(value);
        worklist.extend(inst.args.iter().filter(|&&arg| !live[arg]));
        // A literal is valid everywhere, so it does not need the construct that it stands in.
        if !inst.op.is_literal()
            && let Some(opener) = nesting.parent(value)
            && !live[opener]
        {
            worklist.push(opener);
        }
        match inst.op {
            Op::Get(var) => worklist.extend(var_writes[var].drain(..)),
            Op::GetElement(array) => worklist.extend(array_writes[array].drain(..)),
            _ => {}
        }
    }
    live
}

/// Marks the instructions that belong to another, and stay exactly if that stays.
fn mark_companions(function: &Function, nesting: &Nesting, live: &mut Table<Value, bool>) {
    for (value, inst) in function.iter() {
        let owner = match inst.op {
            Op::Else | Op::End => nesting.parent(value),
            // Even unused parts stay with their load, so that they still follow it when two equal loads are merged.
            Op::Part(_) => Some(inst.args[0]),
            _ => None,
        };
        if let Some(owner) = owner {
            live[value] = live[owner];
        }
    }
}
