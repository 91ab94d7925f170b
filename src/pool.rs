//! The driver's private worker threads, started on first use.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::messages::report;
use crate::{settings, trace};

/// The pool, if threads can be had. The caller of a job is one of its threads, so the pool has one fewer.
fn pool() -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Option<Arc<ThreadPool>>)>> = Mutex::new(None);
    let mut current = POOL.lock();
    let process = std::process::id();
    // A forked child inherits the pool but none of its threads, and must not wait for them.
    std::mem::forget(current.take_if(|(owner, _)| *owner != process));
    let start = || {
        let builder = ThreadPoolBuilder::new().num_threads(settings::get().threads - 1);
        let started = builder.thread_name(|index| format!("scoria-{index}")).build();
        (process, started.inspect_err(|error| report!(Warn, "running on one thread: {error}")).ok().map(Arc::new))
    };
    current.get_or_insert_with(start).1.clone()
}

/// Runs `work` on up to `helpers + 1` threads at once, the caller's among them, and waits for all of them.
/// Each call should take jobs from a shared counter until none is left. A panic is passed on to the caller.
/// `name` labels the work in the timeline.
pub fn broadcast(name: &str, helpers: usize, work: impl Fn() + Sync) {
    let work = || {
        let _span = trace::span("thread", name);
        work();
    };
    let helpers = helpers.min(settings::get().threads - 1);
    let Some(pool) = (helpers > 0).then(pool).flatten() else { return work() };
    pool.in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| work()));
        work();
    });
}

/// Hands out the indices below a count, each to one thread.
pub struct Tickets {
    next: AtomicUsize,
    count: usize,
}

impl Tickets {
    pub fn new(count: usize) -> Self {
        Self { next: AtomicUsize::new(0), count }
    }

    pub fn take(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < self.count)
    }
}

/// Calls `work` once for each index below `count`, in parallel. A single job runs on the caller's thread.
pub fn for_each(count: usize, work: impl Fn(usize) + Sync) {
    let tickets = Tickets::new(count);
    broadcast("transfer", count.saturating_sub(1), || std::iter::from_fn(|| tickets.take()).for_each(&work));
}
