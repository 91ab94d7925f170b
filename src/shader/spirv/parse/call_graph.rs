//! Decides which calls are inlined, and which stay calls.
//!
//! Inlined code is faster: its constants fold, its values stay in registers, and it may run as a gang. So a module is
//! inlined whole, unless that would make it much larger than it is. In such a module a call is inlined only if it is
//! the callee's only one, or if the callee is small. A call in a loop is hot, and its callee may be larger. Each call
//! then adds a bounded amount, so the code grows linearly with the module.
//!
//! Sizes count SPIR-V instructions. The decisions depend on the module alone, so every translation makes the same.

use rustc_hash::FxHashSet;
use spirv::{FunctionControl, Op};

use super::functions::FunctionId;
use super::instruction::{Id, Instruction, Position};
use super::operand::{function, function_call, label, merge};
use crate::ids::{Table, table};

/// The code may have this size, or grow by this factor.
const MAX_INLINED_SIZE: u64 = 16_000;
const MAX_GROWTH: u64 = 4;

/// The largest callees that are inlined.
#[derive(Clone, Copy)]
struct Policy {
    anywhere: u64,
    in_loop: u64,
}

/// The first under which the code is small enough is taken, or else the last. That inlines only callees that cost
/// about as much as the call would.
const POLICIES: [Policy; 3] = [
    Policy {
        anywhere: u64::MAX,
        in_loop: u64::MAX,
    },
    Policy {
        anywhere: 240,
        in_loop: 1600,
    },
    Policy {
        anywhere: 60,
        in_loop: 400,
    },
];

/// A long instruction, such as a switch, counts once more for each so many operands.
const OPERANDS_PER_INSTRUCTION: u64 = 8;

struct Site {
    position: Position,
    callee: Id,
    is_in_loop: bool,
}

#[derive(Default)]
struct Node {
    own_size: u64,
    sites: Vec<Site>,
    asks_not_to_inline: bool,
}

/// What the reader has seen of each function.
#[derive(Default)]
pub struct CallGraph {
    nodes: Table<FunctionId, Node>,
    /// The merge block of each loop whose header has been read. Compilers put a loop's body before that block.
    open_loops: Vec<Id>,
}

impl CallGraph {
    /// Takes note of an instruction, from an `OpFunction` on. One that lacks operands is left for others to refuse.
    pub fn note(&mut self, inst: Instruction<'_>) {
        if inst.op == Op::Function {
            let control = inst.operands.get(function::CONTROL).copied().unwrap_or(0);
            self.nodes.push(Node {
                asks_not_to_inline: FunctionControl::from_bits_retain(control)
                    .contains(FunctionControl::DONT_INLINE),
                ..Node::default()
            });
            self.open_loops.clear();
        }
        let Some(node) = self.nodes.last_mut() else {
            return;
        };
        match inst.op {
            // Debug information changes no decision.
            Op::Line | Op::NoLine => return,
            Op::LoopMerge => self.open_loops.extend(inst.optional_id(merge::MERGE_BLOCK)),
            Op::Label => {
                let label = inst.optional_id(label::RESULT);
                self.open_loops.pop_if(|merge| Some(*merge) == label);
            }
            Op::FunctionCall if let Some(callee) = inst.optional_id(function_call::FUNCTION) => {
                node.sites.push(Site {
                    position: inst.position,
                    callee,
                    is_in_loop: !self.open_loops.is_empty(),
                });
            }
            _ => {}
        }
        node.own_size += 1 + inst.operands.len() as u64 / OPERANDS_PER_INSTRUCTION;
    }

    /// The position of each call that is not to be inlined. `resolve` gives the function that an ID names.
    pub fn real_calls(
        &self,
        entry: FunctionId,
        resolve: &dyn Fn(Id) -> Option<FunctionId>,
    ) -> FxHashSet<Position> {
        let mut real_calls = FxHashSet::default();
        let Some(order) = self.callees_first(entry, resolve) else {
            // A module that recurses is inlined until it meets the limit on nesting.
            return real_calls;
        };
        let calls = |caller: FunctionId| {
            let sites = self.nodes[caller].sites.iter();
            sites.filter_map(|site| Some((site, resolve(site.callee)?)))
        };

        let mut call_counts: Table<FunctionId, u32> = table![0; self.nodes.len()];
        let mut module_size = 0;
        for &caller in &order {
            module_size += self.nodes[caller].own_size;
            for (_, callee) in calls(caller) {
                call_counts[callee] += 1;
            }
        }

        for policy in POLICIES {
            real_calls.clear();
            // Each with the calls that are inlined into it.
            let mut sizes: Table<FunctionId, u64> = table![0; self.nodes.len()];
            let mut compiled = FxHashSet::from_iter([entry]);
            for &caller in &order {
                sizes[caller] = self.nodes[caller].own_size;
                for (site, callee) in calls(caller) {
                    let max_size = if site.is_in_loop {
                        policy.in_loop
                    } else {
                        policy.anywhere
                    };
                    let pays = call_counts[callee] == 1 || sizes[callee] <= max_size;
                    if pays && !self.nodes[callee].asks_not_to_inline {
                        sizes[caller] = sizes[caller].saturating_add(sizes[callee]);
                    } else {
                        real_calls.insert(site.position);
                        compiled.insert(callee);
                    }
                }
            }
            let compiled_sizes = compiled.iter().map(|&function| sizes[function]);
            let code_size = compiled_sizes.fold(0, u64::saturating_add);
            if code_size <= MAX_INLINED_SIZE.max(MAX_GROWTH * module_size) {
                break;
            }
        }
        real_calls
    }

    /// The functions that `entry` reaches, each after all that it calls. There is no such order if one recurses.
    fn callees_first(
        &self,
        entry: FunctionId,
        resolve: &dyn Fn(Id) -> Option<FunctionId>,
    ) -> Option<Vec<FunctionId>> {
        #[derive(Clone, Copy)]
        enum Visit {
            NotYet,
            Started,
            Done,
        }
        let mut visits: Table<FunctionId, Visit> = table![Visit::NotYet; self.nodes.len()];
        let mut order = Vec::new();
        let mut path = vec![(entry, self.nodes[entry].sites.iter())];
        visits[entry] = Visit::Started;
        while let Some((caller, sites)) = path.last_mut() {
            let Some(site) = sites.next() else {
                visits[*caller] = Visit::Done;
                order.push(*caller);
                path.pop();
                continue;
            };
            let Some(callee) = resolve(site.callee) else {
                continue;
            };
            match visits[callee] {
                Visit::NotYet => {
                    visits[callee] = Visit::Started;
                    path.push((callee, self.nodes[callee].sites.iter()));
                }
                Visit::Started => return None,
                Visit::Done => {}
            }
        }
        Some(order)
    }
}
