//! Finds the number of each lane's case in a large switch, without comparing the selector with every literal.
//!
//! | Literals | Method |
//! | --- | --- |
//! | Consecutive, and in the order of their cases | A subtraction. |
//! | Dense | One load from a table. |
//! | Sparse | A binary search in a table, which all lanes make at once, with no branch. |
//!
//! The literals are taken as *offsets* from the one after the widest gap, round the circle of numbers of their width.
//! So `-2, -1, 0, 1` are as dense as `0, 1, 2, 3`.

use crate::jit::{Memory, Region, Value};
use crate::shader::math::{Math, Num};

/// Up to this many literals, comparing with each is as quick as a lookup and the guards after it, whose branches
/// are hard to predict.
const MAX_COMPARED_DENSE: usize = 64;
/// The same for a search, whose loads each wait for the one before.
const MAX_COMPARED_SPARSE: usize = 128;
/// Literals are dense if their table needs no more entries than this for each.
const MAX_ENTRIES_PER_LITERAL: u64 = 16;
const WORD_BYTES: u32 = 4;

#[derive(Clone, Copy)]
struct Entry {
    offset: u64,
    case: u32,
}

pub struct CaseLookup {
    bits: u32,
    /// The literal whose offset is zero.
    base: u64,
    /// By offset.
    entries: Vec<Entry>,
    default: u32,
}

impl CaseLookup {
    /// `literals` have `bits` bits, and each has the number of its case. `None` if they are too few to be worth it.
    pub fn new(bits: u32, mut literals: Vec<(u64, u32)>, default: u32) -> Option<Self> {
        if literals.len() <= MAX_COMPARED_DENSE {
            return None;
        }
        literals.sort_unstable();
        // A valid module repeats no literal.
        literals.dedup_by_key(|&mut (literal, _)| literal);

        let distance = |from: u64, to: u64| to.wrapping_sub(from) & u64::MAX >> (u64::BITS - bits);
        let count = literals.len();
        let gap_before = |&n: &usize| distance(literals[(n + count - 1) % count].0, literals[n].0);
        // Of equal gaps this takes the last that it meets, which is the one before the least literal.
        let first = (0..count).rev().max_by_key(gap_before)?;
        literals.rotate_left(first);

        let (base, _) = literals[0];
        let mut entries = Vec::with_capacity(count);
        for (literal, case) in literals {
            let offset = distance(base, literal);
            entries.push(Entry { offset, case });
        }
        let lookup = Self {
            bits,
            base,
            entries,
            default,
        };
        (lookup.is_dense() || count > MAX_COMPARED_SPARSE).then_some(lookup)
    }

    fn last_offset(&self) -> u64 {
        self.entries[self.entries.len() - 1].offset
    }

    fn is_dense(&self) -> bool {
        self.last_offset() < self.entries.len() as u64 * MAX_ENTRIES_PER_LITERAL
    }

    /// The number of the case that the selector leads to.
    pub fn emit(&self, math: &Math<'_>, selector: Num) -> Value {
        let i = math.ints(self.bits);
        let offset = i.sub(selector, i.constant(self.base as i64));
        if self.is_dense() {
            let is_beyond = i.less(i.constant(self.last_offset() as i64), offset, false);
            let case = self.index(math, offset.low);
            math.b.select(is_beyond, self.default, case)
        } else {
            self.search(math, offset)
        }
    }

    /// The result means nothing for an offset beyond the last.
    fn index(&self, math: &Math<'_>, offset: Value) -> Value {
        let mut cases = vec![self.default; self.last_offset() as usize + 1];
        for entry in &self.entries {
            cases[entry.offset as usize] = entry.case;
        }
        if cases.iter().copied().eq(0..cases.len() as u32) {
            return offset;
        }
        math.b
            .load(table(math, &cases), math.b.mul(offset, WORD_BYTES))
    }

    fn search(&self, math: &Math<'_>, offset: Num) -> Value {
        let b = math.b;
        let i = math.ints(self.bits);
        let key_words = self.bits.div_ceil(u32::BITS) as usize;
        // Each row is the words of an offset, and then its case.
        let mut rows = Vec::new();
        for entry in &self.entries {
            let key = [entry.offset as u32, (entry.offset >> u32::BITS) as u32];
            rows.extend(&key[..key_words]);
            rows.push(entry.case);
        }
        let rows = table(math, &rows);
        let row_bytes = (key_words as u32 + 1) * WORD_BYTES;

        // The last row whose offset is not above the lane's is among the `candidates` from `row` on.
        let mut row = b.constant(0);
        let mut candidates = self.entries.len() as u32;
        while candidates > 1 {
            let half = candidates / 2;
            let middle = b.add(row, half * row_bytes);
            let [low, high, ..] = b.load_words(rows, middle, key_words);
            row = b.select(i.less(offset, Num { low, high }, false), row, middle);
            candidates -= half;
        }
        let words = b.load_words(rows, row, key_words + 1);
        let [low, high, ..] = words;
        let is_found = i.equal(offset, Num { low, high });
        b.select(is_found, words[key_words], self.default)
    }
}

fn table(math: &Math<'_>, words: &[u32]) -> Region {
    let bytes: &[u8] = bytemuck::cast_slice(words);
    let start = math.b.table(bytes);
    math.b.checked(start, bytes.len() as u32, Memory::Constant)
}
