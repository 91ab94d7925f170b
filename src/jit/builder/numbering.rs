//! Value numbering: finds an earlier instruction that equals a new one, and is still in scope.
//!
//! Each arm or body is a scope. An instruction in an open scope has certainly run, so its value can be reused.
//!
//! ```text
//! %0 = Add %x, 1
//! If %c
//!   Add %x, 1          is %0, whose scope is open
//!   %1 = Mul %x, %x
//! End
//! %2 = Mul %x, %x      is not %1, whose scope has closed
//! ```
//!
//! A subroutine runs from many places, so in its body nothing from outside is in scope, except for literals.
//!
//! The table is open-addressed, with linear probing, and at most half full. Leaving a scope costs nothing: its
//! entries stay until equal instructions replace them.

use std::hash::BuildHasher;
use std::mem;

use rustc_hash::FxBuildHasher;

use crate::ids::{Table, table, typed_id};
use crate::jit::ir::{Inst, Op, Type, Value};

typed_id! {
    /// An arm or a body.
    pub struct Scope;
}

/// The scope that never closes.
const WHOLE_FUNCTION: Scope = Scope(0);
const GROWTH_FACTOR: usize = 4;
/// 2^64 divided by the golden ratio.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// Its lowest bit is set, unless the entry is empty.
    hash: u32,
    value: Value,
    scope: Scope,
}

impl Entry {
    fn is_empty(self) -> bool {
        self.hash == 0
    }
}

pub struct Numbering {
    /// Their count is a power of two.
    entries: Vec<Entry>,
    occupied: usize,
    is_open: Table<Scope, bool>,
    current: Scope,
    /// The body of the innermost subroutine, or the whole function.
    outermost_visible: Scope,
}

impl Numbering {
    pub fn with_capacity(values: usize) -> Self {
        Self {
            entries: vec![Entry::default(); (values * 2).next_power_of_two()],
            occupied: 0,
            is_open: table![true],
            current: WHOLE_FUNCTION,
            outermost_visible: WHOLE_FUNCTION,
        }
    }

    /// Opens a scope, and gives the one around it.
    pub fn enter(&mut self) -> Scope {
        let inner = self.is_open.push_and_get_key(true);
        mem::replace(&mut self.current, inner)
    }

    /// Closes the current scope. `outer` is what [`Self::enter`] gave.
    pub fn leave(&mut self, outer: Scope) {
        self.is_open[self.current] = false;
        self.current = outer;
    }

    /// Hides the scopes around the current one. It gives what [`Self::reveal`] needs to undo that.
    pub fn hide_outer_scopes(&mut self) -> Scope {
        mem::replace(&mut self.outermost_visible, self.current)
    }

    pub fn reveal(&mut self, outermost_visible: Scope) {
        self.outermost_visible = outermost_visible;
    }

    /// The equal instruction. If there is none, this one is recorded, and the caller must append it to `insts`.
    #[inline]
    pub fn find_or_record(
        &mut self,
        insts: &Table<Value, Inst>,
        op: Op,
        ty: Type,
        args: &[Value],
    ) -> Option<Value> {
        if self.occupied * 2 >= self.entries.len() {
            self.grow();
        }
        let hash = hash_instruction(op, ty, args);
        let is_equal = |inst: &Inst| inst.op == op && inst.ty == ty && inst.args.as_slice() == args;
        let slot = self.probe(hash, |entry| {
            entry.hash == hash && is_equal(&insts[entry.value])
        });
        let found = self.entries[slot];
        if found.is_empty() {
            self.occupied += 1;
        } else if self.is_open[found.scope]
            && (found.scope >= self.outermost_visible || op.is_literal())
        {
            return Some(found.value);
        }
        let scope = if op.is_literal() {
            WHOLE_FUNCTION
        } else {
            self.current
        };
        self.entries[slot] = Entry {
            hash,
            value: insts.next_key(),
            scope,
        };
        None
    }

    /// The first slot for the hash whose entry is empty or wanted.
    #[inline]
    fn probe(&self, hash: u32, wanted: impl Fn(Entry) -> bool) -> usize {
        let mut slot = (hash >> 1) as usize;
        loop {
            slot &= self.entries.len() - 1;
            let entry = self.entries[slot];
            if entry.is_empty() || wanted(entry) {
                return slot;
            }
            slot += 1;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Entry::default(); self.entries.len() * GROWTH_FACTOR];
        for entry in mem::replace(&mut self.entries, larger) {
            if !entry.is_empty() {
                let slot = self.probe(entry.hash, |_| false);
                self.entries[slot] = entry;
            }
        }
    }
}

/// A hash whose lowest bit is set.
#[inline]
fn hash_instruction(op: Op, ty: Type, args: &[Value]) -> u32 {
    let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(HASH_MULTIPLIER).rotate_left(32);
    let mut hash = mix(FxBuildHasher.hash_one(op), ty as u64);
    for arg in args {
        hash = mix(hash, arg.0.into());
    }
    hash as u32 | 1
}
