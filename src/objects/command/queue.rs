//! Queues. Each is a thread that starts with its first submission, and sleeps when it has none.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::{io, mem};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use super::execute::{self, Interrupted};
use super::recording::Recording;
use super::watchdog::run_with_time_limit;
use crate::messages::report;
use crate::objects::sync::{Counter, DeviceSync, Fence, NO_TIMEOUT, SyncPoint};
use crate::os::threads;
use crate::{pool, trace};

pub enum Work {
    Commands(Arc<Recording>),
    /// Anything else that is ordered with commands, such as a present. An error loses the device.
    Call(Box<dyn FnOnce() -> io::Result<()> + Send>),
}

impl Work {
    pub fn call(function: impl FnOnce() -> io::Result<()> + Send + 'static) -> Self {
        Self::Call(Box::new(function))
    }
}

#[derive(Default)]
pub struct Batch {
    pub waits: Vec<SyncPoint>,
    pub work: Vec<Work>,
    pub signals: Vec<SyncPoint>,
}

/// A batch that neither waits nor signals.
impl From<Work> for Batch {
    fn from(work: Work) -> Self {
        Self {
            work: vec![work],
            ..Self::default()
        }
    }
}

/// The batches of one call to [`Queue::submit`].
type Submission = Vec<Batch>;

struct QueueThread {
    sender: Sender<Submission>,
    handle: JoinHandle<()>,
}

pub struct Queue {
    sync: Arc<DeviceSync>,
    /// Counts submissions.
    progress: Arc<Counter>,
    thread: Mutex<Option<QueueThread>>,
    /// Runs what later submissions need not wait for. It is dropped last, since it waits for
    /// `thread`.
    side_queue: OnceLock<Box<Queue>>,
}

impl Queue {
    pub fn new(sync: Arc<DeviceSync>) -> Self {
        Self {
            sync,
            progress: Arc::default(),
            thread: Mutex::default(),
            side_queue: OnceLock::new(),
        }
    }

    pub fn submit(&self, mut batches: Vec<Batch>, fence: Option<&Fence>) -> VkResult<()> {
        self.sync.check_lost()?;
        let mut guard = self.thread.lock();
        let thread = match &mut *guard {
            Some(thread) => thread,
            None => guard.insert(self.start_thread()?),
        };
        // Batches finish in order, so the last one signals for all.
        let mut last = batches.pop().unwrap_or_default();
        if let Some(fence) = fence {
            last.signals.push(fence.point());
        }
        last.signals.push(self.progress.next_point());
        batches.push(last);
        thread
            .sender
            .send(batches)
            .map_err(|_| vk::Result::ERROR_DEVICE_LOST)
    }

    /// Runs `batch` after all earlier submissions, but beside later ones. Those still wait for its
    /// semaphores.
    pub fn submit_aside(&self, mut batch: Batch) -> VkResult<()> {
        let waits_only = Batch {
            waits: mem::take(&mut batch.waits),
            ..Batch::default()
        };
        self.submit(vec![waits_only], None)?;
        batch.waits.push(self.progress.last_point());
        let side_queue = self
            .side_queue
            .get_or_init(|| Box::new(Self::new(self.sync.clone())));
        side_queue.submit(vec![batch], None)
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        self.sync
            .wait_for_all(&[self.progress.last_point()], NO_TIMEOUT)?;
        if let Some(side_queue) = self.side_queue.get() {
            side_queue.wait_idle()?;
        }
        Ok(())
    }

    fn start_thread(&self) -> VkResult<QueueThread> {
        let (sender, receiver) = mpsc::channel();
        let sync = self.sync.clone();
        match threads::spawn("scoria-queue".into(), move || serve(&receiver, &sync)) {
            Ok(handle) => Ok(QueueThread { sender, handle }),
            Err(error) => {
                report!(Error, "cannot start a queue's thread: {error}");
                Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
            }
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if let Some(QueueThread { sender, handle }) = self.thread.get_mut().take() {
            drop(sender);
            // The thread catches its own panics.
            let _ = handle.join();
        }
    }
}

/// The body of a queue's thread, which ends when the queue is dropped.
fn serve(receiver: &Receiver<Submission>, sync: &DeviceSync) {
    while let Some(submission) = receive(receiver) {
        for batch in submission {
            sync.run_guarded(|| run_batch(batch, sync));
        }
    }
}

/// Polls for a moment before it sleeps, since one submission often follows another closely.
fn receive(receiver: &Receiver<Submission>) -> Option<Submission> {
    let mut polled = Err(TryRecvError::Empty);
    pool::spin_until(|| {
        polled = receiver.try_recv();
        !matches!(polled, Err(TryRecvError::Empty))
    });
    match polled {
        Ok(submission) => Some(submission),
        Err(_) => receiver.recv().ok(),
    }
}

fn run_batch(batch: Batch, sync: &DeviceSync) {
    sync.stall_for(&batch.waits);
    let trace_span = trace::span("queue", "submission");
    run_with_time_limit(sync, || run_work(batch.work, sync));
    drop(trace_span);
    if !sync.is_lost() {
        sync.signal(&batch.signals);
    }
}

fn run_work(items: Vec<Work>, sync: &DeviceSync) -> Result<(), Interrupted> {
    for work in items {
        if sync.is_lost() {
            return Err(Interrupted::default());
        }
        match work {
            Work::Commands(recording) => execute::run(&recording, sync)?,
            Work::Call(function) => {
                if let Err(error) = function() {
                    report!(Error, "the device is lost: {error}");
                    sync.lose_device();
                    return Err(Interrupted::default());
                }
            }
        }
    }
    Ok(())
}
