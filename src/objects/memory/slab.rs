//! Small allocations, which share pages.
//!
//! A slab is a mapping that is cut into slots of one size, and is unmapped with the last of them. All bookkeeping lies
//! outside it, so a shader that strays from a raw address meets only other device memory there.

use std::collections::{BTreeMap, BTreeSet};
use std::{io, ptr};

use super::pages::Pages;
use crate::objects::capabilities::limits::MEMORY_ALIGNMENT;
use crate::os::{ForkSafeMutex, Mapping, PAGE_BYTES};

/// One live slot keeps this much from the system.
const SLAB_BYTES: u64 = 64 << 10;

struct Slab {
    pages: Pages,
    /// The bytes from here on have never been handed out.
    fresh_offset: u64,
    /// The addresses of the slots that have been given back.
    freed: Vec<u64>,
    live_slots: u32,
}

impl Slab {
    fn new() -> io::Result<Self> {
        Ok(Self {
            pages: Pages::new(SLAB_BYTES, || Mapping::private(SLAB_BYTES))?,
            fresh_offset: 0,
            freed: Vec::new(),
            live_slots: 0,
        })
    }

    fn is_full(&self, slot_bytes: u64) -> bool {
        self.freed.is_empty() && self.fresh_offset + slot_bytes > SLAB_BYTES
    }

    /// The address of a slot of zeros. The slab must not be full.
    fn take(&mut self, slot_bytes: u64) -> u64 {
        self.live_slots += 1;
        if let Some(address) = self.freed.pop() {
            let start = ptr::with_exposed_provenance_mut::<u8>(address as usize);
            // SAFETY: the slot lies in this slab's pages, and belongs to no allocation.
            unsafe { start.write_bytes(0, slot_bytes as usize) };
            return address;
        }
        let address = self.pages.address() + self.fresh_offset;
        self.fresh_offset += slot_bytes;
        address
    }
}

/// In this order, the slabs with one size of slot lie together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SlabKey {
    slot_bytes: u64,
    address: u64,
}

struct Slabs {
    all: BTreeMap<SlabKey, Slab>,
    not_full: BTreeSet<SlabKey>,
}

static SLABS: ForkSafeMutex<Slabs> = ForkSafeMutex::new(Slabs {
    all: BTreeMap::new(),
    not_full: BTreeSet::new(),
});

impl Slabs {
    /// A slab that is not full, which is new if there was none.
    fn find_room(&mut self, slot_bytes: u64) -> io::Result<SlabKey> {
        let key = |address| SlabKey {
            slot_bytes,
            address,
        };
        if let Some(&found) = self.not_full.range(key(0)..key(u64::MAX)).next() {
            return Ok(found);
        }
        let slab = Slab::new()?;
        let new = key(slab.pages.address());
        self.all.insert(new, slab);
        self.not_full.insert(new);
        Ok(new)
    }

    fn slab(&mut self, key: SlabKey) -> &mut Slab {
        let slab = self.all.get_mut(&key);
        slab.expect("a slab lives as long as its slots")
    }
}

/// A part of a slab. It starts as zeros.
pub(super) struct Slot {
    slab: SlabKey,
    pub address: u64,
}

impl Slot {
    /// The size of the slot that holds `bytes`, unless those are better off in pages of their own.
    pub fn size_for(bytes: u64) -> Option<u64> {
        (bytes < PAGE_BYTES).then(|| bytes.next_multiple_of(MEMORY_ALIGNMENT))
    }

    /// `slot_bytes` come from [`Self::size_for`].
    pub fn new(slot_bytes: u64) -> io::Result<Self> {
        let mut slabs = SLABS.lock();
        let key = slabs.find_room(slot_bytes)?;
        let slab = slabs.slab(key);
        let address = slab.take(slot_bytes);
        if slab.is_full(slot_bytes) {
            slabs.not_full.remove(&key);
        }
        Ok(Self { slab: key, address })
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut slabs = SLABS.lock();
        let slab = slabs.slab(self.slab);
        slab.live_slots -= 1;
        if slab.live_slots == 0 {
            slabs.all.remove(&self.slab);
            slabs.not_full.remove(&self.slab);
        } else {
            slab.freed.push(self.address);
            slabs.not_full.insert(self.slab);
        }
    }
}
