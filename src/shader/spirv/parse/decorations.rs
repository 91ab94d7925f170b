//! The decorations of IDs and of structure members.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::{BuiltIn, Decoration, Op};

use super::instruction::{Id, Instruction};
use super::operand::{decorate, group_decorate, member_decorate};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::limits::Limit;

/// What a decoration applies to: an ID, or one member of a structure type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Target {
    id: Id,
    member: u32,
}

impl Target {
    /// Stands for the ID itself, in place of a member's index.
    const WHOLE: u32 = u32::MAX;

    fn whole(id: Id) -> Self {
        Self::member(id, Self::WHOLE)
    }

    fn member(id: Id, member: u32) -> Self {
        Self { id, member }
    }
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub decoration: Decoration,
    /// Its first operand, or zero if it has none.
    pub operand: u32,
}

/// The decorations of one ID or member.
#[derive(Clone, Copy, Default)]
pub struct Decorated<'a>(&'a [Entry]);

impl<'a> Decorated<'a> {
    pub fn entries(self) -> &'a [Entry] {
        self.0
    }

    /// The decoration's first operand.
    pub fn get(self, decoration: Decoration) -> Option<u32> {
        let entry = self.0.iter().find(|entry| entry.decoration == decoration)?;
        Some(entry.operand)
    }

    pub fn has(self, decoration: Decoration) -> bool {
        self.get(decoration).is_some()
    }

    pub fn builtin(self) -> Option<BuiltIn> {
        BuiltIn::from_u32(self.get(Decoration::BuiltIn)?)
    }
}

#[derive(Default)]
pub struct Decorations {
    by_target: FxHashMap<Target, SmallVec<[Entry; 2]>>,
    /// How many were applied, repeats included. Groups let a small module apply very many.
    count: usize,
}

impl Decorations {
    pub fn of(&self, id: Id) -> Decorated<'_> {
        self.of_target(Target::whole(id))
    }

    pub fn of_member(&self, structure: Id, member: u32) -> Decorated<'_> {
        self.of_target(Target::member(structure, member))
    }

    fn of_target(&self, target: Target) -> Decorated<'_> {
        match self.by_target.get(&target) {
            Some(entries) => Decorated(entries),
            None => Decorated::default(),
        }
    }

    /// Reads any annotation. Those whose operands are strings or IDs change nothing here.
    pub(super) fn read(&mut self, inst: Instruction<'_>) -> Result<()> {
        let id = inst.id(decorate::TARGET)?;
        match inst.op {
            Op::Decorate => self.read_entry(Target::whole(id), inst, decorate::DECORATION)?,
            Op::MemberDecorate => {
                let target = Target::member(id, inst.word(member_decorate::MEMBER)?);
                self.read_entry(target, inst, member_decorate::DECORATION)?;
            }
            Op::GroupDecorate => {
                for target in inst.ids_from(group_decorate::TARGETS) {
                    self.apply_group(id, Target::whole(target))?;
                }
            }
            Op::GroupMemberDecorate => {
                let (pairs, _) = inst.words_from(group_decorate::TARGETS).as_chunks();
                for &[structure, member] in pairs {
                    self.apply_group(id, Target::member(Id(structure), member))?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads the decoration that the instruction's operand `index` names.
    fn read_entry(&mut self, target: Target, inst: Instruction<'_>, index: usize) -> Result<()> {
        let decoration = inst.enumerant(index, Decoration::from_u32)?;
        if decoration == Decoration::RelaxedPrecision {
            // It is very common, and nothing asks for it.
            return Ok(());
        }
        let entry = Entry {
            decoration,
            operand: inst.optional_word(index + 1).unwrap_or(0),
        };
        self.add(target, entry)
    }

    fn apply_group(&mut self, group: Id, target: Target) -> Result<()> {
        let entries = SmallVec::<[Entry; 8]>::from_slice(self.of(group).entries());
        for entry in entries {
            self.add(target, entry)?;
        }
        Ok(())
    }

    /// The first of each kind wins, which keeps every list short.
    fn add(&mut self, target: Target, entry: Entry) -> Result<()> {
        let entries = self.by_target.entry(target).or_default();
        if !Decorated(entries).has(entry.decoration) {
            entries.push(entry);
        }
        self.count += 1;
        Limit::DECORATIONS.check(self.count)
    }
}
