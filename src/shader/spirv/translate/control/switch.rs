//! Lowers a switch to a sequence of `If`s, one for each case.
//!
//! 1. **Conditions.** The selector is compared with every literal, before any case runs. Literals with the same label
//!    make one case, and the default takes the lanes that no other case does.
//! 2. **Fallthrough.** A search from each case's first block finds the other case that it can branch to, if any.
//! 3. **Order.** The cases are put in chains, so that each falls through only into the next.
//! 4. **Emission.** Each case is an `If` within an IR block of its own. A branch to the next case sets a flag and leaves
//!    that block, and the next `If` admits the flagged lanes too. A branch to the merge block leaves the whole switch.
//!
//! ```text
//!     OpSelectionMerge %m                   Block                  left for %m
//!     OpSwitch %s %m 1 %a 2 %b                is_a = Eq s, 1
//! %a: A                                       is_b = Eq s, 2
//!     OpBranch %b                             Set fell, false
//! %b: B                                       Block                left for %b
//!     OpBranch %m                               If is_a
//! %m: C                                           A
//!                                                 Set fell, true
//!                                             Block
//!                                               If (Or is_b, fell)
//!                                                 B
//!                                           C
//! ```
//!
//! Invariants:
//!
//! - Each lane is selected by one case, unless the module repeats a literal.
//! - Every case is tested in turn, even if the selector is uniform, so the cost grows with the number of cases.
//! - A label that leaves a construct, such as the merge block's, is a case like any other, whose body is only the edge.
//! - The phis of a case's first block are set on each edge: from the header before its `If`, and from the case before
//!   it where that branches.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use spirv::Op;

use super::frames::{Case, Continuation, Frame, Switch};
use super::structurizer::{Step, Structurizer};
use crate::ids::{Table, table, typed_id};
use crate::jit::Value;
use crate::shader::spirv::error::{Result, fail, require};
use crate::shader::spirv::parse::operand::{branch, branch_conditional, merge, switch};
use crate::shader::spirv::parse::{BlockId, Definition, Id, Instruction};

typed_id! {
    struct CaseId;
}

/// The cases of one switch, in the order in which it first names them, and then the default.
#[derive(Default)]
struct Cases {
    list: Table<CaseId, Case>,
    by_block: FxHashMap<BlockId, CaseId>,
}

impl Cases {
    fn add(&mut self, block: BlockId, is_selected: Value) {
        let id = self.list.push_and_get_key(Case {
            block,
            is_selected,
            falls_to: None,
        });
        self.by_block.insert(block, id);
    }

    /// The case that `case` falls through to.
    fn after(&self, case: CaseId) -> Option<CaseId> {
        let block = self.list[case].falls_to?;
        Some(self.by_block[&block])
    }

    /// Each case that nothing falls into, followed by the chain of those that it falls through to.
    fn in_fallthrough_order(&self) -> Result<Vec<Case>> {
        const TANGLED: &str = "its cases fall into each other";
        let count = self.list.len();
        let mut starts_chain: Table<CaseId, bool> = table![true; count];
        for case in self.list.keys() {
            if let Some(next) = self.after(case) {
                starts_chain[next] = false;
            }
        }
        let mut ordered = Vec::with_capacity(count);
        for first in self.list.keys().filter(|&case| starts_chain[case]) {
            let mut next = Some(first);
            while let Some(case) = next {
                // Chains that join list some case twice, and one that runs into a cycle never ends.
                require(ordered.len() < count, TANGLED)?;
                ordered.push(self.list[case]);
                next = self.after(case);
            }
        }
        // No chain starts in a cycle.
        require(ordered.len() == count, TANGLED)?;
        Ok(ordered)
    }
}

impl Structurizer<'_, '_> {
    pub fn switch(&mut self, header: BlockId, inst: Instruction<'_>) -> Result<Step> {
        // This comes first, so that the search for fallthrough stops at the merge block.
        let Some(merge) = self.open_selection(header)? else {
            return fail("it has no merge instruction");
        };
        let mut cases = self.compare_selector(inst)?;
        for case in &mut cases.list {
            if !self.frames.is_exit(case.block) {
                case.falls_to = self.find_fallthrough(case.block, &cases.by_block)?;
            }
        }
        self.next_case(Box::new(Switch {
            header,
            merge,
            remaining_cases: cases.in_fallthrough_order()?.into_iter(),
            fell_through: None,
        }))
    }

