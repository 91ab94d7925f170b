//! The driver's private worker threads.

/// Runs `work` on up to `helpers + 1` threads at once, the caller's among them, and waits for all of them.
/// Each call should take jobs from a shared counter until none is left. A panic is passed on to the caller.
pub fn broadcast(helpers: usize, work: impl Fn() + Sync) {
    todo!()
}

/// Calls `work` once for each index below `count`, in parallel. A single job runs on the caller's thread.
pub fn for_each(count: usize, work: impl Fn(usize) + Sync) {
    (0..count).for_each(work);
}
