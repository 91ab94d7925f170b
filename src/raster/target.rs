//! What a pass draws into, and what it draws.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use ash::vk;

use super::list::DrawList;
use crate::format::Surface;
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Keep,
    /// The bits of a `VkClearColorValue`, or a float depth or an integer stencil in the first word.
    Clear([u32; 4]),
    DontCare,
}

#[derive(Clone, Copy, Debug)]
pub struct Resolve {
    pub surface: Surface,
    pub mode: vk::ResolveModeFlags,
}

/// One aspect of an attachment.
#[derive(Clone, Copy, Debug)]
pub struct Attachment {
    pub surface: Surface,
    pub load: Load,
    /// Whether the contents are needed after the pass. If not, the memory may or may not be written.
    pub store: bool,
    pub resolve: Option<Resolve>,
}

#[derive(Clone, Debug, Default)]
pub struct Target {
    pub area: vk::Rect2D,
    /// Used when `view_mask` is zero.
    pub layers: u32,
    pub view_mask: u32,
    pub colors: [Option<Attachment>; MAX_COLOR_ATTACHMENTS],
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
    /// Whether floating-point depth may lie outside 0 to 1.
    pub unrestricted_depth: bool,
}

/// Counters for pipeline statistics queries, in the order of `VkQueryPipelineStatisticFlagBits`.
pub type Statistics = [AtomicU64; 11];

pub const STREAMS: usize = 4;

/// One transform feedback binding. All zeros is an unbound one.
#[derive(Debug, Default)]
pub struct FeedbackBuffer {
    pub address: u64,
    pub size: u64,
    /// The bytes that have been written.
    pub offset: AtomicU64,
}

pub type Feedback = [FeedbackBuffer; 4];

/// Counters of the primitives of one vertex stream.
#[derive(Clone, Copy, Default)]
pub struct StreamCounters<'a> {
    /// Those that transform feedback wrote, and those that it would have written with room enough.
    pub written: Option<&'a AtomicU64>,
    pub needed: Option<&'a AtomicU64>,
    /// All of them, whether or not transform feedback is active.
    pub generated: Option<&'a AtomicU64>,
}

/// Consecutive entries of a draw list, and the queries that are active over them.
#[derive(Clone)]
pub struct Span<'a> {
    pub list: &'a DrawList,
    pub range: Range<u32>,
    /// Grows by the samples that pass the depth and stencil tests.
    pub occlusion: Option<&'a AtomicU64>,
    pub statistics: Option<&'a Statistics>,
    /// Where transform feedback goes, if it is active.
    pub feedback: Option<&'a Feedback>,
    pub streams: [StreamCounters<'a>; STREAMS],
}

impl Span<'_> {
    pub(super) fn counts_primitives(&self) -> bool {
        self.streams
            .iter()
            .any(|stream| stream.needed.is_some() || stream.generated.is_some())
    }
}
