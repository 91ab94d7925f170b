//! Events, fences and semaphores.

use std::fs::File;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;

use super::counter::{Counter, Sharing, SyncPoint};

// The two values of the counter of an event or a fence.
const UNSIGNALED: u64 = 0;
const SIGNALED: u64 = 1;

/// A counter that is either set or reset.
#[derive(Clone, Default)]
pub struct Event(Arc<Counter>);

impl Event {
    /// The point at which the event is set.
    pub fn point(&self) -> SyncPoint {
        self.0.at(SIGNALED)
    }

    pub fn reset(&self) {
        self.0.reset();
    }
}

/// How long an imported payload lasts.
#[derive(Clone, Copy)]
pub enum Permanence {
    Permanent,
    /// Until the fence is reset, or the semaphore is waited for.
    Temporary,
}

/// The counter of a fence or a semaphore, which an import can replace for good or for one use.
pub struct Payload(Mutex<Counters>);

struct Counters {
    permanent: Arc<Counter>,
    temporary: Option<Arc<Counter>>,
}

impl Payload {
    fn new(value: u64, sharing: Sharing) -> VkResult<Self> {
        let counter =
            Counter::new(value, sharing).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        Ok(Self(Mutex::new(Counters {
            permanent: Arc::new(counter),
            temporary: None,
        })))
    }

    pub fn import(&self, file: &File, permanence: Permanence) -> VkResult<()> {
        let counter =
            Counter::import(file).map_err(|_| vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)?;
        let counter = Arc::new(counter);
        let mut counters = self.0.lock();
        match permanence {
            Permanence::Temporary => counters.temporary = Some(counter),
            Permanence::Permanent => {
                counters.permanent = counter;
                counters.temporary = None;
            }
        }
        Ok(())
    }

    pub fn current(&self) -> Arc<Counter> {
        let counters = self.0.lock();
        counters
            .temporary
            .as_ref()
            .unwrap_or(&counters.permanent)
            .clone()
    }

    /// Ends a temporary import, and returns the counter that was current.
    fn restore_permanent(&self) -> Arc<Counter> {
        let mut counters = self.0.lock();
        let temporary = counters.temporary.take();
        temporary.unwrap_or_else(|| counters.permanent.clone())
    }
}

pub struct Fence {
    pub payload: Payload,
}

impl Fence {
    pub fn new(flags: vk::FenceCreateFlags, sharing: Sharing) -> VkResult<Self> {
        let is_signaled = flags.contains(vk::FenceCreateFlags::SIGNALED);
        let value = if is_signaled { SIGNALED } else { UNSIGNALED };
        let payload = Payload::new(value, sharing)?;
        Ok(Self { payload })
    }

    /// The point at which the fence is signalled.
    pub fn point(&self) -> SyncPoint {
        self.payload.current().at(SIGNALED)
    }

    pub fn reset(&self) {
        self.payload.restore_permanent();
        self.payload.current().reset();
    }
}

/// A binary semaphore is a timeline whose values are chosen at submission: a wait is for the last
/// signal that was submitted, so that a later wait on another queue cannot steal an earlier signal.
pub struct Semaphore {
    pub payload: Payload,
    is_timeline: bool,
}

impl Semaphore {
    pub fn binary(sharing: Sharing) -> VkResult<Self> {
        Ok(Self {
            payload: Payload::new(0, sharing)?,
            is_timeline: false,
        })
    }

    pub fn timeline(initial_value: u64, sharing: Sharing) -> VkResult<Self> {
        Ok(Self {
            payload: Payload::new(initial_value, sharing)?,
            is_timeline: true,
        })
    }

    /// What a wait that is submitted now waits for. A binary semaphore ignores `value`.
    pub fn wait_point(&self, value: u64) -> SyncPoint {
        if self.is_timeline {
            self.payload.current().at(value)
        } else {
            self.payload.restore_permanent().last_point()
        }
    }

    /// What a signal that is submitted now sets. A binary semaphore ignores `value`.
    pub fn signal_point(&self, value: u64) -> SyncPoint {
        let counter = self.payload.current();
        if self.is_timeline {
            counter.at(value)
        } else {
            counter.next_point()
        }
    }
}
