//! Phi placement: finds the slots that each construct writes, and which of them are live at its merges.
//!
//! Liveness is judged from a slot's first and last access alone. That may ask for a needless phi, and never misses one.

use rustc_hash::FxHashMap;

use super::slots::{Slot, Slots, Write};
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Function, Op, Value};

/// A slot that is written inside a construct.
#[derive(Clone, Copy)]
pub struct WrittenSlot {
    pub slot: Slot,
    /// Whether it may be read after the construct, and so needs a phi after the end.
    pub live_out: bool,
    /// Whether it flows round the loop, and so needs a phi at the head.
    pub loop_carried: bool,
}

/// The slots that each construct writes, by its opener, in the order of their first writes.
pub type WrittenSlots = FxHashMap<Value, Vec<WrittenSlot>>;

pub fn place(function: &Function, nesting: &Nesting, slots: &Slots) -> WrittenSlots {
    let mut written = WrittenSlots::default();
    let mut latest_write: Table<Slot, Option<Value>> = table![None; slots.info.len()];
    for &Write { at, slot } in &slots.writes {
        let info = slots.info[slot];
        let previous_write = latest_write[slot].replace(at);
        for opener in nesting.ancestors(at) {
            if previous_write.is_some_and(|previous| previous >= opener) {
                break; // That write has listed the slot for this construct, and for those around it.
            }
            let read_in_later_iteration = nesting
                .enclosing_loop(opener)
                .is_some_and(|outer_loop| info.first_access < outer_loop);
            let live_out = info.last_access > nesting.end(opener) || read_in_later_iteration;
            written.entry(opener).or_default().push(WrittenSlot {
                slot,
                live_out,
                loop_carried: function.op(opener) == Op::Loop && info.first_access < opener,
            });
            if info.first_access > opener && !live_out {
                break; // The slot is local to this construct.
            }
        }
    }
    written
}
