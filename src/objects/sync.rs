//! Fences, semaphores and events. Each is a counter, and every wait is for a counter to reach a value.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex};

/// Where all the threads that wait on one device sleep, and whether that device is lost.
#[derive(Default)]
pub struct Signals {
    sleep: Mutex<()>,
    changed: Condvar,
    /// Not zero once the device is lost. Running shaders poll it.
    pub cancel: AtomicU32,
    /// How many queues are at work.
    running: AtomicU32,
}

impl Signals {
    pub fn is_lost(&self) -> bool {
        self.cancel.load(Ordering::SeqCst) != 0
    }

    /// Fails if the device is lost. The application may then free its memory, so cancelled work ends first.
    pub fn check(&self) -> VkResult<()> {
        if !self.is_lost() {
            return Ok(());
        }
        self.sleep_until(None, || self.running.load(Ordering::SeqCst) == 0);
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// Runs a queue's work unless the device is lost. A panic loses it.
    pub fn run(&self, work: impl FnOnce()) {
        self.running.fetch_add(1, Ordering::SeqCst);
        if !self.is_lost() && catch_unwind(AssertUnwindSafe(work)).is_err() {
            log::error!("the device is lost to an internal error");
            self.abandon();
        }
        self.running.fetch_sub(1, Ordering::SeqCst);
        if self.is_lost() {
            self.notify();
        }
    }

    /// Loses the device: running work ends early, and every waiter wakes.
    pub fn abandon(&self) {
        self.cancel.store(1, Ordering::SeqCst);
        self.notify();
    }

    /// Makes waiters look at their conditions again.
    pub fn notify(&self) {
        // A waiter holds the lock from its last look until it sleeps, so it cannot miss this.
        drop(self.sleep.lock());
        self.changed.notify_all();
    }

    pub fn signal(&self, points: &[Point]) {
        for point in points {
            point.counter.value.fetch_max(point.value, Ordering::AcqRel);
        }
        self.notify();
    }

    /// Whether `done` came true before the deadline.
    fn sleep_until(&self, deadline: Option<Instant>, done: impl Fn() -> bool) -> bool {
        let mut sleep = self.sleep.lock();
        while !done() {
            match deadline {
                Some(deadline) if Instant::now() >= deadline => return false,
                Some(deadline) => drop(self.changed.wait_until(&mut sleep, deadline)),
                None => self.changed.wait(&mut sleep),
            }
        }
        true
    }

    /// A queue's wait, which also ends when the device is lost.
    pub fn stall(&self, done: impl Fn() -> bool) {
        self.sleep_until(None, || self.is_lost() || done());
    }

    /// The host's wait, for at most `timeout` nanoseconds.
    pub fn wait_until(&self, timeout: u64, done: impl Fn() -> bool) -> VkResult<()> {
        let deadline = Instant::now().checked_add(Duration::from_nanos(timeout)).filter(|_| timeout != u64::MAX);
        let in_time = self.sleep_until(deadline, || self.is_lost() || done());
        self.check()?;
        if in_time { Ok(()) } else { Err(vk::Result::TIMEOUT) }
    }

    pub fn wait_for(&self, points: &[Point], all: bool, timeout: u64) -> VkResult<()> {
        let wanted = if all { points.len() } else { 1 };
        self.wait_until(timeout, || points.iter().filter(|point| point.is_reached()).count() >= wanted)
    }
}

#[derive(Default)]
pub struct Counter {
    value: AtomicU64,
    /// The value that the last signal to be submitted will set.
    promised: AtomicU64,
}

impl Counter {
    fn starting_at(value: u64) -> Arc<Self> {
        Arc::new(Self { value: value.into(), promised: value.into() })
    }

    fn at(self: &Arc<Self>, value: u64) -> Point {
        Point { counter: self.clone(), value }
    }

    /// A new point, after all that were promised before.
    pub fn promise(self: &Arc<Self>) -> Point {
        self.at(self.promised.fetch_add(1, Ordering::AcqRel) + 1)
    }

    pub fn last_promise(self: &Arc<Self>) -> Point {
        self.at(self.promised.load(Ordering::Acquire))
    }
}

/// A value of a counter, to be waited for or signalled.
#[derive(Clone)]
pub struct Point {
    counter: Arc<Counter>,
    value: u64,
}

impl Point {
    pub fn is_reached(&self) -> bool {
        self.counter.value.load(Ordering::Acquire) >= self.value
    }
}

/// A counter that is either set or reset.
#[derive(Clone, Default)]
pub struct Event(Arc<Counter>);

impl Event {
    pub fn point(&self) -> Point {
        self.0.at(1)
    }

    pub fn reset(&self) {
        self.0.value.store(0, Ordering::Release);
    }
}

pub struct Fence(Event);

impl Fence {
    pub fn new(signalled: bool) -> Self {
        Self(Event(Counter::starting_at(signalled.into())))
    }

    pub fn point(&self) -> Point {
        self.0.point()
    }

    pub fn reset(&self) {
        self.0.reset();
    }
}

/// A binary semaphore is a timeline whose values are chosen at submission: a wait is for the last signal that was
/// submitted, so that a later wait on another queue cannot steal an earlier signal.
pub struct Semaphore {
    counter: Arc<Counter>,
    timeline: bool,
}

impl Semaphore {
    /// A timeline semaphore if it has an initial value, and otherwise a binary one.
    pub fn new(initial: Option<u64>) -> Self {
        Self { counter: Counter::starting_at(initial.unwrap_or(0)), timeline: initial.is_some() }
    }

    pub fn value(&self) -> u64 {
        self.counter.value.load(Ordering::Acquire)
    }

    /// What a wait that is submitted now waits for. A binary semaphore ignores `value`.
    pub fn wait_point(&self, value: u64) -> Point {
        if self.timeline { self.counter.at(value) } else { self.counter.last_promise() }
    }

    /// What a signal that is submitted now sets. A binary semaphore ignores `value`.
    pub fn signal_point(&self, value: u64) -> Point {
        if self.timeline { self.counter.at(value) } else { self.counter.promise() }
    }
}
