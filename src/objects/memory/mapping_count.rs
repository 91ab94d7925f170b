//! Keeps the process away from the system's limit on the number of mappings.
//!
//! At that limit the host's own `malloc` fails, and a sparse bind fails on its queue, where only losing the device can
//! report it. So mappings are claimed before they are made, and a claim is refused while the host still has room.
//!
//! Counting the process's mappings takes milliseconds once there are many. So a running estimate serves, and they are
//! counted only when the driver's own have grown by a step, and before any refusal.

use std::io;

use crate::objects::capabilities::limits::{SPARSE_ADDRESS_SPACE, SPARSE_BLOCK_BYTES};
use crate::os::{self, ForkSafeMutex};

const RECOUNT_STEP: u64 = 2048;

#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Sparse,
    Allocation,
}

impl Purpose {
    /// How many mappings must stay free. Binds stop first, so that a program can still allocate after a refusal.
    fn spare(self, limit: u64) -> u64 {
        match self {
            Self::Sparse => limit / 8,
            Self::Allocation => limit / 16,
        }
    }
}

/// `sparseAddressSpaceSize`: as many blocks as can each be a mapping of its own. Beside the spare eighth of the limit,
/// another is left for what the host has already, and for the allocations and the resources themselves.
pub fn sparse_address_space() -> u64 {
    let blocks = os::mapping_limit() / 4 * 3;
    let bytes = blocks.saturating_mul(SPARSE_BLOCK_BYTES);
    bytes.clamp(*SPARSE_ADDRESS_SPACE.start(), *SPARSE_ADDRESS_SPACE.end())
}

struct Ledger {
    /// The estimate of the process's mappings, with the pending ones.
    taken: u64,
    /// Those that have been claimed, and may not have been made yet.
    pending: u64,
    /// The estimate is trusted up to here.
    recount_above: u64,
}

static LEDGER: ForkSafeMutex<Ledger> = ForkSafeMutex::new(Ledger::NEW);

impl Ledger {
    const NEW: Self = Self {
        taken: 0,
        pending: 0,
        recount_above: 0,
    };

    /// Says whether `count` more mappings leave the process with no more than `most`, and if so claims them.
    fn claim(&mut self, count: u64, most: u64, recount: impl FnOnce() -> Option<u64>) -> bool {
        if count == 0 {
            return true;
        }
        if self.taken + count > self.recount_above.min(most) {
            if let Some(existing) = recount() {
                self.taken = existing + self.pending;
            }
            if self.taken + count > most {
                return false;
            }
            self.recount_above = self.taken + count + RECOUNT_STEP;
        }
        self.taken += count;
        self.pending += count;
        true
    }

    /// The system merges neighbouring mappings, so fewer may have gone than `count`. The next count stays as near.
    fn release(&mut self, count: u64) {
        self.taken = self.taken.saturating_sub(count);
        self.recount_above = self.recount_above.saturating_sub(count);
    }
}

/// Mappings that are about to be made. It is dropped once they have been, and they count until they are [`release`]d.
pub(super) struct Claim {
    count: u64,
}

impl Claim {
    pub fn new(count: u64, purpose: Purpose) -> io::Result<Self> {
        let limit = os::mapping_limit();
        let most = limit - purpose.spare(limit);
        if LEDGER.lock().claim(count, most, os::count_mappings) {
            return Ok(Self { count });
        }
        Err(io::Error::other(format!(
            "{count} more mappings would bring the process too near the system's limit of {limit} ({})",
            os::MAPPING_LIMIT_NAME
        )))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        LEDGER.lock().pending -= self.count;
    }
}

/// Claims one mapping, and has `map` make it.
pub(super) fn map_one<T>(purpose: Purpose, map: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let _claim = Claim::new(1, purpose)?;
    map().inspect_err(|_| release(1))
}

pub(super) fn release(count: u64) {
    LEDGER.lock().release(count);
}

#[cfg(test)]
mod tests {
    use super::{Ledger, RECOUNT_STEP};

    #[test]
    fn mappings_are_counted_once_in_a_step() {
        let mut ledger = Ledger::NEW;
        let mut recounts = 0;
        for existing in 0..10 * RECOUNT_STEP {
            assert!(ledger.claim(1, u64::MAX, || {
                recounts += 1;
                Some(existing)
            }));
            ledger.pending -= 1;
        }
        assert_eq!(recounts, 10);
    }

    #[test]
    fn releasing_merged_mappings_does_not_put_off_the_next_count() {
        let mut ledger = Ledger::NEW;
        assert!(ledger.claim(1, 60_000, || Some(40_000)));
        ledger.release(30_000);
        assert!(!ledger.claim(30_000, 60_000, || Some(40_000)));
    }

    #[test]
    fn a_refusal_rests_on_a_new_count_and_on_what_is_pending() {
        let mut ledger = Ledger::NEW;
        assert!(ledger.claim(30, 100, || Some(50)));
        assert!(!ledger.claim(30, 100, || Some(50)));
        assert!(ledger.claim(30, 100, || Some(40)));
        assert!(!ledger.claim(1, 100, || None));
        assert!(ledger.claim(0, 10, || Some(50)));
    }
}
