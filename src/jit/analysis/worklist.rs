//! The order in which a divergence analysis visits instructions: each once, and then again when its inputs change.
//!
//! Sweeping until nothing changes would take one sweep for each phi that a fact passes backwards through. Here an
//! instruction is visited about as often as its inputs change, which a lattice of small height bounds.
//!
//! | When this changes | These are visited again |
//! | --- | --- |
//! | A value | Its users. |
//! | A variable | Its `Get`. |
//! | A construct, to divergent | The phis after its end. |
//!
//! The function must have come through [`ssa`](crate::jit::opt::ssa), so that each variable is a phi.

use super::nesting::Nesting;
use super::order::{FIRST, after};
use crate::ids::{Table, table, typed_id};
use crate::jit::ir::{Function, Op, Value, Var};
use crate::jit::work;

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
    fn new(function: &Function, expected_items: usize) -> Self {
        Self {
            first: table![END_OF_LIST; function.insts.len()],
            links: Table::with_capacity(expected_items),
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

/// The instructions that are still to be visited.
struct Queue {
    /// This and all after it have had no visit yet.
    first_unvisited: Value,
    revisits: Vec<Value>,
    is_queued: Table<Value, bool>,
}

impl Queue {
    fn add(&mut self, value: Value) {
        if !self.is_queued[value] {
            self.is_queued[value] = true;
            self.revisits.push(value);
        }
    }
}

pub struct Worklist {
    queue: Queue,
    /// The users of a value, or the phis after a construct.
    dependents: Lists,
    /// By opener, the labels outside it that a `Break` inside it names.
    outer_targets: Lists,
    phis: Table<Var, Phi>,
}

impl Worklist {
    pub fn of(function: &Function, nesting: &Nesting) -> Self {
        let count = function.insts.len();
        let mut dependents = Lists::new(function, 2 * count);
        let mut outer_targets = Lists::new(function, 0);
        let mut phis: Table<Var, Phi> = table![Phi::default(); function.vars.len()];
        let mut just_ended = None;
        for (value, inst) in function.iter() {
            for &arg in &inst.args {
                dependents.add(arg, value);
            }
            match inst.op {
                Op::Loop => just_ended = None,
                Op::End => just_ended = nesting.parent(value),
                Op::Get(var) => {
                    phis[var] = Phi {
                        get: Some(value),
                        follows: just_ended,
                    };
                    if let Some(opener) = just_ended {
                        dependents.add(opener, value);
                    }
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
            queue: Queue {
                first_unvisited: FIRST,
                revisits: Vec::new(),
                is_queued: table![true; count],
            },
            dependents,
            outer_targets,
            phis,
        }
    }

    /// The next instruction to visit. The first visits come in program order, and before any second one.
    #[inline]
    pub fn pop(&mut self) -> Option<Value> {
        let queue = &mut self.queue;
        let mut value = queue.first_unvisited;
        if value < queue.is_queued.next_key() {
            queue.first_unvisited = after(value);
        } else {
            value = queue.revisits.pop()?;
        }
        queue.is_queued[value] = false;
        work::count();
        Some(value)
    }

    /// The construct whose paths the variable's phi merges. There is none at the head of a loop.
    pub fn merged_construct(&self, var: Var) -> Option<Value> {
        self.phis[var].follows
    }

    /// Notes a change to the value that is being visited.
    #[inline]
    pub fn value_changed(&mut self, value: Value) {
        // Users come later, so during the first visits they are all queued still.
        if self.queue.first_unvisited == self.queue.is_queued.next_key() {
            self.queue_dependents(value);
        }
    }

    pub fn var_changed(&mut self, var: Var) {
        if let Some(get) = self.phis[var].get {
            self.queue.add(get);
        }
    }

    /// Notes that lanes may part in the construct. They then part in each one that a `Break` out of it leaves for.
    ///
    /// `mark` is given each of those, and says whether that is news.
    pub fn spread_divergence(&mut self, opener: Value, mut mark: impl FnMut(Value) -> bool) {
        let mut newly_marked = Vec::new();
        let mut next = Some(opener);
        while let Some(construct) = next {
            self.queue_dependents(construct);
            for label in self.outer_targets.of(construct) {
                if mark(label) {
                    newly_marked.push(label);
                }
            }
            next = newly_marked.pop();
        }
    }

    fn queue_dependents(&mut self, value: Value) {
        for dependent in self.dependents.of(value) {
            self.queue.add(dependent);
        }
    }
}
