//! Removes instructions, variables, arrays and branches that nothing observes.

use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Function, Op, Value};
use crate::jit::rewrite::reorder;

pub fn run(function: Function) -> Function {
    let nesting = Nesting::of(&function);
    let count = function.insts.len();
    // The writes to each variable or array form a chain, which the first live read releases.
    let storage = |op: Op| match op {
        Op::Get(var) | Op::Set(var) => Some(var.index()),
        Op::GetElement(array) | Op::SetElement(array) | Op::ClearArray(array) => {
            Some(function.vars.len() + array.0 as usize)
        }
        _ => None,
    };
    let mut last_write: Vec<Option<Value>> =
        vec![None; function.vars.len() + function.arrays.len()];
    let mut earlier_write = vec![None; count];
    let mut pending = Vec::new();
    for (value, inst) in function.iter() {
        match (inst.op, storage(inst.op)) {
            (Op::Get(_) | Op::GetElement(_), _) => {}
            (_, Some(slot)) => earlier_write[value.index()] = last_write[slot].replace(value),
            (op, _) if op.has_effect() || matches!(op, Op::Break(_) | Op::Loop) => {
                pending.push(value)
            }
            _ => {}
        }
    }
    let mut live = vec![false; count];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut live[value.index()], true) {
            continue;
        }
        let inst = function.inst(value);
        pending.extend(inst.args.iter().filter(|arg| !live[arg.index()]));
        if !inst.op.is_literal() {
            pending.extend(nesting.parent(value).filter(|opener| !live[opener.index()]));
        }
        if let (Op::Get(_) | Op::GetElement(_), Some(slot)) = (inst.op, storage(inst.op)) {
            pending.extend(std::iter::successors(last_write[slot].take(), |write| {
                earlier_write[write.index()]
            }));
        }
    }
    for (value, inst) in function.iter() {
        // Parts stay with their load, so that they still follow it when two equal loads are merged.
        let owner = match inst.op {
            Op::Else | Op::End => nesting.parent(value),
            Op::Part(_) => Some(inst.args[0]),
            _ => None,
        };
        if let Some(owner) = owner {
            live[value.index()] = live[owner.index()];
        }
    }
    reorder(
        function,
        (0..count as u32)
            .map(Value)
            .filter(|value| live[value.index()]),
        |value| value,
    )
}
