//! Lets arrays that are never live together share their memory, such as those of two calls that were inlined.
//!
//! Lanes that part ways still run the instructions in program order, so a live range is one stretch of the function.
//! The ranges are then given memory by linear scan.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Array, Function, Op, Value};

/// Each array starts a cache line.
const ALIGNMENT: u32 = 64;

#[derive(Clone, Copy)]
pub struct LiveRange {
    pub array: Array,
    first: Value,
    last: Value,
    /// How many instructions name the array.
    pub uses: u32,
}

/// The range of each array that is used, in the order in which they start.
pub fn live_ranges(function: &Function, nesting: &Nesting) -> Vec<LiveRange> {
    let mut ranges: Table<Array, Option<LiveRange>> = table![None; function.arrays.len()];
    for (value, inst) in function.iter() {
        let (Op::GetElement(array) | Op::SetElement(array) | Op::ClearArray(array)) = inst.op
        else {
            continue;
        };
        let range = ranges[array].get_or_insert(LiveRange {
            array,
            // An array starts its life where it is cleared. One that is not may keep words from anywhere.
            first: match inst.op {
                Op::ClearArray(_) => value,
                _ => Value(0),
            },
            last: value,
            uses: 0,
        });
        range.uses += 1;
        range.last = range.last.max(value);
        // A loop that started after the array did comes back to this use.
        let mut around = nesting.enclosing_loop(value);
        while let Some(opener) = around.filter(|&opener| opener >= range.first) {
            range.last = range.last.max(nesting.end(opener));
            around = nesting.enclosing_loop(opener);
        }
    }
    let mut ranges: Vec<_> = ranges.into_iter().flatten().collect();
    ranges.sort_by_key(|range| range.first);
    ranges
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Reservation {
    until: Value,
    offset: u32,
}

/// Memory that is handed out to live ranges, in the order in which they start.
#[derive(Default)]
pub struct SharedSpace {
    /// The end of each block that is in use, by its start.
    in_use: BTreeMap<u32, u32>,
    /// The one that is free first is on top.
    reservations: BinaryHeap<Reverse<Reservation>>,
    bytes: u32,
}

impl SharedSpace {
    /// Gives the offset of memory that no other array has during the range.
    ///
    /// It goes after the last block in use. Calls nest, so their arrays come and go as on a stack and leave no gaps.
    pub fn reserve(&mut self, bytes: u32, range: LiveRange) -> u32 {
        while let Some(Reverse(earliest)) = self.reservations.peek()
            && earliest.until < range.first
        {
            self.in_use.remove(&earliest.offset);
            self.reservations.pop();
        }
        let offset = self.in_use.last_key_value().map_or(0, |(_, &end)| end);
        let end = offset + bytes.next_multiple_of(ALIGNMENT);
        self.in_use.insert(offset, end);
        self.reservations.push(Reverse(Reservation {
            until: range.last,
            offset,
        }));
        self.bytes = self.bytes.max(end);
        offset
    }

    pub fn bytes(&self) -> u32 {
        self.bytes
    }
}
