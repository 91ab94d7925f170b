//! Queues. Each is a thread that starts with its first submission, and sleeps when it has none.

use std::sync::mpsc::{self, RecvTimeoutError, Sender, TryRecvError};
use std::sync::{Arc, LazyLock, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use crate::messages::report;
use crate::objects::command::execute::{self, Interrupted};
use crate::objects::command::recording::Recording;
use crate::objects::sync::counter::{Counter, Point};
use crate::objects::sync::device_sync::{Fence, Signals};
use crate::os::threads;
use crate::{pool, settings, trace};

/// How long the work of one batch may run before the device is lost.
pub(crate) static TIME_LIMIT: LazyLock<Option<Duration>> = LazyLock::new(|| {
    let milliseconds =
        settings::variable("SCORIA_TIMEOUT_MS", "a number of milliseconds", |text| {
            text.parse().ok()
        });
    milliseconds
        .filter(|&limit| limit > 0)
        .map(Duration::from_millis)
});

pub enum Work {
    Commands(Arc<Recording>),
    /// Anything else that is ordered with commands, such as a present. An error loses the device.
    Call(Box<dyn FnOnce() -> std::io::Result<()> + Send>),
}

#[derive(Default)]
pub struct Batch {
    pub waits: Vec<Point>,
    pub work: Vec<Work>,
    pub signals: Vec<Point>,
}

struct Worker {
    batches: Sender<Vec<Batch>>,
    thread: JoinHandle<()>,
}

pub struct Queue {
    signals: Arc<Signals>,
    /// Counts submissions.
    progress: Arc<Counter>,
    worker: Mutex<Option<Worker>>,
    /// Runs what later submissions need not wait for. It is dropped last, since it waits for `worker`.
    side: OnceLock<Box<Queue>>,
}

impl Queue {
    pub fn new(signals: Arc<Signals>) -> Self {
        Self {
            signals,
            progress: Arc::default(),
            worker: Mutex::default(),
            side: OnceLock::new(),
        }
    }

    pub fn submit(&self, mut batches: Vec<Batch>, fence: Option<&Fence>) -> VkResult<()> {
        self.signals.check()?;
        let mut slot = self.worker.lock();
        let worker = match &mut *slot {
            Some(worker) => worker,
            None => slot.insert(self.start()?),
        };
        let mut last = batches.pop().unwrap_or_default();
        last.signals.extend(
            fence
                .map(Fence::point)
                .into_iter()
                .chain([self.progress.promise()]),
        );
        batches.push(last);
        worker
            .batches
            .send(batches)
            .map_err(|_| vk::Result::ERROR_DEVICE_LOST)
    }

    /// Runs `batch` after all earlier submissions, but beside later ones.
    pub fn submit_aside(&self, mut batch: Batch) -> VkResult<()> {
        self.submit(
            vec![Batch {
                waits: std::mem::take(&mut batch.waits),
                ..Batch::default()
            }],
            None,
        )?;
        batch.waits.push(self.progress.last_promise());
        self.side
            .get_or_init(|| Box::new(Self::new(self.signals.clone())))
            .submit(vec![batch], None)
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        self.signals
            .wait_for(&[self.progress.last_promise()], true, u64::MAX)?;
        self.side.get().map_or(Ok(()), |side| side.wait_idle())
    }

    fn start(&self) -> VkResult<Worker> {
        let (batches, receiver) = mpsc::channel::<Vec<Batch>>();
        let signals = self.signals.clone();
        let next = move || {
            let mut batches = Err(TryRecvError::Empty);
            pool::linger(|| {
                batches = receiver.try_recv();
                !matches!(batches, Err(TryRecvError::Empty))
            });
            batches.or_else(|_| receiver.recv()).ok()
        };
        let serve = move || {
            std::iter::from_fn(next)
                .flatten()
                .for_each(|batch| signals.run(|| run(batch, &signals)))
        };
        let thread = threads::spawn("scoria-queue".into(), serve).map_err(|error| {
            report!(Error, "cannot start a queue's thread: {error}");
            vk::Result::ERROR_OUT_OF_HOST_MEMORY
        })?;
        Ok(Worker { batches, thread })
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if let Some(Worker { batches, thread }) = self.worker.get_mut().take() {
            drop(batches);
            // The thread catches its own panics.
            let _ = thread.join();
        }
    }
}

fn run(batch: Batch, signals: &Signals) {
    signals.stall_for(&batch.waits);
    let span = trace::span("queue", "submission");
    let perform = || {
        batch.work.into_iter().try_for_each(|work| match work {
            _ if signals.is_lost() => Err(Interrupted::default()),
            Work::Commands(recording) => execute::run(&recording, signals),
            Work::Call(call) => call().map_err(|error| {
                report!(Error, "the device is lost: {error}");
                signals.abandon();
                Interrupted::default()
            }),
        })
    };
    match *TIME_LIMIT {
        Some(limit) => watch(limit, signals, perform),
        None => drop(perform()),
    }
    drop(span);
    if !signals.is_lost() {
        signals.signal(&batch.signals);
    }
}

/// Runs `work`, and loses the device if that takes longer than `limit`.
fn watch(limit: Duration, signals: &Signals, work: impl FnOnce() -> Result<(), Interrupted>) {
    thread::scope(|scope| {
        let (running, finished) = mpsc::channel::<()>();
        let watchdog = scope.spawn(move || {
            (finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout))
                .then(|| signals.abandon())
                .is_some()
        });
        let interrupted = work().err().unwrap_or_default();
        drop(running);
        if watchdog.join().unwrap_or(false) {
            let limit = limit.as_millis();
            report!(
                Error,
                "the device is lost: a submission ran for more than SCORIA_TIMEOUT_MS={limit}{interrupted}"
            );
        }
    });
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use ash::vk;

    use super::{Batch, Counter, Queue, Signals, Work};

    #[test]
    fn a_panic_in_a_worker_loses_the_device_and_wakes_every_waiter() {
        let submit = |queue: &Queue, work: fn(usize)| {
            let call = move || {
                crate::pool::for_each(64, work);
                Ok(())
            };
            queue.submit(
                vec![Batch {
                    work: vec![Work::Call(Box::new(call))],
                    ..Batch::default()
                }],
                None,
            )
        };
        let (signals, never) = (Arc::<Signals>::default(), Arc::<Counter>::default().at(1));
        let (failing, stalled) = (Queue::new(signals.clone()), Queue::new(signals.clone()));
        stalled
            .submit(
                vec![Batch {
                    waits: vec![never.clone()],
                    ..Batch::default()
                }],
                None,
            )
            .unwrap();
        std::thread::scope(|scope| {
            let waiters = [
                scope.spawn(|| stalled.wait_idle()),
                scope.spawn(|| signals.wait_for(&[never], true, u64::MAX)),
            ];
            submit(&failing, |job| assert_ne!(job, 63)).unwrap();
            assert_eq!(failing.wait_idle(), Err(vk::Result::ERROR_DEVICE_LOST));
            assert_eq!(
                waiters.map(|waiter| waiter.join().unwrap()),
                [Err(vk::Result::ERROR_DEVICE_LOST); 2]
            );
        });
        assert_eq!(submit(&failing, drop), Err(vk::Result::ERROR_DEVICE_LOST));

        let fresh = Queue::new(Arc::default());
        assert_eq!(
            submit(&fresh, drop).and_then(|()| fresh.wait_idle()),
            Ok(())
        );
    }
}
