//! Orders the cases of a switch, so that each falls through only into the next.

use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;

use super::error::{Result, require};
use super::functions::BlockIndex;
use super::instruction::Instruction;
use super::module::Definition;
use super::translator::Translator;
use crate::jit::{Value, Var};

#[derive(Clone, Copy)]
pub struct Case {
    pub block: BlockIndex,
    /// True in the lanes whose selector leads straight here.
    pub condition: Value,
    pub falls_to: Option<BlockIndex>,
}

pub struct Switch {
    pub header: BlockIndex,
    pub merge: BlockIndex,
    /// Those still to come, last first.
    pub cases: Vec<Case>,
    /// True in the lanes that fell out of the previous case.
    pub fell: Option<Var>,
}

impl Translator<'_> {
    /// The merge block must already be an exit.
    pub fn plan_switch(
        &self,
        header: BlockIndex,
        merge: BlockIndex,
        inst: Instruction<'_>,
    ) -> Result<Switch> {
        let mut cases = self.cases(inst)?;
        let heads: FxHashMap<_, _> = cases
            .iter()
            .enumerate()
            .map(|(index, case)| (case.block, index))
            .collect();
        let mut is_fallen_into = vec![false; cases.len()];
        for case in cases
            .iter_mut()
            .filter(|case| !self.flow.is_exit(case.block))
        {
            case.falls_to = self.fallthrough(case.block, &heads)?;
            case.falls_to
                .into_iter()
                .for_each(|next| is_fallen_into[heads[&next]] = true);
        }
        let chain = |first: usize| {
            std::iter::successors(Some(cases[first]), |case| {
                Some(cases[heads[&case.falls_to?]])
            })
        };
        let firsts = (0..cases.len()).filter(|&index| !is_fallen_into[index]);
        let mut ordered: Vec<_> = firsts.flat_map(chain).take(cases.len() + 1).collect();
        require(
            ordered.len() == cases.len(),
            "its cases fall into each other",
        )?;
        ordered.reverse();
        Ok(Switch {
            header,
            merge,
            cases: ordered,
            fell: None,
        })
    }

    fn cases(&self, inst: Instruction<'_>) -> Result<Vec<Case>> {
        let (b, (scalar, selector)) = (self.b, self.scope.numbers(inst.word(0)?)?);
        let (ints, default) = (
            self.scope.math.ints(scalar.bits),
            self.module.block(inst.word(1)?)?,
        );
        let (mut cases, mut indices, mut any) =
            (Vec::<Case>::new(), FxHashMap::default(), b.constant(false));
        for target in inst.rest(2).chunks_exact(scalar.words() as usize + 1) {
            let block = self.module.block(target[target.len() - 1])?;
            if block != default {
                let equal = ints.equal(
                    selector[0],
                    ints.truncate(self.scope.math.pair(target[0], target[1])),
                );
                let index = *indices.entry(block).or_insert(cases.len());
                match cases.get_mut(index) {
                    Some(case) => case.condition = b.either(case.condition, equal),
                    None => cases.push(Case {
                        block,
                        condition: equal,
                        falls_to: None,
                    }),
                }
                any = b.either(any, equal);
            }
        }
        cases.push(Case {
            block: default,
            condition: b.not(any),
            falls_to: None,
        });
        Ok(cases)
    }

    /// The other case that some path from `start` reaches.
    fn fallthrough(
        &self,
        start: BlockIndex,
        heads: &FxHashMap<BlockIndex, usize>,
    ) -> Result<Option<BlockIndex>> {
        let (mut seen, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
        while let Some(index) = pending.pop() {
            let block = self.module.functions.blocks[index];
            let last = self.instruction(block.terminator)?;
            // A nested construct leads on only through its merge block, and a switch's literals are not labels.
            let targets = match (last.op, block.merge) {
                (Op::Switch, Some(merge)) => self.instruction(merge)?.operands.get(..1),
                (Op::Branch, _) => last.operands.get(..1),
                (Op::BranchConditional, _) => last.operands.get(1..3),
                _ => None,
            };
            for &label in targets.unwrap_or_default() {
                let Definition::Block(next) = self.module.definition(label) else {
                    continue;
                };
                match next as usize {
                    next if self.flow.is_exit(next) || !seen.insert(next) => {}
                    next if heads.contains_key(&next) => return Ok(Some(next)),
                    next => pending.push(next),
                }
            }
        }
        Ok(None)
    }
}
