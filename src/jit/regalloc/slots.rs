//! The frame's spill slots. Values whose live ranges do not overlap share one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lir::{Address, VirtRegInfo};
use super::liveness::Position;
use super::machine::MemoryOperand;
use super::registers::{Class, SlotSizes};
use crate::ids::typed_id;

typed_id! {
    /// A spill slot, by how many bytes it lies below the frame pointer.
    pub struct Slot;
}

impl Slot {
    /// The slot as the home of this value.
    pub fn holding(self, value: &VirtRegInfo) -> MemoryOperand {
        MemoryOperand {
            address: Address::Frame(-(self.0 as i32)),
            broadcast: value.broadcast,
        }
    }
}

/// A slot, and the position after which it is free.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Reservation {
    until: Position,
    slot: Slot,
}

/// The slots of one size, with the one that is free first on top.
type Reservations = BinaryHeap<Reverse<Reservation>>;

pub struct SpillSlots {
    sizes: SlotSizes,
    bytes: u32,
    small: Reservations,
    vectors: Reservations,
}

impl SpillSlots {
    pub fn new(sizes: SlotSizes) -> Self {
        Self {
            sizes,
            bytes: 0,
            small: Reservations::new(),
            vectors: Reservations::new(),
        }
    }

    /// Leaves bytes to others. They are a multiple of a vector's.
    pub fn skip(&mut self, bytes: u32) {
        self.bytes += bytes;
    }

    /// The size of all slots together: a multiple of a vector's.
    pub fn bytes(&self) -> u32 {
        self.bytes
    }

    /// A slot that fits the value, and that nothing else has from one position to the other.
    pub fn reserve(&mut self, value: &VirtRegInfo, from: Position, until: Position) -> Slot {
        let (reservations, size) = if value.class == Class::Vector && !value.broadcast {
            (&mut self.vectors, self.sizes.vector)
        } else {
            (&mut self.small, self.sizes.small)
        };
        let from = from.max(Position::FIRST);
        let has_free_slot = reservations
            .peek()
            .is_some_and(|Reverse(first)| first.until < from);
        if !has_free_slot {
            // The frame grows by a vector at a time, which keeps the vectors aligned.
            for n in 1..=self.sizes.vector / size {
                reservations.push(Reverse(Reservation {
                    until: Position::START,
                    slot: Slot(self.bytes + n * size),
                }));
            }
            self.bytes += self.sizes.vector;
        }
        let Reverse(Reservation { slot, .. }) = reservations.pop().expect("a slot is free");
        reservations.push(Reverse(Reservation { until, slot }));
        slot
    }
}
