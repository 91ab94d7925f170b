//! Waiting, waking, and the loss of a device.
//!
//! All of a device's waiters sleep on one condition variable. Any signal wakes them all, and each
//! tests its own condition again. Every wait also ends when the device is lost.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex};

use super::counter::SyncPoint;
use crate::messages::report;
use crate::pool;

/// The timeout of a wait that may last for ever. All others are in nanoseconds.
pub const NO_TIMEOUT: u64 = u64::MAX;

/// How often a waiter looks at a counter that another process may signal.
const POLL_INTERVAL: Duration = Duration::from_micros(250);

/// Where all the threads that wait on one device sleep, and whether that device is lost.
#[derive(Default)]
pub struct DeviceSync {
    mutex: Mutex<()>,
    changed: Condvar,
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
        // A waiter holds the lock from its last look until it sleeps, so it cannot miss this.
        drop(self.mutex.lock());
        self.changed.notify_all();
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
        let done = || self.is_lost() || points.iter().all(SyncPoint::is_reached);
        self.sleep_until(None, points, done);
    }

    /// The host's wait for a condition.
    pub fn wait_until(&self, timeout: u64, done: impl Fn() -> bool) -> VkResult<()> {
        self.wait_on_host(timeout, &[], done)
    }

    /// The host's wait for all of `points`.
    pub fn wait_for_all(&self, points: &[SyncPoint], timeout: u64) -> VkResult<()> {
        self.wait_on_host(timeout, points, || points.iter().all(SyncPoint::is_reached))
    }

    /// The host's wait for one of `points`.
    pub fn wait_for_any(&self, points: &[SyncPoint], timeout: u64) -> VkResult<()> {
        self.wait_on_host(timeout, points, || points.iter().any(SyncPoint::is_reached))
    }

    fn wait_on_host(
        &self,
        timeout: u64,
        points: &[SyncPoint],
        done: impl Fn() -> bool,
    ) -> VkResult<()> {
        let deadline = match timeout {
            NO_TIMEOUT => None,
            nanoseconds => Instant::now().checked_add(Duration::from_nanos(nanoseconds)),
        };
        let in_time = self.sleep_until(deadline, points, || self.is_lost() || done());
        self.check_lost()?;
        if in_time {
            Ok(())
        } else {
            Err(vk::Result::TIMEOUT)
        }
    }

    /// Whether `done` came true before the deadline. It is tested after each notification, and
    /// regularly if it depends on one of `points` that is shared.
    fn sleep_until(
        &self,
        deadline: Option<Instant>,
        points: &[SyncPoint],
        done: impl Fn() -> bool,
    ) -> bool {
        let must_poll = points.iter().any(SyncPoint::is_shared);
        let has_expired = || deadline.is_some_and(|deadline| deadline <= Instant::now());
        pool::spin_until(|| done() || has_expired());

        let mut guard = self.mutex.lock();
        while !done() {
            if has_expired() {
                return false;
            }
            let mut wake_time = deadline;
            if must_poll {
                let next_poll = Instant::now() + POLL_INTERVAL;
                wake_time = Some(deadline.map_or(next_poll, |deadline| deadline.min(next_poll)));
            }
            if let Some(wake_time) = wake_time {
                self.changed.wait_until(&mut guard, wake_time);
            } else {
                self.changed.wait(&mut guard);
            }
        }
        true
    }
}
