//! The decorations of IDs and of structure members.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::{Decoration, Op};

use super::error::{Limit, Result};
use super::instruction::{Id, Instruction};

/// Stands for the ID itself, in place of a member's index.
const WHOLE: u32 = u32::MAX;

type Entry = (Decoration, u32);

/// The decorations of one ID or member, each with its first operand.
#[derive(Clone, Copy, Default)]
pub struct Decorated<'a>(&'a [Entry]);

impl<'a> Decorated<'a> {
    pub fn entries(self) -> &'a [Entry] {
        self.0
    }

    pub fn get(self, decoration: Decoration) -> Option<u32> {
        self.0
            .iter()
            .find(|entry| entry.0 == decoration)
            .map(|entry| entry.1)
    }

    pub fn has(self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }
}

#[derive(Default)]
pub struct Decorations {
    by_target: FxHashMap<(Id, u32), SmallVec<[Entry; 2]>>,
    count: usize,
}

impl Decorations {
    pub fn of(&self, id: Id) -> Decorated<'_> {
        self.of_member(id, WHOLE)
    }

    pub fn of_member(&self, structure: Id, member: u32) -> Decorated<'_> {
        Decorated(
            self.by_target
                .get(&(structure, member))
                .map_or(&[], |entries| entries),
        )
    }

    pub fn read(&mut self, inst: Instruction<'_>) -> Result<()> {
        let first = inst.word(0)?;
        match inst.op {
            Op::Decorate => self.add_operands((first, WHOLE), inst, 1),
            Op::MemberDecorate => self.add_operands((first, inst.word(1)?), inst, 2),
            Op::GroupDecorate => inst
                .rest(1)
                .iter()
                .try_for_each(|&id| self.copy(first, (id, WHOLE))),
            Op::GroupMemberDecorate => inst
                .rest(1)
                .as_chunks()
                .0
                .iter()
                .try_for_each(|&[id, member]| self.copy(first, (id, member))),
            _ => Ok(()),
        }
    }

    fn add_operands(
        &mut self,
        target: (Id, u32),
        inst: Instruction<'_>,
        first: usize,
    ) -> Result<()> {
        match inst.enumerant(first, Decoration::from_u32)? {
            Decoration::RelaxedPrecision => Ok(()),
            decoration => self.add(
                target,
                (
                    decoration,
                    inst.rest(first + 1).first().copied().unwrap_or(0),
                ),
            ),
        }
    }

    fn copy(&mut self, group: Id, target: (Id, u32)) -> Result<()> {
        let entries = SmallVec::<[Entry; 8]>::from_slice(self.of(group).0);
        entries
            .into_iter()
            .try_for_each(|entry| self.add(target, entry))
    }

    fn add(&mut self, target: (Id, u32), entry: Entry) -> Result<()> {
        let entries = self.by_target.entry(target).or_default();
        if !Decorated(entries).has(entry.0) {
            entries.push(entry);
        }
        self.count += 1;
        Limit::DECORATIONS.check(self.count)
    }
}
