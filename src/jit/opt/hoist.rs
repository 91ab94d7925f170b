//! Moves each loop-invariant instruction of a function in machine form out of all the loops that it can leave.

use rustc_hash::FxHashMap;

use crate::jit::ir::{Function, Inst, Memory, Op, Value};
use crate::jit::rewrite::reorder;

struct OpenLoop {
    /// The first of the `Set`s that lead into the loop. Hoisted code goes before it.
    entry: Value,
    /// How many cold arms were open there.
    cold_arms: usize,
}

pub fn run(function: Function) -> Function {
    let count = function.insts.len();
    // The loop depth at which each value is available, and the instruction that it is placed before.
    let mut depth = vec![0; count];
    let mut place: Vec<Value> = (0..count as u32).map(Value).collect();
    let mut alias = place.clone();
    let mut hoisted: FxHashMap<(Value, Inst), Value> = FxHashMap::default();
    let mut loops: Vec<OpenLoop> = Vec::new();
    let mut open: Vec<Op> = Vec::new();
    let mut cold_arms = 0;
    let mut first_set = None;
    // What may come from `Undef` is an address only on the paths that use it as one.
    let (mut arbitrary, mut arbitrary_vars) =
        (vec![false; count], vec![false; function.vars.len()]);
    for (value, inst) in function.iter() {
        arbitrary[value.index()] =
            inst.op == Op::Undef || inst.args.iter().any(|arg| arbitrary[arg.index()]);
        match inst.op {
            Op::Set(var) => arbitrary_vars[var.index()] |= arbitrary[value.index()],
            Op::Get(var) => arbitrary[value.index()] = arbitrary_vars[var.index()],
            _ => {}
        }
        depth[value.index()] = loops.len();
        match inst.op {
            Op::Loop => loops.push(OpenLoop {
                entry: first_set.unwrap_or(value),
                cold_arms,
            }),
            Op::If { cold: true } => cold_arms += 1,
            Op::Else if open.last() == Some(&Op::If { cold: true }) => cold_arms -= 1,
            Op::End if open.pop() == Some(Op::Loop) => drop(loops.pop()),
            op if op.is_literal() => (depth[value.index()], place[value.index()]) = (0, Value(0)),
            op if op.is_pure()
                || op.reads() == Some(Memory::Constant) && !arbitrary[value.index()] =>
            {
                let needed = inst
                    .args
                    .iter()
                    .map(|arg| depth[arg.index()])
                    .max()
                    .unwrap_or(0);
                // Code in a cold arm stays there: running it early would cost more than it saves.
                if let Some(level) =
                    (needed..loops.len()).find(|&level| loops[level].cold_arms == cold_arms)
                {
                    let entry = loops[level].entry;
                    let key = Inst {
                        args: inst.args.iter().map(|arg| alias[arg.index()]).collect(),
                        ..*inst
                    };
                    alias[value.index()] = *hoisted.entry((entry, key)).or_insert(value);
                    (depth[value.index()], place[value.index()]) = (level, entry);
                }
            }
            _ => {}
        }
        if inst.op.opens() {
            open.push(inst.op);
        }
        match inst.op {
            Op::Set(_) => first_set = first_set.or(Some(value)),
            op if op.is_literal() => {}
            _ => first_set = None,
        }
    }
    let mut order: Vec<Value> = (0..count as u32)
        .map(Value)
        .filter(|&value| alias[value.index()] == value)
        .collect();
    order.sort_by_key(|&value| {
        let moved = place[value.index()] != value;
        (
            !function.op(value).is_literal(),
            place[value.index()],
            !moved,
        )
    });
    reorder(function, order.into_iter(), |value| alias[value.index()])
}
