//! Copies, fills, clears, blits and resolves, on the thread pool when they are large.
//!
//! The caller cuts a [`Surface`](crate::format::Surface) to the region with `window` and `slices`, and
//! describes a buffer's side of a copy with `Surface::packed`. Nothing outside a surface is touched.

mod blit;
mod copy;
mod fill;
mod kernel;
mod resolve;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use blit::{Blit, blit};
pub use copy::{copy, copy_bytes};
pub use fill::{clear, fill};
pub use resolve::resolve;

use crate::pool;

/// Less work than this, in bytes copied, is not worth waking another thread for.
const JOB_BYTES: u64 = 256 << 10;

/// Calls `work` with a layer and some of its rows, until all are done. `row_cost` is in bytes copied.
fn for_each_band(layers: u32, rows: u32, row_cost: u64, work: impl Fn(u32, Range<u32>) + Sync) {
    let (total, rows) = (u64::from(layers) * u64::from(rows), u64::from(rows));
    let per_job = JOB_BYTES.div_ceil(row_cost.max(1));
    pool::for_each(total.div_ceil(per_job) as usize, |job| {
        let (mut next, end) = (job as u64 * per_job, total.min((job as u64 + 1) * per_job));
        while next < end {
            let (first, count) = (next % rows, (rows - next % rows).min(end - next));
            work((next / rows) as u32, first as u32..(first + count) as u32);
            next += count;
        }
    });
}

/// Calls `work` with the offset and the length of each part of a run of bytes.
fn for_each_part(bytes: u64, work: impl Fn(u64, usize) + Sync) {
    pool::for_each(bytes.div_ceil(JOB_BYTES) as usize, |job| {
        let start = job as u64 * JOB_BYTES;
        work(start, JOB_BYTES.min(bytes - start) as usize);
    });
}

fn pointer(address: u64) -> *mut u8 {
    std::ptr::with_exposed_provenance_mut(address as usize)
}
