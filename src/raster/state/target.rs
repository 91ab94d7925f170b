//! What a pass draws into.

use ash::vk;

use crate::format::Surface;
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

/// A bit for each attachment: the colours, then depth, then stencil.
pub type AttachmentMask = u16;

#[inline]
pub fn attachment_bit(index: usize) -> AttachmentMask {
    1 << index
}

#[inline]
pub fn has_attachment(mask: AttachmentMask, index: usize) -> bool {
    mask >> index & 1 != 0
}

/// What an attachment holds when the pass begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Keep,
    /// The bits of a `VkClearColorValue`, or a float depth or an integer stencil in the first word.
    Clear([u32; 4]),
    DontCare,
}

/// Where an attachment's samples go when the pass ends, and how they are combined.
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
    /// Whether the contents are needed after the pass. If not, the memory may still be written.
    pub store: bool,
    pub resolve: Option<Resolve>,
}

/// The attachments of a pass, and the part of them that it draws.
#[derive(Clone, Debug, Default)]
pub struct RenderTarget {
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
