//! Values that the application attaches to objects, one for each slot.

use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

/// Never reused, so that a new slot cannot see the values of a destroyed one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PrivateDataSlot(u64);

impl PrivateDataSlot {
    pub fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// The values of one object.
#[derive(Default)]
pub struct PrivateData(Mutex<Vec<(PrivateDataSlot, u64)>>);

impl PrivateData {
    pub fn set(&self, slot: PrivateDataSlot, value: u64) {
        let mut values = self.0.lock();
        values.retain(|&(other, _)| other != slot);
        values.push((slot, value));
    }

    /// Zero until it is set.
    pub fn get(&self, slot: PrivateDataSlot) -> u64 {
        let values = self.0.lock();
        let entry = values.iter().find(|&&(other, _)| other == slot);
        entry.map_or(0, |&(_, value)| value)
    }
}
