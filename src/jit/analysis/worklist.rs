//! The order in which a divergence analysis visits instructions, until nothing changes.
//!
//! Sweeps in program order need no lists of users, and one or two settle most functions. But it takes a sweep for each
//! phi that a fact passes backwards through. So after a few, an instruction is visited only when its inputs change,
//! which a lattice of small height bounds.
//!
//! | When this changes | These are visited again |
//! | --- | --- |
//! | A value | Its users. |
//! | A variable | Its `Get`. |
//! | A construct, to divergent | The phis after its end. |
//!
//! The function must have come through [`ssa`](crate::jit::opt::ssa), so that each variable is a phi.

use std::ops::Range;

use smallvec::SmallVec;

use super::nesting::Nesting;
use super::order::{FIRST, after};
use crate::ids::{Table, table, typed_id};
use crate::jit::ir::{Function, Op, Value, Var};
use crate::jit::work;

/// How many sweeps may follow the first, before the lists of users are made.
const MAX_PLAIN_REPEATS: u32 = 2;

typed_id! {
    struct LinkId;
}

#[derive(Clone, Copy)]
struct Link {
    item: Value,
    next: LinkId,
}

/// Ends a list. No link has this ID.
const END_OF_LIST: LinkId = LinkId(u32::MAX);

/// A list of values for each value, all in two allocations.
struct Lists {
    first: Table<Value, LinkId>,
    links: Table<LinkId, Link>,
}

impl Lists {
    fn new(function: &Function) -> Self {
        Self {
            first: table![END_OF_LIST; function.insts.len()],
            links: Table::new(),
        }
    }

    fn add(&mut self, owner: Value, item: Value) {
        let next = self.first[owner];
        self.first[owner] = self.links.push_and_get_key(Link { item, next });
    }

    fn of(&self, owner: Value) -> impl Iterator<Item = Value> {
        let first = self.links.get(self.first[owner]);
        std::iter::successors(first, |link| self.links.get(link.next)).map(|link| link.item)
    }
}

#[derive(Clone, Copy, Default)]
struct Phi {
    get: Option<Value>,
    /// The construct whose paths it merges. There is none at the head of a loop.
    follows: Option<Value>,
}

/// What is kept from the last sweep on.
struct Revisits {
    /// The users of a value, or the phis after a construct.
    dependents: Lists,
    pending: Vec<Value>,
    /// Whether it is in `pending`, or the last sweep has yet to reach it.
    is_queued: Table<Value, bool>,
}

impl Revisits {
    #[cold]
    fn new(function: &Function, phis: &Table<Var, Phi>, sweep_start: Value) -> Self {
        let mut dependents = Lists::new(function);
        for (value, inst) in function.iter() {
            for &arg in &inst.args {
                dependents.add(arg, value);
            }
            if let Op::Get(var) = inst.op
                && let Some(opener) = phis[var].follows
            {
                dependents.add(opener, value);
            }
        }
        let positions = function.insts.keys();
        Self {
            dependents,
            pending: Vec::new(),
            is_queued: positions.map(|value| value >= sweep_start).collect(),
        }
    }

    fn queue(&mut self, value: Value) {
        if !std::mem::replace(&mut self.is_queued[value], true) {
            self.pending.push(value);
        }
    }

    fn queue_dependents(&mut self, value: Value) {
        for dependent in self.dependents.of(value) {
            if !std::mem::replace(&mut self.is_queued[dependent], true) {
                self.pending.push(dependent);
            }
        }
    }
}

pub struct Worklist<'a> {
    function: &'a Function,
    /// By opener, the labels outside it that a `Break` inside it names.
    outer_targets: Lists,
    phis: Table<Var, Phi>,
    /// What the current sweep has yet to visit.
    sweep: Range<Value>,
    /// The first phi that changed after the current sweep had passed it.
    first_stale: Option<Value>,
    repeats: u32,
    revisits: Option<Revisits>,
}

impl<'a> Worklist<'a> {
    pub fn of(function: &'a Function, nesting: &Nesting) -> Self {
        let mut outer_targets = Lists::new(function);
        let mut phis: Table<Var, Phi> = table![Phi::default(); function.vars.len()];
        let mut just_ended = None;
        for (value, inst) in function.iter() {
            match inst.op {
                Op::Loop => just_ended = None,
                Op::End => just_ended = nesting.parent(value),
                Op::Get(var) => {
                    phis[var] = Phi {
                        get: Some(value),
                        follows: just_ended,
                    };
                }
                Op::Break(label) => {
                    for crossed in nesting.ancestors_inside(value, label) {
                        if outer_targets.of(crossed).any(|known| known == label) {
                            break; // An earlier jump has listed it here, and for the constructs around.
                        }
                        outer_targets.add(crossed, label);
                    }
                }
                _ => {}
            }
        }
        Self {
            function,
            outer_targets,
            phis,
            sweep: FIRST..function.insts.next_key(),
            first_stale: None,
            repeats: 0,
            revisits: None,
        }
    }

    /// The next instruction to visit. The first visits come in program order, and before any second one.
    #[inline]
    pub fn pop(&mut self) -> Option<Value> {
        work::count();
        let value = if self.sweep.start < self.sweep.end || self.repeat_sweep() {
            let next = self.sweep.start;
            self.sweep.start = after(next);
            next
        } else {
            self.revisits.as_mut()?.pending.pop()?
        };
        if let Some(revisits) = &mut self.revisits {
            revisits.is_queued[value] = false;
        }
        Some(value)
    }

    /// Starts another sweep, if one is needed.
    fn repeat_sweep(&mut self) -> bool {
        let Some(start) = self.first_stale.take() else {
            return false;
        };
        self.sweep.start = start;
        self.repeats += 1;
        if self.repeats > MAX_PLAIN_REPEATS {
            self.revisits = Some(Revisits::new(self.function, &self.phis, start));
        }
        true
    }

    /// The construct whose paths the variable's phi merges. There is none at the head of a loop.
    pub fn merged_construct(&self, var: Var) -> Option<Value> {
        self.phis[var].follows
    }

    /// Notes a change to the value that is being visited, or to a construct around it. What depends on either comes
    /// later, so a sweep reaches that anyway.
    #[inline]
    pub fn value_changed(&mut self, value: Value) {
        if let Some(revisits) = &mut self.revisits {
            revisits.queue_dependents(value);
        }
    }

    pub fn var_changed(&mut self, var: Var) {
        let Some(get) = self.phis[var].get else {
            return;
        };
        if let Some(revisits) = &mut self.revisits {
            revisits.queue(get);
        } else if get < self.sweep.start {
            self.first_stale = Some(self.first_stale.map_or(get, |first| first.min(get)));
        }
    }

    /// Notes that lanes may diverge in the construct. They then do in each one that a `Break` out of it leaves for.
    ///
    /// `mark` is given each of those, and says whether that is news.
    pub fn spread_divergence(&mut self, opener: Value, mut mark: impl FnMut(Value) -> bool) {
        let mut newly_marked = SmallVec::<[Value; 8]>::new();
        let mut next = Some(opener);
        while let Some(construct) = next {
            self.value_changed(construct);
            for label in self.outer_targets.of(construct) {
                if mark(label) {
                    newly_marked.push(label);
                }
            }
            next = newly_marked.pop();
        }
    }
}
