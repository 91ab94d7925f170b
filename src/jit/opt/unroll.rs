//! Unrolls innermost loops with a small, constant number of rounds. `to_ssa` then folds their tests away.

use rustc_hash::FxHashMap;

use crate::jit::analysis::nesting::Nesting;
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::eval;
use crate::jit::ir::{Function, Op, Value};
use crate::jit::rewrite::copy;

const MAX_ROUNDS: u32 = 64;
/// The most instructions that one unrolled loop may have.
const BUDGET: usize = 600;
/// The same for a loop that indexes an array, since unrolling may move the array into registers.
const ARRAY_BUDGET: usize = 4000;
/// The most instructions that one run of the pass may add.
const TOTAL_BUDGET: usize = 12_000;

pub fn run(function: &Function) -> Option<Function> {
    if !function.insts.iter().any(|inst| inst.op == Op::Loop) {
        return None;
    }
    let nesting = Nesting::of(function);
    let mut copies = FxHashMap::default();
    let mut added = 0;
    let mut innermost = None;
    for (value, inst) in function.iter() {
        if inst.op == Op::Loop {
            innermost = Some(value);
        } else if let Some(opener) = innermost.take_if(|opener| nesting.end(*opener) == value)
            && let Some(rounds) = count_rounds(function, &nesting, opener)
        {
            let body = &function.insts.raw[opener.index()..value.index()];
            let indexes = |op: Op| matches!(op, Op::GetElement(_) | Op::SetElement(_));
            let budget = if body.iter().any(|inst| indexes(inst.op)) {
                ARRAY_BUDGET
            } else {
                BUDGET
            };
            let size = rounds as usize * body.iter().filter(|inst| !inst.op.is_literal()).count();
            if size <= budget && added + size <= TOTAL_BUDGET {
                added += size;
                // The last copy runs only as far as the test.
                copies.insert(opener, rounds + 1);
            }
        }
    }
    (!copies.is_empty()).then(|| unroll(function, &nesting, &copies))
}

/// How often the loop reaches its end at most, if a test on a counter decides that.
fn count_rounds(function: &Function, nesting: &Nesting, opener: Value) -> Option<u32> {
    let end = nesting.end(opener);
    let sets_before = |at: Value| {
        let earlier = function.insts.raw[..at.index()]
            .iter()
            .rev()
            .filter(|inst| !inst.op.is_literal());
        earlier.map_while(|inst| {
            if let Op::Set(var) = inst.op {
                Some((var, inst.args[0]))
            } else {
                None
            }
        })
    };
    let leaves =
        |last: usize| matches!(function.insts.raw[last].op, Op::Break(label) if label <= opener);
    let body = || (opener.0 + 1..end.0).map(Value);
    // Only a test that every round passes through counts, and an inner block can be left before its end.
    let mut tests = body()
        .take_while(|&value| !matches!(function.op(value), Op::Break(label) if label > opener));
    tests.find_map(|test| {
        let (Op::If { .. }, &[condition]) =
            (function.op(test), function.inst(test).args.as_slice())
        else {
            return None;
        };
        let in_arm = |outer: Value| matches!(function.op(outer), Op::If { .. });
        if nesting
            .ancestors(test)
            .take_while(|&outer| outer != opener)
            .any(in_arm)
        {
            return None;
        }
        let exits_on = match (
            leaves(nesting.arm_end(test_body(test)).index() - 1),
            leaves(nesting.end(test).index() - 1),
        ) {
            (true, _) => true,
            (_, true) => false,
            _ => return None,
        };
        sets_before(opener).find_map(|(var, initial)| {
            let next = sets_before(end).find(|&(other, _)| other == var)?.1;
            let mut counter = function.word(initial)?;
            for round in 0..=MAX_ROUNDS {
                let known = Counter {
                    function,
                    op: Op::Get(var),
                    value: counter,
                };
                if (known.evaluate(condition, 4)? != 0) == exits_on {
                    return Some(round);
                }
                counter = known.evaluate(next, 4)?;
            }
            None
        })
    })
}

/// A position in the first arm of an `If`, or its `Else` if that arm is empty.
fn test_body(test: Value) -> Value {
    Value(test.0 + 1)
}

/// A loop's counter in one round.
struct Counter<'a> {
    function: &'a Function,
    op: Op,
    value: u32,
}

impl Counter<'_> {
    fn evaluate(&self, value: Value, depth: u32) -> Option<u32> {
        let inst = self.function.inst(value);
        let arg = |n: usize| self.evaluate(inst.args[n], depth.checked_sub(1)?);
        match inst.op {
            op if op == self.op => Some(self.value),
            Op::Word(bits) => Some(bits),
            Op::Not => Some(arg(0)? ^ 1),
            Op::Binary(op) => Some(eval::binary(op, arg(0)?, arg(1)?)),
            Op::Compare(op) => Some(eval::compare(op, arg(0)?, arg(1)?).into()),
            _ => None,
        }
    }
}

fn unroll(function: &Function, nesting: &Nesting, copies: &FxHashMap<Value, u32>) -> Function {
    let b = Builder::like(function);
    function.vars.iter().for_each(|&ty| _ = b.unset_var(ty));
    let mut renamed = vec![Value::default(); function.insts.len()];
    let mut labels: FxHashMap<Value, Label> = FxHashMap::default();
    // The loop being unrolled, and the copies still to make.
    let mut unrolling: Option<(Value, u32)> = None;
    let mut at = 0;
    while let Some(inst) = function.insts.raw.get(at) {
        let value = Value(at as u32);
        match (inst.op, &mut unrolling) {
            (Op::Loop, _) if !copies.contains_key(&value) => {
                labels.insert(value, b.begin_loop());
            }
            (Op::Loop | Op::Block, _) => {
                unrolling = copies
                    .get(&value)
                    .map(|&count| (value, count))
                    .or(unrolling);
                labels.insert(value, b.begin_block());
            }
            (Op::End, Some((opener, left))) if nesting.end(*opener) == value => {
                *left -= 1;
                if *left > 0 {
                    at = opener.index();
                } else {
                    b.end();
                    unrolling = None;
                }
            }
            (Op::Poll, Some(_)) => {}
            (Op::If { cold }, _) => b.begin_if_hinted(renamed[inst.args[0].index()], cold),
            (Op::Else, _) => b.begin_else(),
            (Op::End, _) => b.end(),
            (Op::Break(opener), _) => b.leave(labels[&opener]),
            _ => renamed[at] = copy(&b, inst, |arg| renamed[arg.index()]),
        }
        at += 1;
    }
    b.finish()
}
