//! The driver's private worker threads, started on first use.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock};
use rayon::{ThreadPool, ThreadPoolBuilder};
use smallvec::SmallVec;

use crate::messages::report;
use crate::os::threads;
use crate::{settings, trace};

/// The pool, and the process that its threads belong to.
struct Workers {
    process: u32,
    pool: Option<Arc<ThreadPool>>,
}

static WORKERS: Mutex<Option<Workers>> = Mutex::new(None);

/// The caller of a job is one of its threads, so the pool has one fewer.
fn start_pool() -> Option<Arc<ThreadPool>> {
    // In a forked child, this may change the number.
    threads::claim_cores();
    let workers = settings::get().threads() - 1;
    if workers == 0 {
        return None;
    }
    let builder = ThreadPoolBuilder::new()
        .num_threads(workers)
        .spawn_handler(|worker| {
            threads::spawn(format!("scoria-{}", worker.index()), || worker.run())?;
            Ok(())
        });
    match builder.build() {
        Ok(pool) => Some(Arc::new(pool)),
        Err(error) => {
            report!(Warn, "running on one thread: {error}");
            None
        }
    }
}

/// The pool, if threads can be had.
fn pool() -> Option<Arc<ThreadPool>> {
    let mut workers = WORKERS.lock();
    let process = std::process::id();
    if let Some(inherited) = workers.take_if(|workers| workers.process != process) {
        // A forked child inherits the pool but none of its threads, and must not wait for them.
        std::mem::forget(inherited);
    }
    let workers = workers.get_or_insert_with(|| Workers {
        process,
        pool: start_pool(),
    });
    workers.pool.clone()
}

/// How many threads the first use of the pool will start, or zero after it.
pub fn unstarted_workers() -> usize {
    let process = std::process::id();
    match &*WORKERS.lock() {
        Some(workers) if workers.process == process => 0,
        _ => settings::get().threads() - 1,
    }
}

/// How long a thread with nothing to do looks for more before it sleeps. Waking a virtual CPU can take as long.
const SPIN_TIME: Duration = Duration::from_micros(200);

/// Waits for `ready` for a moment without sleeping, and says whether it came true.
pub fn spin_until(mut ready: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !ready() {
        if start.elapsed() > SPIN_TIME {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

/// Work that its caller lends to whichever workers turn up while it lasts.
struct SharedWork {
    /// A worker holds this for reading while it works. Taking it back therefore waits for those that have started,
    /// and not for those that are still waking.
    work: RwLock<Option<&'static (dyn Fn() + Sync)>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl SharedWork {
    /// Keeps a panic for the caller, who must take the work back before it unwinds.
    fn catch_panic(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock() = Some(panic);
        }
    }

    /// A worker's part, which is nothing if the caller has finished already.
    fn join(&self) {
        self.catch_panic(|| {
            // The guard lives until the work has returned.
            let guard = self.work.read();
            if let Some(work) = *guard {
                work();
            }
        });
    }
}

/// Runs `work` on up to `helpers + 1` threads at once, the caller's among them, and waits for all of them.
/// Each call should take jobs from a shared counter until none is left. A panic is passed on to the caller.
/// `name` labels the work in the timeline.
pub fn broadcast(name: &str, helpers: usize, work: impl Fn() + Sync) {
    static BROADCASTS: AtomicUsize = AtomicUsize::new(0);
    let work = || {
        let _span = trace::span("thread", name);
        work();
    };
    let helpers = helpers.min(settings::get().threads() - 1);
    if helpers == 0 {
        return work();
    }
    let Some(pool) = pool() else {
        return work();
    };
    // SAFETY: the reference is taken back below, and nothing unwinds before that.
    let lent =
        unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(&work) };
    let shared = Arc::new(SharedWork {
        work: RwLock::new(Some(lent)),
        panic: Mutex::new(None),
    });
    shared.catch_panic(|| {
        let number = BROADCASTS.fetch_add(1, Ordering::Relaxed) + 1;
        let cpu = threads::current_cpu();
        for shared in std::iter::repeat_n(shared.clone(), helpers) {
            pool.spawn(move || {
                if let Some(cpu) = cpu {
                    threads::migrate_from(cpu);
                }
                shared.join();
                // Another broadcast often follows at once.
                spin_until(|| BROADCASTS.load(Ordering::Relaxed) != number);
            });
        }
        work();
    });
    spin_until(|| !shared.work.is_locked());
    *shared.work.write() = None;
    if let Some(panic) = shared.panic.lock().take() {
        resume_unwind(panic);
    }
}

/// Hands out the indices below a count, each to one thread.
///
/// Each thread has a share to start on, and then helps with the others'. So from one pass or dispatch to the next it
/// mostly meets memory that is still in its own cache, and far from what other threads are writing.
pub struct IndexQueue(SmallVec<[Share; 4]>);

/// It has a cache line to itself.
#[repr(align(64))]
struct Share {
    next: AtomicUsize,
    end: usize,
}

impl Share {
    fn claim(&self) -> Option<usize> {
        let index = self.next.fetch_add(1, Ordering::Relaxed);
        (index < self.end).then_some(index)
    }
}

impl IndexQueue {
    pub fn new(count: usize) -> Self {
        let shares = settings::get().threads().min(count);
        let share = |n: usize| Share {
            next: AtomicUsize::new(n * count / shares),
            end: (n + 1) * count / shares,
        };
        Self((0..shares).map(share).collect())
    }

    pub fn any_left(&self) -> bool {
        self.0
            .iter()
            .any(|share| share.next.load(Ordering::Relaxed) < share.end)
    }

    /// The indices that this thread gets.
    pub fn claim(&self) -> impl Iterator<Item = usize> {
        let own = rayon::current_thread_index()
            .map_or(0, |worker| worker + 1)
            .min(self.0.len());
        let (earlier, later) = self.0.split_at(own);
        later
            .iter()
            .chain(earlier)
            .flat_map(|share| std::iter::from_fn(|| share.claim()))
    }
}

/// Calls `work` once for each index below `count`, in parallel. A single job runs on the caller's thread.
pub fn for_each(count: usize, work: impl Fn(usize) + Sync) {
    let indices = IndexQueue::new(count);
    broadcast("transfer", count.saturating_sub(1), || {
        for index in indices.claim() {
            work(index);
        }
    });
}
