//! Lowers a switch to a sequence of `If`s, one for each case.
//!
//! 1. **Cases.** Literals with the same label make one case, and the default takes the lanes that no other case does.
//! 2. **Fallthrough.** A search from each case's first block finds the other case that it can branch to, if any.
//! 3. **Order.** The cases are put in chains, so that each falls through only into the next.
//! 4. **Conditions.** Before any case runs, a small switch compares the selector with every literal. A large one looks
//!    up the number of each lane's case in that order.
//! 5. **Emission.** Each case is an `If` within an IR block of its own. A branch to the next case sets a flag and leaves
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
//! A large switch also has a balanced tree of *guards*: `If`s around runs of cases, which the vector skips unless one
//! of its lanes has a case there. So its cost follows the number of different cases in the vector, and only the
//! logarithm of the number of all. A guard is uniform, so it is a real branch, and needs no masks and no blends.
//!
//! ```text
//! If (Any (n in 0..64))
//!   If (Any (n in 0..8))
//!     the cases 0 to 7, as above
//!   If (Any (Or (n in 8..16), fell))        lanes may fall out of case 7
//!     the cases 8 to 15
//!   ...
//! If (Any (n in 64..128))
//!   ...
//! ```
//!
//! Invariants:
//!
//! - Each lane is selected by one case, unless the module repeats a literal.
//! - Each case is emitted once, so all the lanes that reach it run it together, whichever literal or case led them there.
//! - A label that leaves a construct, such as the merge block's, is a case like any other, whose body is only the edge.
//! - The phis of a case's first block are set on each edge: from the header before its `If`, and from the case before
//!   it where that branches.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use spirv::Op;

use super::case_lookup::CaseLookup;
use super::frames::{Case, Continuation, Frame, Switch};
use super::structurizer::{Step, Structurizer};
use crate::ids::{Table, table, typed_id};
use crate::jit::Value;
use crate::shader::math::Num;
use crate::shader::spirv::error::{Result, fail, require};
use crate::shader::spirv::parse::operand::{branch, branch_conditional, merge, switch};
use crate::shader::spirv::parse::{BlockId, Definition, Id, Instruction};

/// How many cases or guards lie directly in a guard. A level costs a mispredicted branch, which is worth several tests.
const FAN_OUT: usize = 8;

typed_id! {
    struct CaseId;
}

/// The operands of an `OpSwitch`.
struct Selection {
    selector: Num,
    bits: u32,
    /// Each literal that does not lead to the default, with its block.
    targets: Vec<(u64, BlockId)>,
    default: BlockId,
}

/// The cases of one switch, in the order in which it first names them, and then the default.
#[derive(Default)]
struct Cases {
    list: Table<CaseId, Case>,
    by_block: FxHashMap<BlockId, CaseId>,
}

impl Cases {
    fn of(selection: &Selection) -> Self {
        let mut cases = Self::default();
        let named = selection.targets.iter().map(|&(_, block)| block);
        for block in named.chain([selection.default]) {
            cases.by_block.entry(block).or_insert_with(|| {
                cases.list.push_and_get_key(Case {
                    block,
                    is_selected: None,
                    falls_to: None,
                    fell_in: None,
                })
            });
        }
        cases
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
        let selection = self.read_selection(inst)?;
        let mut cases = Cases::of(&selection);
        for case in &mut cases.list {
            if !self.frames.is_exit(case.block) {
                case.falls_to = self.find_fallthrough(case.block, &cases.by_block)?;
            }
        }
        let mut cases = cases.in_fallthrough_order()?;
        let selected_number = self.select_cases(&selection, &mut cases);
        // A guard may skip the case that sets a flag, so all are cleared before the first.
        for number in 1..cases.len() {
            if cases[number - 1].falls_to.is_some() {
                cases[number].fell_in = Some(self.b.var(false));
            }
        }
        self.next_case(Box::new(Switch {
            header,
            merge,
            cases,
            next: 0,
            selected_number,
            open_guards: Vec::new(),
        }))
    }

    fn read_selection(&self, inst: Instruction<'_>) -> Result<Selection> {
        let selector = self.translator.scope.numbers(inst.id(switch::SELECTOR)?)?;
        let default = self.module.block(inst.id(switch::DEFAULT)?)?;
        let bits = selector.scalar.bits;
        let literal_words = selector.scalar.words() as usize;
        let mut targets = Vec::new();
        for target in inst
            .words_from(switch::TARGETS)
            .chunks_exact(literal_words + 1)
        {
            let block = self.module.block(Id(target[literal_words]))?;
            // Below 64 bits the second word is the label, and the mask drops it.
            let words = u64::from(target[1]) << u32::BITS | u64::from(target[0]);
            if block != default {
                targets.push((words & u64::MAX >> (u64::BITS - bits), block));
            }
        }
        Ok(Selection {
            selector: selector.components[0],
            bits,
            targets,
            default,
        })
    }

