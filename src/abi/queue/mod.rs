//! The entry points of queues, fences and semaphores.
//!
//! They take submissions, and give batches to `objects::command::Queue`, with each semaphore and
//! fence turned into a sync point. They may block, and may take or give a file descriptor.
//!
//! - `fence`: fences.
//! - `semaphore`: binary and timeline semaphores.
//! - `submit`: submitting command buffers and sparse binds.

pub mod fence;
pub mod semaphore;
pub mod submit;
