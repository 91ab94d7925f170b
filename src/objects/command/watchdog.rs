//! The time limit on the work of one batch.

use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::execute::Interrupted;
use crate::messages::report;
use crate::objects::sync::DeviceSync;
use crate::settings;

/// How long the work of one batch may run before the device is lost.
pub static TIME_LIMIT: LazyLock<Option<Duration>> = LazyLock::new(|| {
    let parse = |text: &str| text.parse().ok();
    match settings::variable("SCORIA_TIMEOUT_MS", "a number of milliseconds", parse) {
        None | Some(0) => None,
        Some(milliseconds) => Some(Duration::from_millis(milliseconds)),
    }
});

/// Runs `work`, and loses the device if that takes longer than the limit.
pub fn run_with_time_limit(sync: &DeviceSync, work: impl FnOnce() -> Result<(), Interrupted>) {
    let Some(limit) = *TIME_LIMIT else {
        // Whoever interrupted the work has reported why.
        let _ = work();
        return;
    };
    thread::scope(|scope| {
        // Nothing is sent: dropping the sender, even in a panic, is what wakes the watchdog.
        let (still_running, finished) = mpsc::channel::<()>();
        let watchdog = scope.spawn(move || {
            let timed_out = finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout);
            if timed_out {
                sync.lose_device();
            }
            timed_out
        });
        let interrupted = work().err().unwrap_or_default();
        drop(still_running);

        let timed_out = watchdog.join().unwrap_or(false);
        if timed_out {
            let limit = limit.as_millis();
            report!(
                Error,
                "the device is lost: a submission ran for more than \
                 SCORIA_TIMEOUT_MS={limit}{interrupted}"
            );
        }
    });
}
