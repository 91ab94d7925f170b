//! The counters behind fences, semaphores and events, in this process's memory or in a file that
//! others share.

use std::fs::File;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::{io, ptr};

use crate::os::{Mapping, futex, memory_file};

/// The contents of a counter, and of its file.
#[repr(C)]
#[derive(Default)]
struct Values {
    current: AtomicU64,
    /// The value that the last signal to be submitted will set.
    submitted: AtomicU64,
    /// Counts the times that those who sleep on a shared counter were woken. They sleep on this
    /// word, since a futex has only 32 bits.
    wakes: AtomicU32,
}

const FILE_BYTES: u64 = size_of::<Values>() as u64;

#[derive(Clone, Copy)]
pub enum Sharing {
    Private,
    Exportable,
}

enum Storage {
    Private(Values),
    Shared { mapping: Mapping, file: File },
}

pub struct Counter(Storage);

/// A private counter at zero.
impl Default for Counter {
    fn default() -> Self {
        Self(Storage::Private(Values::default()))
    }
}

impl Counter {
    pub(super) fn new(value: u64, sharing: Sharing) -> io::Result<Self> {
        let counter = match sharing {
            Sharing::Private => Self::default(),
            Sharing::Exportable => Self::import(&memory_file(c"scoria-sync", FILE_BYTES)?)?,
        };
        counter.values().current.store(value, Ordering::Relaxed);
        Ok(counter)
    }

    pub(super) fn import(file: &File) -> io::Result<Self> {
        Ok(Self(Storage::Shared {
            mapping: Mapping::file(file, FILE_BYTES)?,
            file: file.try_clone()?,
        }))
    }

    pub fn file(&self) -> Option<&File> {
        match &self.0 {
            Storage::Private(_) => None,
            Storage::Shared { file, .. } => Some(file),
        }
    }

    fn values(&self) -> &Values {
        match &self.0 {
            Storage::Private(values) => values,
            Storage::Shared { mapping, .. } => {
                // SAFETY: the mapping is aligned, large enough and lives as long as `self`, and
                // any bits are valid atomics.
                unsafe { &*ptr::with_exposed_provenance(mapping.address() as usize) }
            }
        }
    }

    pub fn value(&self) -> u64 {
        self.values().current.load(Ordering::Acquire)
    }

    pub(super) fn reset(&self) {
        self.values().current.store(0, Ordering::Release);
    }

    pub fn at(self: &Arc<Self>, value: u64) -> SyncPoint {
        SyncPoint {
            counter: self.clone(),
            value,
        }
    }

    /// A new point for a signal that is being submitted, after those of all earlier ones.
    pub fn next_point(self: &Arc<Self>) -> SyncPoint {
        let previous = self.values().submitted.fetch_add(1, Ordering::AcqRel);
        self.at(previous + 1)
    }

    /// The point that [`Self::next_point`] gave last.
    pub fn last_point(self: &Arc<Self>) -> SyncPoint {
        self.at(self.values().submitted.load(Ordering::Acquire))
    }
}

/// A value of a counter, to be waited for or signalled.
#[derive(Clone)]
pub struct SyncPoint {
    counter: Arc<Counter>,
    value: u64,
}

impl SyncPoint {
    pub fn is_reached(&self) -> bool {
        self.counter.value() >= self.value
    }

    /// Whether another device or process may signal it, which does not notify this device.
    pub(super) fn is_shared(&self) -> bool {
        self.counter.file().is_some()
    }

    /// Raises the counter to this point. The caller wakes the waiters of its own device.
    pub(super) fn mark_reached(&self) {
        let current = &self.counter.values().current;
        current.fetch_max(self.value, Ordering::AcqRel);
        if self.is_shared() {
            self.wake_watchers();
        }
    }

    /// Calls `look` now, and again whenever the counter may have changed, until it breaks.
    pub(super) fn watch(&self, mut look: impl FnMut() -> ControlFlow<()>) {
        let wakes = &self.counter.values().wakes;
        loop {
            // This is read first, so that a change after the look cuts the sleep short.
            let seen = wakes.load(Ordering::SeqCst);
            if look().is_break() {
                return;
            }
            futex::sleep_while_equal(wakes, seen);
        }
    }

    /// Makes all that watch the counter look again, in every process.
    pub(super) fn wake_watchers(&self) {
        let wakes = &self.counter.values().wakes;
        wakes.fetch_add(1, Ordering::SeqCst);
        futex::wake_all(wakes);
    }
}
