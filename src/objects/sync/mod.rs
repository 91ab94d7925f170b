//! Fences, semaphores and events. Each is a counter, and every wait is for a counter to reach a
//! value.
//!
//! It takes signals from the host and from queues, and wakes the threads that wait for them. It
//! may map a file, so that another process can share a counter.
//!
//! - `counter`: counters, and the sync points on them.
//! - `watcher`: hearing of signals from other devices and processes.
//! - `device_sync`: waiting and waking, and device loss.
//! - `primitives`: `VkEvent`, `VkFence` and `VkSemaphore`.

mod counter;
mod device_sync;
mod primitives;
mod watcher;

pub use counter::{Counter, Sharing, SyncPoint};
pub use device_sync::{DeviceSync, NO_TIMEOUT};
pub use primitives::{Event, Fence, Permanence, Semaphore};
