//! Sparse resources: address ranges in which the pages of allocations appear as they are bound.
//!
//! Binds run on a queue, but only their submission can fail without losing the device. So that is when they are
//! [`plan`]ned: the mappings that they will take are predicted, and are claimed or refused.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use super::allocation::{DeviceMemory, PADDING_BYTES, mapping_failed};
use super::mapping_count::{self, Claim, Purpose};
use super::pages::Pages;
use super::runs::{Contents, Runs};
use crate::messages::report;
use crate::objects::capabilities::limits::SPARSE_BLOCK_BYTES;
use crate::os::{ForkSafeMutex, Mapping, PAGE_BYTES};

pub struct SparseRange {
    mapping: Mapping,
    /// As they will be once all submitted binds have run.
    runs: Mutex<Runs>,
}

impl SparseRange {
    pub(super) fn new(size: u64) -> VkResult<Self> {
        let padded_size = size.next_multiple_of(SPARSE_BLOCK_BYTES) + PADDING_BYTES;
        let mapping = mapping_count::map_one(Purpose::Allocation, || Mapping::private(padded_size));
        Ok(Self {
            mapping: mapping.map_err(mapping_failed)?,
            runs: Mutex::new(Runs::new()),
        })
    }

    pub(super) fn address(&self) -> u64 {
        self.mapping.address()
    }
}

impl Drop for SparseRange {
    fn drop(&mut self) {
        mapping_count::release(self.runs.get_mut().count());
    }
}

/// One change to the memory of a sparse resource.
pub struct SparseBind {
    /// Whole pages of the resource.
    range: Range<u64>,
    /// `None` unbinds.
    pages: Option<Arc<Pages>>,
    memory_offset: u64,
}

impl SparseBind {
    /// `memory` is the object behind the bind's handle.
    pub fn new(bind: &vk::SparseMemoryBind, memory: Option<&DeviceMemory>) -> VkResult<Self> {
        let pages = memory.and_then(DeviceMemory::shared_pages);
        if memory.is_some() && pages.is_none() {
            report!(Error, "a sparse bind names memory of the wrong type");
            return Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
        }
        let size = bind.size.max(1).checked_next_multiple_of(PAGE_BYTES);
        let Some(end) = size.and_then(|size| size.checked_add(bind.resource_offset)) else {
            report!(Error, "a sparse bind passes the end of its resource");
            return Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
        };
        Ok(Self {
            range: bind.resource_offset..end,
            pages,
            memory_offset: bind.memory_offset,
        })
    }

    fn contents(&self) -> Contents {
        let Some(pages) = &self.pages else {
            return Contents::Hole;
        };
        let address = pages.address().wrapping_add(self.memory_offset);
        Contents::Memory {
            displacement: address.wrapping_sub(self.range.start),
        }
    }

    fn continues(&self, earlier: &Self) -> bool {
        self.range.start == earlier.range.end && self.contents() == earlier.contents()
    }
}

/// The binds of one resource in one batch.
pub struct ResourceBinds {
    resource: Arc<SparseRange>,
    binds: Vec<SparseBind>,
}

impl ResourceBinds {
    pub fn new(resource: Arc<SparseRange>, mut binds: Vec<SparseBind>) -> Self {
        // A batch binds no range twice, so its order is free. This one leaves no holes for later binds to fill, each
        // of which would be a mapping in the meantime. If ranges do overlap, the last one wins.
        let mut ranges: Vec<_> = binds.iter().map(|bind| bind.range.clone()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        if ranges.windows(2).all(|pair| pair[0].end <= pair[1].start) {
            binds.sort_unstable_by_key(|bind| bind.range.start);
        }

        let mut merged: Vec<SparseBind> = Vec::new();
        for bind in binds {
            match merged.last_mut() {
                Some(last) if bind.continues(last) => last.range.end = bind.range.end,
                _ => merged.push(bind),
            }
        }
        Self {
            resource,
            binds: merged,
        }
    }

    pub fn apply(&self) -> io::Result<()> {
        for bind in &self.binds {
            let Range { start, end } = bind.range;
            let pages = bind.pages.as_deref();
            let source = pages.map(|pages| (pages.mapping(), bind.memory_offset));
            self.resource.mapping.alias(start, end - start, source)?;
        }
        Ok(())
    }
}

/// Room for the mappings of one submission. It is dropped when the last of its binds has run.
pub struct SparsePlan {
    _claim: Claim,
    /// How many fewer mappings there are at the end than at the peak.
    surplus: u64,
}

impl Drop for SparsePlan {
    fn drop(&mut self) {
        mapping_count::release(self.surplus);
    }
}

/// Makes room for all the binds of a submission, or changes nothing.
pub fn plan<'a>(submission: impl Iterator<Item = &'a ResourceBinds>) -> VkResult<SparsePlan> {
    // Two queues may bind one resource, and a refusal must undo only its own changes.
    static PLANNING: ForkSafeMutex<()> = ForkSafeMutex::new(());
    let planning = PLANNING.lock();

    let mut growth: i64 = 0;
    let mut peak: i64 = 0;
    let mut logs = Vec::new();
    for ResourceBinds { resource, binds } in submission {
        let mut runs = resource.runs.lock();
        let mut log = Vec::new();
        for bind in binds {
            let before = runs.count();
            runs.set(bind.range.clone(), bind.contents(), &mut log);
            growth += runs.count() as i64 - before as i64;
            peak = peak.max(growth);
        }
        logs.push((resource, log));
    }

    match Claim::new(peak as u64, Purpose::Sparse) {
        Ok(claim) => Ok(SparsePlan {
            _claim: claim,
            surplus: peak.abs_diff(growth),
        }),
        Err(error) => {
            for (resource, log) in logs.into_iter().rev() {
                resource.runs.lock().undo(log);
            }
            // A messenger is the program's own code.
            drop(planning);
            report!(Warn, "sparse binds are refused: {error}");
            Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        }
    }
}
