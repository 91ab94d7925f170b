//! Brings the signals of other devices and processes to a thread that waits on this device.
//!
//! A waiter sleeps on its device's condition variable, where it hears of private counters and of
//! device loss. It cannot sleep on a shared counter as well (`futex_waitv` could, but old kernels
//! and sandboxes lack it), so a thread does that for it while the wait lasts.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use super::counter::SyncPoint;
use crate::os::threads;

/// A thread that sleeps on a shared counter. Dropping this ends it.
pub(super) struct Watcher {
    point: SyncPoint,
    stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Watcher {
    /// Calls `notify` whenever it finds that the point is reached.
    pub fn start(point: &SyncPoint, notify: impl Fn() + Send + 'static) -> io::Result<Self> {
        let mut watcher = Self {
            point: point.clone(),
            stopped: Arc::default(),
            thread: None,
        };
        let point = point.clone();
        let stopped = watcher.stopped.clone();
        let watch = move || {
            point.watch(|| {
                if stopped.load(Ordering::SeqCst) {
                    return ControlFlow::Break(());
                }
                if point.is_reached() {
                    // The watch goes on, since a fence may be reset before the waiter looks.
                    notify();
                }
                ControlFlow::Continue(())
            });
        };
        watcher.thread = Some(threads::spawn("scoria-watch".into(), watch)?);
        Ok(watcher)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        self.point.wake_watchers();
        if let Some(thread) = self.thread.take() {
            // Nothing in the thread panics.
            let _ = thread.join();
        }
    }
}
