//! Recording commands, and running them on queues.
//!
//! It takes commands whose handles have been resolved, and gives their work to `raster`, `compute`
//! and `transfer`, on a thread for each queue. That work may touch the memory of any resource that
//! a command names.
//!
//! What commands are made of:
//!
//! - `family`: checks of a command against its queue family.
//! - `query`: query pools and their results.
//! - `transfer`: copies, blits, resolves and clears, as work on surfaces.
//! - `render_pass`: render passes, and how each subpass becomes a render target.
//!
//! The path of a command:
//!
//! - `recording`: the list of commands that a command buffer holds.
//! - `buffer`: the state of a command buffer while it is recorded.
//! - `execute`: running a recording.
//! - `watchdog`: the time limit on a submission.
//! - `queue`: submission, and the queue's thread.

mod buffer;
mod execute;
mod family;
mod query;
mod queue;
#[cfg(test)]
mod queue_tests;
mod recording;
mod render_pass;
mod transfer;
mod watchdog;

pub use buffer::{BindPoint, CommandBuffer, CommandPool, ResetMode};
pub use family::FamilyChecker;
pub use query::QueryPool;
pub use queue::{Batch, Queue, Work};
pub use recording::{Command, FeedbackRanges, Groups};
pub use render_pass::{
    AttachmentOps, DepthStencilResolve, Framebuffer, RenderPass, RenderPassInstance, Subpass,
};
pub use transfer::{CopyDirection, ImageLayers, LinearMemory, RegionPair, Transfer};