    /// Emits the number of each lane's case, if the switch is large, and else the condition of each case.
    fn select_cases(&self, selection: &Selection, cases: &mut [Case]) -> Option<Value> {
        let b = self.b;
        let math = &self.translator.scope.math;
        let blocks = cases.iter().map(|case| case.block);
        let numbers: FxHashMap<BlockId, u32> = blocks.zip(0..).collect();
        let default = numbers[&selection.default];
        let targets = selection.targets.iter();
        let literals = targets.map(|(literal, block)| (*literal, numbers[block]));

        // Comparisons with a constant fold at once, so that only its own case is ever read.
        let is_constant = b.as_word(selection.selector.low).is_some()
            && (selection.bits < u64::BITS || b.as_word(selection.selector.high).is_some());
        if !is_constant
            && let Some(lookup) =
                CaseLookup::new(selection.bits, literals.clone().collect(), default)
        {
            return Some(lookup.emit(math, selection.selector));
        }

        let i = math.ints(selection.bits);
        let mut matches_any = b.constant(false);
        for (literal, number) in literals {
            let matches = i.equal(selection.selector, i.constant(literal as i64));
            let is_selected = &mut cases[number as usize].is_selected;
            *is_selected = Some(is_selected.map_or(matches, |earlier| b.either(earlier, matches)));
            matches_any = b.either(matches_any, matches);
        }
        cases[default as usize].is_selected = Some(b.not(matches_any));
        None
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
        self.close_guards(&mut switch)?;
        let number = switch.next;
        let Some(&case) = switch.cases.get(number) else {
            return Ok(Step::Close);
        };
        let is_selected = match switch.selected_number {
            Some(selected) => {
                self.open_guards(&mut switch, selected);
                b.eq(selected, number as u32)
            }
            None => case.is_selected.expect("a small switch has its conditions"),
        };
        switch.next += 1;
        let Switch { header, merge, .. } = *switch;
        let falls_out = switch.cases.get(number + 1).and_then(|next| next.fell_in);
        b.when(is_selected, || self.set_phis(header, case.block))?;

        let frame = Frame::new(Some(b.begin_block()), None, Continuation::NextCase(switch));
        if let Some(next) = case.falls_to {
            self.frames.push_with_target(frame, next, falls_out);
        } else {
            self.frames.push(frame);
        }
        let runs = self.or_fell_in(is_selected, case);
        // Lanes that run off the end of a case without a flag pass all later tests by, and so reach the merge block.
        let falls_to = case.falls_to.unwrap_or(merge);
        self.open_if(runs, Some(falls_to), Continuation::Nothing);
        Ok(self.go_to(case.block))
    }

    fn or_fell_in(&self, condition: Value, case: Case) -> Value {
        match case.fell_in {
            Some(flag) => self.b.either(condition, self.b.get(flag)),
            None => condition,
        }
    }

    /// Opens the guards that start at the next case.
    fn open_guards(&mut self, switch: &mut Switch, selected_number: Value) {
        let b = self.b;
        let first = switch.next;
        let all = 0..switch.cases.len();
        let mut outer = switch.open_guards.last().cloned().unwrap_or(all);
        while outer.len() > FAN_OUT {
            // Each part is a full tree, but for the last.
            let part = FAN_OUT.pow((outer.len() - 1).ilog(FAN_OUT));
            let guarded = first..outer.end.min(first + part);
            if guarded.len() == 1 {
                break; // The case's own test is as good.
            }
            let is_inside = b.ult(b.sub(selected_number, first as u32), guarded.len() as u32);
            let is_needed = b.any(self.or_fell_in(is_inside, switch.cases[first]));
            self.open_if(is_needed, None, Continuation::Nothing);
            switch.open_guards.push(guarded.clone());
            outer = guarded;
        }
    }

    /// Closes the guards that end before the next case.
    fn close_guards(&mut self, switch: &mut Switch) -> Result<()> {
        let next = switch.next;
        while switch
            .open_guards
            .pop_if(|guarded| guarded.end == next)
            .is_some()
        {
            self.close()?;
        }
        Ok(())
    }
}
