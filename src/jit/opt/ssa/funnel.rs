//! Leads the exits of a construct that has very many through a tree of blocks, so that each exit sets few phis.
//!
//! Every edge sets every phi of its target, so a loop with a thousand exits and a thousand variables would need a
//! million `Set`s. But neighbouring exits differ only in what is written between them. A *funnel* merges a few of them
//! first, in a block that has phis for just that, and leaves by one edge. Funnels are then funnelled in turn, so each
//! write costs a few `Set`s at each of a logarithmic number of levels.
//!
//! ```text
//! ; Before             ; After
//! If %a                %onward: Block
//!   Break %done          %merge: Block
//! End                      If %a
//! Set x, 1                   Break %merge
//! If %b                    End
//!   Break %done            Set x, 1
//! End                      If %b
//!                            Break %merge
//!                          End
//!                          Break %onward
//!                        End                 ; a phi for x alone
//!                        Break %done
//!                      End
//! ```
//!
//! The lanes that go on never meet those that leave, and reach the funnel's end by a single edge. So what is uniform
//! among them stays so.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::jumps::Jumps;
use super::phis::WrittenSlots;
use crate::jit::builder::Label;
use crate::jit::ir::{Function, Op, Value};
use crate::jit::opt::copier::Copier;

/// A construct is *crowded* if it has more exits than this, and more phis after it too.
const MAX_UNCROWDED: usize = 32;
/// A funnel is made as soon as it saves this many exits.
const EXITS_SAVED: usize = 7;

/// The function with funnels, or `None` if no construct is crowded.
pub fn run(function: &Function, jumps: &Jumps, written: &WrittenSlots) -> Option<Function> {
    let mut crowded = FxHashSet::default();
    for (&opener, slots) in written {
        if jumps.count_to(opener) > MAX_UNCROWDED
            && slots.iter().filter(|slot| slot.live_out).count() > MAX_UNCROWDED
        {
            crowded.insert(opener);
        }
    }
    if crowded.is_empty() {
        return None;
    }
    Some(insert(function, &plan(function, &crowded)))
}

/// How many jumps lead to each crowded construct.
type Exits = BTreeMap<Value, usize>;

fn add_exits(total: &mut Exits, more: Exits) {
    for (label, count) in more {
        *total.entry(label).or_default() += count;
    }
}

/// Whole constructs of one arm, and the code between them.
#[derive(Clone)]
struct Stretch {
    first: Value,
    last: Value,
    exits: Exits,
}

/// A construct that the walk is inside.
struct Open {
    /// From its opener on, with the exits that are in none of `inner`.
    whole: Stretch,
    /// The constructs in its current arm that have exits.
    inner: Vec<Stretch>,
}

/// The stretches that become funnels, in the order in which they open.
fn plan(function: &Function, crowded: &FxHashSet<Value>) -> Vec<Stretch> {
    let mut funnels = Vec::new();
    let mut stack: Vec<Open> = Vec::new();
    for (value, inst) in function.iter() {
        if inst.op.opens() {
            let whole = Stretch {
                first: value,
                last: value,
                exits: Exits::new(),
            };
            let inner = Vec::new();
            stack.push(Open { whole, inner });
        }
        let Some(open) = stack.last_mut() else {
            continue;
        };
        match inst.op {
            Op::Break(label) if crowded.contains(&label) => {
                *open.whole.exits.entry(label).or_default() += 1;
            }
            Op::Else | Op::End => {
                let remaining = plan_arm(std::mem::take(&mut open.inner), &mut funnels);
                add_exits(&mut open.whole.exits, remaining);
            }
            _ => {}
        }
        if inst.op == Op::End {
            let mut ended = stack.pop().expect("a construct is open").whole;
            ended.last = value;
            ended.exits.remove(&ended.first);
            if let Some(outer) = stack.last_mut()
                && !ended.exits.is_empty()
            {
                outer.inner.push(ended);
            }
        }
    }
    funnels.sort_by_key(|funnel| (funnel.first, Reverse(funnel.last)));
    funnels
}

/// Joins neighbours into funnels, level by level, and gives the few exits that remain.
fn plan_arm(mut level: Vec<Stretch>, funnels: &mut Vec<Stretch>) -> Exits {
    loop {
        let mut next_level = Vec::new();
        let mut growing: Option<Stretch> = None;
        for mut stretch in level {
            if let Some(earlier) = growing.take() {
                stretch.first = earlier.first;
                add_exits(&mut stretch.exits, earlier.exits);
            }
            let saved: usize = stretch.exits.values().map(|count| count - 1).sum();
            if saved < EXITS_SAVED {
                growing = Some(stretch);
                continue;
            }
            for count in stretch.exits.values_mut() {
                *count = 1;
            }
            funnels.push(stretch.clone());
            next_level.push(stretch);
        }
        if next_level.is_empty() {
            return growing.map(|rest| rest.exits).unwrap_or_default();
        }
        next_level.extend(growing);
        level = next_level;
    }
}

/// A funnel that the copy is inside.
struct OpenFunnel {
    last: Value,
    onward: Label,
    /// For each merging block, outermost first: the construct whose exits it takes, and where they lead from there.
    merges: Vec<(Value, Label)>,
}

fn insert(function: &Function, funnels: &[Stretch]) -> Function {
    let mut copier = Copier::new(function);
    let mut unopened = funnels.iter().peekable();
    let mut open: Vec<OpenFunnel> = Vec::new();
    for value in function.insts.keys() {
        while let Some(funnel) = unopened.next_if(|funnel| funnel.first == value) {
            open.push(open_funnel(&mut copier, funnel));
        }
        copier.copy_instruction(value);
        while let Some(funnel) = open.pop_if(|funnel| funnel.last == value) {
            close_funnel(&mut copier, &funnel);
        }
    }
    copier.b.finish()
}

fn open_funnel(copier: &mut Copier<'_>, funnel: &Stretch) -> OpenFunnel {
    let onward = copier.b.begin_block();
    let mut merges = Vec::new();
    for &target in funnel.exits.keys() {
        merges.push((target, copier.labels[&target]));
        copier.labels.insert(target, copier.b.begin_block());
    }
    OpenFunnel {
        last: funnel.last,
        onward,
        merges,
    }
}

fn close_funnel(copier: &mut Copier<'_>, funnel: &OpenFunnel) {
    copier.b.leave(funnel.onward);
    for &(target, label) in funnel.merges.iter().rev() {
        copier.b.end();
        copier.b.leave(label);
        copier.labels.insert(target, label);
    }
    copier.b.end();
}