    /// Finds the cases, and emits the condition of each.
    fn compare_selector(&self, inst: Instruction<'_>) -> Result<Cases> {
        let b = self.b;
        let scope = &self.translator.scope;
        let selector = scope.numbers(inst.id(switch::SELECTOR)?)?;
        let default = self.module.block(inst.id(switch::DEFAULT)?)?;
        let i = scope.math.ints(selector.scalar.bits);
        let literal_words = selector.scalar.words() as usize;
        let targets = inst.words_from(switch::TARGETS);

        let mut cases = Cases::default();
        let mut matches_any = b.constant(false);
        for target in targets.chunks_exact(literal_words + 1) {
            let block = self.module.block(Id(target[literal_words]))?;
            if block == default {
                continue;
            }
            // Below 64 bits the second word is the label, and the truncation drops it.
            let literal = i.truncate(scope.math.pair(target[0], target[1]));
            let matches = i.equal(selector.components[0], literal);
            if let Some(&known) = cases.by_block.get(&block) {
                let case = &mut cases.list[known];
                case.is_selected = b.either(case.is_selected, matches);
            } else {
                cases.add(block, matches);
            }
            matches_any = b.either(matches_any, matches);
        }
        cases.add(default, b.not(matches_any));
        Ok(cases)
    }

    /// The other case that some path from `start` reaches, without leaving the switch.
    fn find_fallthrough(
        &self,
        start: BlockId,
        cases: &FxHashMap<BlockId, CaseId>,
    ) -> Result<Option<BlockId>> {
        let mut seen = FxHashSet::from_iter([start]);
        let mut pending = vec![start];
        while let Some(block) = pending.pop() {
            for label in self.successor_labels(block)? {
                // What is not a label is refused later, if it is ever reached.
                let Definition::Block(next) = self.module.definition(label) else {
                    continue;
                };
                if self.frames.is_exit(next) || !seen.insert(next) {
                    continue;
                }
                if cases.contains_key(&next) {
                    return Ok(Some(next));
                }
                pending.push(next);
            }
        }
        Ok(None)
    }

    /// Where the search for fallthrough goes on from a block.
    fn successor_labels(&self, block: BlockId) -> Result<SmallVec<[Id; 2]>> {
        let block = self.module.blocks[block];
        let terminator = self.fetch(block.terminator)?;
        let mut labels = SmallVec::new();
        match terminator.op {
            Op::Branch => labels.extend(terminator.optional_id(branch::TARGET)),
            Op::BranchConditional => {
                if let Ok([yes, no]) = terminator.ids(branch_conditional::TRUE_LABEL) {
                    labels.extend([yes, no]);
                }
            }
            // A nested switch leads on only through its merge block, and its literals are not labels.
            Op::Switch => {
                if let Some(position) = block.merge {
                    labels.extend(self.fetch(position)?.optional_id(merge::MERGE_BLOCK));
                }
            }
            _ => {}
        }
        Ok(labels)
    }

    /// Opens the frames of the next case, and goes to its first block. The outer one brings the walk back here.
    pub fn next_case(&mut self, mut switch: Box<Switch>) -> Result<Step> {
        let b = self.b;
        let Some(case) = switch.remaining_cases.next() else {
            return Ok(Step::Close);
        };
        let Switch { header, merge, .. } = *switch;
        let fell_in = switch.fell_through.take();
        if case.falls_to.is_some() {
            switch.fell_through = Some(b.var(false));
        }
        let falls_out = switch.fell_through;
        b.when(case.is_selected, || self.set_phis(header, case.block))?;

        let frame = Frame::new(Some(b.begin_block()), None, Continuation::NextCase(switch));
        if let Some(next) = case.falls_to {
            self.frames.push_with_target(frame, next, falls_out);
        } else {
            self.frames.push(frame);
        }
        let runs = match fell_in {
            Some(flag) => b.either(case.is_selected, b.get(flag)),
            None => case.is_selected,
        };
        // Lanes that run off the end of a case without a flag pass all later tests by, and so reach the merge block.
        let falls_to = case.falls_to.unwrap_or(merge);
        self.open_if(runs, Some(falls_to), Continuation::Nothing);
        Ok(self.go_to(case.block))
    }
}
