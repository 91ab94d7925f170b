//! Finds where each value dies, so that its cell can be reused.
//!
//! A value dies at its last use. If that use is in a loop which the value comes from outside of, the next iteration
//! needs it too, so it dies at the `End` of the outermost such loop.

use smallvec::SmallVec;

use crate::ids::{Table, table};
use crate::jit::ir::{Function, Op, Value};

/// For each instruction, the values that are no longer needed once it has run.
pub fn deaths(function: &Function) -> Table<Value, SmallVec<[Value; 2]>> {
    // A whole loop counts as one use, and is named by its `Loop`. A value that nothing uses dies where it is made.
    let mut last_use: Table<Value, Value> = function.insts.keys().collect();
    // For a `Loop`, its `End`. Any other instruction ends where it starts.
    let mut end_of = last_use.clone();
    let mut open_constructs = Vec::new();
    let mut open_loops: Vec<Value> = Vec::new();

    for (value, inst) in function.iter() {
        for &arg in &inst.args {
            let loops_around_definition = open_loops.partition_point(|&opener| opener < arg);
            last_use[arg] = *open_loops.get(loops_around_definition).unwrap_or(&value);
        }
        if inst.op.opens() {
            open_constructs.push(value);
        }
        if inst.op == Op::Loop {
            open_loops.push(value);
        }
        if inst.op == Op::End
            && let Some(opener) = open_constructs.pop()
            && function.op(opener) == Op::Loop
        {
            open_loops.pop();
            end_of[opener] = value;
        }
    }

    let mut deaths: Table<Value, SmallVec<_>> = table![SmallVec::new(); function.insts.len()];
    for (value, &user) in last_use.iter_enumerated() {
        deaths[end_of[user]].push(value);
    }
    deaths
}
