//! Fences, semaphores and events. Each is a counter, and every wait is for a counter to reach a value.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex};

use crate::messages::report;
use crate::objects::sync::counter::{Counter, Point};

const POLL_INTERVAL: Duration = Duration::from_micros(250);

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
        self.sleep_until(None, &[], || self.running.load(Ordering::SeqCst) == 0);
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// Runs a queue's work unless the device is lost. A panic loses it.
    pub fn run(&self, work: impl FnOnce()) {
        self.running.fetch_add(1, Ordering::SeqCst);
        if !self.is_lost() && catch_unwind(AssertUnwindSafe(work)).is_err() {
            report!(Error, "the device is lost to an internal error");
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
        points.iter().for_each(Point::reach);
        self.notify();
    }

    /// Whether `done` came true before the deadline. It is tested after each notification, and regularly if it
    /// depends on one of `points` that is shared.
    fn sleep_until(
        &self,
        deadline: Option<Instant>,
        points: &[Point],
        done: impl Fn() -> bool,
    ) -> bool {
        let polls = points.iter().any(Point::is_shared);
        let expired = || deadline.is_some_and(|deadline| deadline <= Instant::now());
        crate::pool::linger(|| done() || expired());
        let mut sleep = self.sleep.lock();
        while !done() {
            let now = Instant::now();
            match deadline
                .into_iter()
                .chain(polls.then(|| now + POLL_INTERVAL))
                .min()
            {
                Some(wake) if wake <= now => return false,
                Some(wake) => drop(self.changed.wait_until(&mut sleep, wake)),
                None => self.changed.wait(&mut sleep),
            }
        }
        true
    }

    /// A queue's wait, which also ends when the device is lost.
    pub fn stall(&self, done: impl Fn() -> bool) {
        self.sleep_until(None, &[], || self.is_lost() || done());
    }

    pub fn stall_for(&self, points: &[Point]) {
        self.sleep_until(None, points, || {
            self.is_lost() || points.iter().all(Point::is_reached)
        });
    }

    fn wait(&self, timeout: u64, points: &[Point], done: impl Fn() -> bool) -> VkResult<()> {
        let deadline = Instant::now()
            .checked_add(Duration::from_nanos(timeout))
            .filter(|_| timeout != u64::MAX);
        let in_time = self.sleep_until(deadline, points, || self.is_lost() || done());
        self.check()?;
        if in_time {
            Ok(())
        } else {
            Err(vk::Result::TIMEOUT)
        }
    }

    /// The host's wait, for at most `timeout` nanoseconds.
    pub fn wait_until(&self, timeout: u64, done: impl Fn() -> bool) -> VkResult<()> {
        self.wait(timeout, &[], done)
    }

    pub fn wait_for(&self, points: &[Point], all: bool, timeout: u64) -> VkResult<()> {
        let wanted = if all { points.len() } else { 1 };
        self.wait(timeout, points, || {
            points.iter().filter(|point| point.is_reached()).count() >= wanted
        })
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
        self.0.reset();
    }
}

/// The counter of a fence or a semaphore, which an import can replace for good or for one use.
pub struct Payload(Mutex<(Arc<Counter>, Option<Arc<Counter>>)>);

impl Payload {
    pub fn new(value: u64, exportable: bool) -> VkResult<Self> {
        let counter =
            Counter::new(value, exportable).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        Ok(Self(Mutex::new((Arc::new(counter), None))))
    }

    pub fn import(&self, file: &File, temporary: bool) -> VkResult<()> {
        let counter =
            Arc::new(Counter::import(file).map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)?);
        let mut counters = self.0.lock();
        if temporary {
            counters.1 = Some(counter);
        } else {
            *counters = (counter, None);
        }
        Ok(())
    }

    pub fn current(&self) -> Arc<Counter> {
        let (permanent, temporary) = &*self.0.lock();
        temporary.as_ref().unwrap_or(permanent).clone()
    }

    /// Ends a temporary import, and returns the counter that was current.
    fn consume(&self) -> Arc<Counter> {
        let (permanent, temporary) = &mut *self.0.lock();
        temporary.take().unwrap_or_else(|| permanent.clone())
    }
}

pub struct Fence {
    pub payload: Payload,
}

impl Fence {
    pub fn point(&self) -> Point {
        self.payload.current().at(1)
    }

    pub fn reset(&self) {
        self.payload.consume();
        self.payload.current().reset();
    }
}

/// A binary semaphore is a timeline whose values are chosen at submission: a wait is for the last signal that was
/// submitted, so that a later wait on another queue cannot steal an earlier signal.
pub struct Semaphore {
    pub payload: Payload,
    pub timeline: bool,
}

impl Semaphore {
    /// One that starts at zero, and is never exported.
    pub fn private(timeline: bool) -> VkResult<Self> {
        Ok(Self {
            payload: Payload::new(0, false)?,
            timeline,
        })
    }

    /// What a wait that is submitted now waits for. A binary semaphore ignores `value`.
    pub fn wait_point(&self, value: u64) -> Point {
        if self.timeline {
            self.payload.current().at(value)
        } else {
            self.payload.consume().last_promise()
        }
    }

    /// What a signal that is submitted now sets. A binary semaphore ignores `value`.
    pub fn signal_point(&self, value: u64) -> Point {
        let counter = self.payload.current();
        if self.timeline {
            counter.at(value)
        } else {
            counter.promise()
        }
    }
}
