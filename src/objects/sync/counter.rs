//! The counters behind fences, semaphores and events, in this process's memory or in a file that others share.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::os::{Mapping, memory_file};

#[repr(C)]
#[derive(Default)]
struct Cells {
    value: AtomicU64,
    /// The value that the last signal to be submitted will set.
    promised: AtomicU64,
}

#[derive(Default)]
pub struct Counter {
    own: Cells,
    shared: Option<(Mapping, File)>,
}

impl Counter {
    pub fn new(value: u64, exportable: bool) -> io::Result<Self> {
        let shared = || Self::import(&memory_file(c"scoria-sync", size_of::<Cells>() as u64)?);
        let counter = if exportable {
            shared()?
        } else {
            Self::default()
        };
        counter.cells().value.store(value, Ordering::Relaxed);
        Ok(counter)
    }

    pub fn import(file: &File) -> io::Result<Self> {
        let shared = Some((
            Mapping::file(file, size_of::<Cells>() as u64)?,
            file.try_clone()?,
        ));
        Ok(Self {
            own: Cells::default(),
            shared,
        })
    }

    pub fn file(&self) -> Option<&File> {
        self.shared.as_ref().map(|(_, file)| file)
    }

    fn cells(&self) -> &Cells {
        // SAFETY: the mapping is aligned, large enough and lives as long as `self`, and any bits are valid atomics.
        let shared = |(mapping, _): &(Mapping, File)| unsafe {
            &*std::ptr::with_exposed_provenance(mapping.address() as usize)
        };
        self.shared.as_ref().map_or(&self.own, shared)
    }

    pub fn value(&self) -> u64 {
        self.cells().value.load(Ordering::Acquire)
    }

    pub fn reset(&self) {
        self.cells().value.store(0, Ordering::Release);
    }

    pub fn at(self: &Arc<Self>, value: u64) -> Point {
        Point {
            counter: self.clone(),
            value,
        }
    }

    /// A new point, after all that were promised before.
    pub fn promise(self: &Arc<Self>) -> Point {
        self.at(self.cells().promised.fetch_add(1, Ordering::AcqRel) + 1)
    }

    pub fn last_promise(self: &Arc<Self>) -> Point {
        self.at(self.cells().promised.load(Ordering::Acquire))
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
        self.counter.value() >= self.value
    }

    /// Whether another device or process may signal it, which wakes nobody here.
    pub(crate) fn is_shared(&self) -> bool {
        self.counter.shared.is_some()
    }

    pub(crate) fn reach(&self) {
        self.counter
            .cells()
            .value
            .fetch_max(self.value, Ordering::AcqRel);
    }
}
