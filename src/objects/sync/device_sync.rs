//! Waiting, waking, and the loss of a device.
//!
//! All of a device's waiters sleep on one condition variable. Any signal wakes them all, and each
//! tests its own condition again. Every wait also ends when the device is lost. A signal from
//! another device or process comes by way of a [`Watcher`].

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{io, slice};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex};

use super::counter::SyncPoint;
use super::watcher::Watcher;
use crate::messages::report;
use crate::pool;

/// The timeout of a wait that may last for ever. All others are in nanoseconds.
pub const NO_TIMEOUT: u64 = u64::MAX;

/// How often a waiter looks at a shared counter, if no thread can be had to watch it.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// What a device's waiters sleep on.
#[derive(Default)]
struct Waiters {
    mutex: Mutex<()>,
    changed: Condvar,
}

impl Waiters {
    fn notify(&self) {
        // A waiter holds the lock from its last look until it sleeps, so it cannot miss this.
        drop(self.mutex.lock());
        self.changed.notify_all();
    }
}

/// Where all the threads that wait on one device sleep, and whether that device is lost.
#[derive(Default)]
pub struct DeviceSync {
    waiters: Arc<Waiters>,
    /// Not zero once the device is lost. Running shaders poll it.
    pub cancel: AtomicU32,
    busy_queues: AtomicU32,
}

impl DeviceSync {
    pub fn is_lost(&self) -> bool {
        self.cancel.load(Ordering::SeqCst) != 0
    }

    /// Loses the device: running work ends early, and every waiter wakes.
    pub fn lose_device(&self) {
        self.cancel.store(1, Ordering::SeqCst);
        self.notify();
    }

    /// Fails if the device is lost. The application may then free its memory, so cancelled work
    /// ends first.
    pub fn check_lost(&self) -> VkResult<()> {
        if !self.is_lost() {
            return Ok(());
        }
        self.sleep_until(None, &[], || self.busy_queues.load(Ordering::SeqCst) == 0);
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// Runs a queue's work unless the device is lost. A panic loses it.
    pub fn run_guarded(&self, work: impl FnOnce()) {
        self.busy_queues.fetch_add(1, Ordering::SeqCst);
        if !self.is_lost() {
            let outcome = catch_unwind(AssertUnwindSafe(work));
            if outcome.is_err() {
                report!(Error, "the device is lost to an internal error");
                self.lose_device();
            }
        }
        self.busy_queues.fetch_sub(1, Ordering::SeqCst);
        if self.is_lost() {
            // `check_lost` may be waiting for this queue.
            self.notify();
        }
    }

    /// Makes waiters look at their conditions again.
    pub fn notify(&self) {
        self.waiters.notify();
    }

    pub fn signal(&self, points: &[SyncPoint]) {
        for point in points {
            point.mark_reached();
        }
        self.notify();
    }

    /// A queue's wait for a condition.
    pub fn stall_until(&self, done: impl Fn() -> bool) {
        self.sleep_until(None, &[], || self.is_lost() || done());
    }

    /// A queue's wait for all of `points`.
    pub fn stall_for(&self, points: &[SyncPoint]) {
        self.sleep_for_all(None, points);
    }

    /// The host's wait for a condition.
    pub fn wait_until(&self, timeout: u64, done: impl Fn() -> bool) -> VkResult<()> {
        let done = || self.is_lost() || done();
        self.host_result(self.sleep_until(deadline_after(timeout), &[], done))
    }

    /// The host's wait for all of `points`.
    pub fn wait_for_all(&self, points: &[SyncPoint], timeout: u64) -> VkResult<()> {
        self.host_result(self.sleep_for_all(deadline_after(timeout), points))
    }

    /// The host's wait for one of `points`.
    pub fn wait_for_any(&self, points: &[SyncPoint], timeout: u64) -> VkResult<()> {
        self.host_result(self.sleep_for_any(deadline_after(timeout), points))
    }

    fn host_result(&self, in_time: bool) -> VkResult<()> {
        self.check_lost()?;
        if in_time {
            Ok(())
        } else {
            Err(vk::Result::TIMEOUT)
        }
    }

    /// It takes the points one at a time, so it never needs more than one watcher.
    fn sleep_for_all(&self, deadline: Option<Instant>, points: &[SyncPoint]) -> bool {
        for point in points {
            if !self.sleep_for_any(deadline, slice::from_ref(point)) {
                return false;
            }
        }
        true
    }

    fn sleep_for_any(&self, deadline: Option<Instant>, points: &[SyncPoint]) -> bool {
        let done = || self.is_lost() || points.iter().any(SyncPoint::is_reached);
        self.sleep_until(deadline, points, done)
    }

    /// Whether `done` came true before the deadline. It is tested after each notification, and
    /// when one of `points` that is shared is reached.
    fn sleep_until(
        &self,
        deadline: Option<Instant>,
        points: &[SyncPoint],
        done: impl Fn() -> bool,
    ) -> bool {
        let has_expired = || deadline.is_some_and(|deadline| deadline <= Instant::now());
        let mut is_done = false;
        let has_ended = pool::spin_until(|| {
            is_done = done();
            is_done || has_expired()
        });
        if has_ended {
            return is_done;
        }

        // These are dropped after the guard, since a watcher takes the lock and is waited for.
        let watchers = self.watch_shared(points);
        let Waiters { mutex, changed } = &*self.waiters;
        let mut guard = mutex.lock();
        while !done() {
            if has_expired() {
                return false;
            }
            let mut wake_time = deadline;
            if watchers.is_err() {
                let next_poll = Instant::now() + POLL_INTERVAL;
                wake_time = Some(deadline.map_or(next_poll, |deadline| deadline.min(next_poll)));
            }
            if let Some(wake_time) = wake_time {
                changed.wait_until(&mut guard, wake_time);
            } else {
                changed.wait(&mut guard);
            }
        }
        true
    }

    fn watch_shared(&self, points: &[SyncPoint]) -> io::Result<Vec<Watcher>> {
        let mut watchers = Vec::new();
        for point in points {
            if point.is_shared() {
                let waiters = self.waiters.clone();
                watchers.push(Watcher::start(point, move || waiters.notify())?);
            }
        }
        Ok(watchers)
    }
}

fn deadline_after(timeout: u64) -> Option<Instant> {
    match timeout {
        NO_TIMEOUT => None,
        nanoseconds => Instant::now().checked_add(Duration::from_nanos(nanoseconds)),
    }
}
