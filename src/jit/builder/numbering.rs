//! Finds an earlier instruction that equals a new one, and is still in scope.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::jit::ir::{Inst, Op, Type, Value};

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Never zero, unless the entry is empty.
    hash: u32,
    value: Value,
    scope: u32,
}

/// An open-addressed table. Leaving a scope costs nothing: its entries stay until equal ones replace them.
pub struct Numbering {
    entries: Vec<Entry>,
    used: usize,
    /// Whether each scope so far is still open.
    open: Vec<bool>,
    scope: u32,
}

impl Numbering {
    pub fn with_capacity(values: usize) -> Self {
        Self {
            entries: vec![Entry::default(); (values * 2).next_power_of_two()],
            used: 0,
            open: vec![true],
            scope: 0,
        }
    }

    /// Gives the scope that was current.
    pub fn enter(&mut self) -> u32 {
        self.open.push(true);
        std::mem::replace(&mut self.scope, self.open.len() as u32 - 1)
    }

    pub fn leave(&mut self, outer: u32) {
        self.open[self.scope as usize] = false;
        self.scope = outer;
    }

    /// The first entry for the hash that is empty or wanted.
    #[inline]
    fn probe(&self, hash: u32, wanted: impl Fn(Entry) -> bool) -> usize {
        let mut at = (hash >> 1) as usize;
        loop {
            at &= self.entries.len() - 1;
            if self.entries[at].hash == 0 || wanted(self.entries[at]) {
                return at;
            }
            at += 1;
        }
    }

    /// The equal instruction. If there is none, the caller must append this one to `insts`.
    #[inline]
    pub fn find(&mut self, insts: &[Inst], op: Op, ty: Type, args: &[Value]) -> Option<Value> {
        if self.used * 2 >= self.entries.len() {
            self.grow();
        }
        let mix = |hash: u64, word: u64| {
            (hash ^ word)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .rotate_left(32)
        };
        let hash = args
            .iter()
            .fold(mix(FxBuildHasher.hash_one(op), ty as u64), |hash, arg| {
                mix(hash, arg.0.into())
            }) as u32
            | 1;
        let equals = |inst: &Inst| inst.op == op && inst.ty == ty && inst.args.as_slice() == args;
        let at = self.probe(hash, |entry| {
            entry.hash == hash && equals(&insts[entry.value.index()])
        });
        let found = self.entries[at];
        if found.hash != 0 && self.open[found.scope as usize] {
            return Some(found.value);
        }
        self.used += usize::from(found.hash == 0);
        self.entries[at] = Entry {
            hash,
            value: Value(insts.len() as u32),
            scope: if op.is_literal() { 0 } else { self.scope },
        };
        None
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Entry::default(); self.entries.len() * 4];
        for entry in std::mem::replace(&mut self.entries, larger)
            .into_iter()
            .filter(|entry| entry.hash != 0)
        {
            let at = self.probe(entry.hash, |_| false);
            self.entries[at] = entry;
        }
    }
}
