//! What draws write besides attachments: the counters of queries, and transform feedback buffers.

use std::sync::atomic::AtomicU64;

pub use crate::shader::interface::STREAMS;
pub const FEEDBACK_BUFFERS: usize = 4;

/// Counters for pipeline statistics queries, in the order of `VkQueryPipelineStatisticFlagBits`.
pub type Statistics = [AtomicU64; 11];

/// One transform feedback binding. All zeros is an unbound one.
#[derive(Debug, Default)]
pub struct FeedbackBuffer {
    pub address: u64,
    pub size: u64,
    /// The bytes that have been written.
    pub offset: AtomicU64,
}

pub type Feedback = [FeedbackBuffer; FEEDBACK_BUFFERS];

/// Counters of the primitives of one vertex stream.
#[derive(Clone, Copy, Default)]
pub struct StreamCounters<'a> {
    /// Those that transform feedback wrote.
    pub written: Option<&'a AtomicU64>,
    /// Those that it would have written, given room enough.
    pub needed: Option<&'a AtomicU64>,
    /// All of them, whether or not transform feedback is active.
    pub generated: Option<&'a AtomicU64>,
}
