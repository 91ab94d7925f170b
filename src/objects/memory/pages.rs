//! The mappings that hold device memory, and how much of them has been touched.
//!
//! The system charges a page only once it is touched. So the budget must set aside the untouched pages itself, and
//! must not count the others twice.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use super::mapping_count::{self, Purpose};
use crate::os::{self, ForkSafeMutex, Mapping, PAGE_BYTES};

struct Extent {
    bytes: u64,
    /// What lies between the first and the last untouched page. It saves asking the system about the others again.
    unsettled: Range<u64>,
}

/// Those of the whole process, by their addresses.
static EXTENTS: ForkSafeMutex<BTreeMap<u64, Extent>> = ForkSafeMutex::new(BTreeMap::new());

pub struct Pages {
    mapping: Mapping,
}

impl Pages {
    /// `map` makes a mapping, of which the first `bytes` may be touched.
    pub(super) fn new(bytes: u64, map: impl FnOnce() -> io::Result<Mapping>) -> io::Result<Self> {
        let mapping = mapping_count::map_one(Purpose::Allocation, map)?;
        let address = mapping.address();
        let bytes = bytes.next_multiple_of(PAGE_BYTES);
        let unsettled = address..address + bytes;
        EXTENTS.lock().insert(address, Extent { bytes, unsettled });
        Ok(Self { mapping })
    }

    pub(super) fn mapping(&self) -> &Mapping {
        &self.mapping
    }

    pub(super) fn address(&self) -> u64 {
        self.mapping.address()
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        EXTENTS.lock().remove(&self.address());
        mapping_count::release(1);
    }
}

/// The bytes of all [`Pages`].
#[derive(Default)]
pub(super) struct Census {
    pub mapped: u64,
    pub touched: u64,
}

pub(super) fn census() -> Census {
    let mut census = Census::default();
    for extent in EXTENTS.lock().values_mut() {
        let absent = os::absent_pages(extent.unsettled.clone());
        extent.unsettled = absent.span;
        census.mapped += extent.bytes;
        census.touched += extent.bytes - absent.bytes;
    }
    census
}
