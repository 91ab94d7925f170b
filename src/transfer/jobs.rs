//! Cuts a transfer into jobs of about equal cost, and runs them on the thread pool. No two jobs overlap.

use std::ops::Range;
use std::ptr;

use crate::pool;

/// Less work than this, in bytes copied, is not worth waking another thread for.
const JOB_BYTES: u64 = 256 << 10;

/// The part of a run of bytes that one job works on.
#[derive(Clone, Copy)]
pub struct Chunk {
    offset: u64,
    pub length: usize,
}

impl Chunk {
    /// The chunk's first byte, in the run that starts at `address`.
    pub fn start_in(self, address: u64) -> *mut u8 {
        ptr::with_exposed_provenance_mut((address + self.offset) as usize)
    }
}

/// Calls `work` for each chunk of a run of bytes.
pub fn for_each_chunk(bytes: u64, work: impl Fn(Chunk) + Sync) {
    let jobs = bytes.div_ceil(JOB_BYTES);
    pool::for_each(jobs as usize, |job| {
        let offset = job as u64 * JOB_BYTES;
        let length = JOB_BYTES.min(bytes - offset) as usize;
        work(Chunk { offset, length });
    });
}

/// The rows of a surface, and what each costs.
pub struct Rows {
    pub layers: u32,
    pub per_layer: u32,
    /// In bytes copied.
    pub row_cost: u64,
}

/// Calls `work` for each band, which is a layer and some consecutive rows of it.
pub fn for_each_band(rows: Rows, work: impl Fn(u32, Range<u32>) + Sync) {
    // Rows are numbered through all layers, so that small layers share a job.
    let per_layer = u64::from(rows.per_layer);
    let total = u64::from(rows.layers) * per_layer;
    let per_job = JOB_BYTES.div_ceil(rows.row_cost.max(1));
    pool::for_each(total.div_ceil(per_job) as usize, |job| {
        let mut next = job as u64 * per_job;
        let end = total.min(next + per_job);
        while next < end {
            let layer = next / per_layer;
            let first = next % per_layer;
            let count = (per_layer - first).min(end - next);
            work(layer as u32, first as u32..(first + count) as u32);
            next += count;
        }
    });
}
