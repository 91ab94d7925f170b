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

/// The pool, if threads can be had. The caller of a job is one of its threads, so the pool has one fewer.
fn pool() -> Option<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Option<Arc<ThreadPool>>)>> = Mutex::new(None);
    let mut current = POOL.lock();
    let process = std::process::id();
    // A forked child inherits the pool but none of its threads, and must not wait for them.
    std::mem::forget(current.take_if(|(owner, _)| *owner != process));
    let start = || {
        let builder = ThreadPoolBuilder::new().num_threads(settings::get().threads - 1);
        let started = builder
            .spawn_handler(|worker| {
                threads::spawn(format!("scoria-{}", worker.index()), || worker.run()).map(drop)
            })
            .build();
        (
            process,
            started
                .inspect_err(|error| report!(Warn, "running on one thread: {error}"))
                .ok()
                .map(Arc::new),
        )
    };
    current.get_or_insert_with(start).1.clone()
}

/// How long a thread with nothing to do looks for more before it sleeps. Waking a virtual CPU can take as long.
const PATIENCE: Duration = Duration::from_micros(200);

/// Waits for `ready` for a moment without sleeping, and says whether it came true.
pub fn linger(mut ready: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !ready() {
        if start.elapsed() > PATIENCE {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

/// Work that its caller lends to whichever workers turn up while it lasts.
struct Offer {
    /// A worker holds this for reading while it works. Taking it back therefore waits for those that have started,
    /// and not for those that are still waking.
    work: RwLock<Option<&'static (dyn Fn() + Sync)>>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Offer {
    fn attempt(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock() = Some(panic);
        }
    }
}

/// Runs `work` on up to `helpers + 1` threads at once, the caller's among them, and waits for all of them.
/// Each call should take jobs from a shared counter until none is left. A panic is passed on to the caller.
/// `name` labels the work in the timeline.
pub fn broadcast(name: &str, helpers: usize, work: impl Fn() + Sync) {
    static OFFERS: AtomicUsize = AtomicUsize::new(0);
    let work = || {
        let _span = trace::span("thread", name);
        work();
    };
    let helpers = helpers.min(settings::get().threads - 1);
    let Some(pool) = (helpers > 0).then(pool).flatten() else {
        return work();
    };
    // SAFETY: the reference is taken back below, and nothing unwinds before that.
    let lent =
        unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(&work) };
    let offer = Arc::new(Offer {
        work: RwLock::new(Some(lent)),
        panic: Mutex::new(None),
    });
    offer.attempt(|| {
        let (number, cpu) = (
            OFFERS.fetch_add(1, Ordering::Relaxed) + 1,
            threads::current_cpu(),
        );
        for offer in std::iter::repeat_n(offer.clone(), helpers) {
            pool.spawn(move || {
                if let Some(cpu) = cpu {
                    threads::migrate_from(cpu);
                }
                offer.attempt(|| offer.work.read().iter().for_each(|work| work()));
                linger(|| OFFERS.load(Ordering::Relaxed) != number);
            });
        }
        work();
    });
    linger(|| !offer.work.is_locked());
    *offer.work.write() = None;
    if let Some(panic) = offer.panic.lock().take() {
        resume_unwind(panic);
    }
}

/// Hands out the indices below a count, each to one thread.
///
/// Each thread has a share to start on, and then helps with the others'. So from one pass or dispatch to the next it
/// mostly meets memory that is still in its own cache, and far from what other threads are writing.
pub struct Tickets(SmallVec<[Share; 4]>);

/// It has a cache line to itself.
#[repr(align(64))]
struct Share {
    next: AtomicUsize,
    end: usize,
}

impl Tickets {
    pub fn new(count: usize) -> Self {
        let shares = settings::get().threads.min(count);
        Self(
            (0..shares)
                .map(|n| Share {
                    next: AtomicUsize::new(n * count / shares),
                    end: (n + 1) * count / shares,
                })
                .collect(),
        )
    }

    pub fn any_left(&self) -> bool {
        self.0
            .iter()
            .any(|share| share.next.load(Ordering::Relaxed) < share.end)
    }

    /// The indices that this thread gets.
    pub fn draw(&self) -> impl Iterator<Item = usize> {
        let own = rayon::current_thread_index()
            .map_or(0, |worker| worker + 1)
            .min(self.0.len());
        let (earlier, later) = self.0.split_at(own);
        later.iter().chain(earlier).flat_map(|share| {
            std::iter::from_fn(|| {
                Some(share.next.fetch_add(1, Ordering::Relaxed)).filter(|&index| index < share.end)
            })
        })
    }
}

/// Calls `work` once for each index below `count`, in parallel. A single job runs on the caller's thread.
pub fn for_each(count: usize, work: impl Fn(usize) + Sync) {
    let tickets = Tickets::new(count);
    broadcast("transfer", count.saturating_sub(1), || {
        tickets.draw().for_each(&work)
    });
}
