//! Render passes and framebuffers, and how each subpass becomes a render target of its own.
//!
//! A render pass is lowered onto dynamic rendering, with one pass for each subpass:
//!
//! - An attachment's load operation applies in the first subpass that uses it, view by view. Later
//!   subpasses keep its contents.
//! - Its store operation applies in the last subpass that uses it. Earlier ones always store.
//! - A clear that the subpass's own tiles cannot do becomes a pass without draws, just before it.

use std::sync::Arc;

use ash::vk;

use crate::format::Surface;
use crate::objects::resource::{Aspect, AttachmentSurfaces, ClearValue, PerAspect};
use crate::raster::{Attachment, Load, RenderTarget, Resolve};

/// An index into a render pass's attachments, or `VK_ATTACHMENT_UNUSED`.
type AttachmentIndex = u32;
/// One bit for each view.
type ViewMask = u32;

/// The load and store operations of an attachment.
pub struct AttachmentOps {
    pub load: PerAspect<vk::AttachmentLoadOp>,
    pub store: PerAspect<vk::AttachmentStoreOp>,
}

impl AttachmentOps {
    fn clears(&self) -> bool {
        let is_cleared = |&aspect: &Aspect| self.load[aspect] == vk::AttachmentLoadOp::CLEAR;
        Aspect::ALL.iter().any(is_cleared)
    }
}

#[derive(Clone, Copy)]
pub struct DepthStencilResolve {
    pub attachment: AttachmentIndex,
    pub depth_mode: vk::ResolveModeFlags,
    pub stencil_mode: vk::ResolveModeFlags,
}

pub struct Subpass {
    /// Zero without multiview.
    pub view_mask: ViewMask,
    pub inputs: Vec<AttachmentIndex>,
    pub colors: Vec<AttachmentIndex>,
    /// Empty, or one for each colour.
    pub resolves: Vec<AttachmentIndex>,
    pub depth_stencil: Option<AttachmentIndex>,
    pub depth_stencil_resolve: Option<DepthStencilResolve>,
}

impl Subpass {
    pub fn has_colors(&self) -> bool {
        self.colors
            .iter()
            .any(|&index| index != vk::ATTACHMENT_UNUSED)
    }

    fn draws_into(&self, attachment: AttachmentIndex) -> bool {
        self.colors.contains(&attachment) || self.depth_stencil == Some(attachment)
    }

    fn uses(&self, attachment: AttachmentIndex) -> bool {
        let depth_stencil_resolve = self.depth_stencil_resolve.map(|resolve| resolve.attachment);
        self.draws_into(attachment)
            || self.inputs.contains(&attachment)
            || self.resolves.contains(&attachment)
            || depth_stencil_resolve == Some(attachment)
    }

    /// Without multiview, all layers count as one view.
    fn views(&self) -> ViewMask {
        self.view_mask.max(1)
    }
}

pub struct RenderPass {
    pub attachments: Vec<AttachmentOps>,
    pub subpasses: Vec<Subpass>,
}

impl RenderPass {
    /// How many clear values are read: those up to the last attachment that is cleared.
    pub fn clear_value_count(&self) -> usize {
        let last_cleared = self.attachments.iter().rposition(AttachmentOps::clears);
        last_cleared.map_or(0, |index| index + 1)
    }
}

pub struct Framebuffer {
    /// Empty if the framebuffer is imageless.
    pub attachments: Vec<AttachmentSurfaces>,
    pub layers: u32,
}

/// A render pass that is being recorded.
pub struct RenderPassInstance {
    pub pass: Arc<RenderPass>,
    pub attachments: Vec<AttachmentSurfaces>,
    pub clear_values: Vec<ClearValue>,
    pub area: vk::Rect2D,
    pub layers: u32,
    pub subpass_index: usize,
}

impl RenderPassInstance {
    /// Passes without draws, for the clears that must come before the current subpass.
    pub(super) fn clear_passes(&self) -> Vec<RenderTarget> {
        let mut passes = Vec::new();
        for attachment in 0..self.attachments.len() as AttachmentIndex {
            if self.loads_before_subpass(attachment) {
                for aspect in Aspect::ALL {
                    passes.extend(self.clear_pass(attachment, aspect));
                }
            }
        }
        passes
    }

    /// What the current subpass draws into.
    pub(super) fn target(&self) -> RenderTarget {
        let subpass = self.subpass();
        let mut target = self.empty_target(subpass.view_mask);
        for (index, (color, &attachment)) in
            target.colors.iter_mut().zip(&subpass.colors).enumerate()
        {
            let resolve = subpass.resolves.get(index).and_then(|&destination| {
                self.resolve(destination, Aspect::Color, vk::ResolveModeFlags::AVERAGE)
            });
            *color = self.attachment(attachment, Aspect::Color, resolve);
        }
        if let Some(attachment) = subpass.depth_stencil {
            let mut depth_resolve = None;
            let mut stencil_resolve = None;
            if let Some(info) = subpass.depth_stencil_resolve {
                depth_resolve = self.resolve(info.attachment, Aspect::Depth, info.depth_mode);
                stencil_resolve = self.resolve(info.attachment, Aspect::Stencil, info.stencil_mode);
            }
            target.depth = self.attachment(attachment, Aspect::Depth, depth_resolve);
            target.stencil = self.attachment(attachment, Aspect::Stencil, stencil_resolve);
        }
        target
    }

    fn subpass(&self) -> &Subpass {
        &self.pass.subpasses[self.subpass_index]
    }

    fn ops(&self, attachment: AttachmentIndex) -> &AttachmentOps {
        &self.pass.attachments[attachment as usize]
    }

    /// There is none if the attachment is unused, or lacks the aspect.
    fn surface(&self, attachment: AttachmentIndex, aspect: Aspect) -> Option<Surface> {
        self.attachments.get(attachment as usize)?[aspect]
    }

    /// The views of an attachment that this subpass is the first to use, and to which its load
    /// operation applies.
    fn first_used_views(&self, attachment: AttachmentIndex) -> ViewMask {
        let mut views = self.subpass().views();
        for earlier in &self.pass.subpasses[..self.subpass_index] {
            if earlier.uses(attachment) {
                views &= !earlier.views();
            }
        }
        views
    }

    fn is_used_later(&self, attachment: AttachmentIndex) -> bool {
        let later = &self.pass.subpasses[self.subpass_index + 1..];
        later.iter().any(|subpass| subpass.uses(attachment))
    }

    /// Whether the attachment's load operation can happen in the tiles of this subpass. Input
    /// attachments are read from memory, and a tile loads all of its views alike.
    fn loads_in_tile(&self, attachment: AttachmentIndex) -> bool {
        let subpass = self.subpass();
        subpass.draws_into(attachment)
            && !subpass.inputs.contains(&attachment)
            && self.first_used_views(attachment) == subpass.views()
    }

    /// Whether the attachment's load operation is due, and needs a pass of its own. A colour
    /// resolve overwrites its destination, which therefore needs none.
    fn loads_before_subpass(&self, attachment: AttachmentIndex) -> bool {
        let subpass = self.subpass();
        subpass.uses(attachment)
            && self.first_used_views(attachment) != 0
            && !self.loads_in_tile(attachment)
            && !subpass.resolves.contains(&attachment)
    }

    fn load(&self, attachment: AttachmentIndex, aspect: Aspect) -> Load {
        let clear_value = self.clear_values.get(attachment as usize).copied();
        let op = self.ops(attachment).load[aspect];
        aspect.load(op, clear_value.unwrap_or_default())
    }

    fn resolve(
        &self,
        destination: AttachmentIndex,
        aspect: Aspect,
        mode: vk::ResolveModeFlags,
    ) -> Option<Resolve> {
        if mode == vk::ResolveModeFlags::NONE {
            return None;
        }
        let surface = self.surface(destination, aspect)?;
        Some(Resolve { surface, mode })
    }

    fn attachment(
        &self,
        attachment: AttachmentIndex,
        aspect: Aspect,
        resolve: Option<Resolve>,
    ) -> Option<Attachment> {
        let surface = self.surface(attachment, aspect)?;
        let load = if self.loads_in_tile(attachment) {
            self.load(attachment, aspect)
        } else {
            Load::Keep
        };
        let store = self.ops(attachment).store[aspect] != vk::AttachmentStoreOp::DONT_CARE
            || self.is_used_later(attachment);
        Some(Attachment {
            surface,
            load,
            store,
            resolve,
        })
    }

    /// A pass that only clears one aspect, if the load operation asks for that.
    fn clear_pass(&self, attachment: AttachmentIndex, aspect: Aspect) -> Option<RenderTarget> {
        let surface = self.surface(attachment, aspect)?;
        let load = self.load(attachment, aspect);
        if !matches!(load, Load::Clear(_)) {
            return None;
        }
        let cleared = Some(Attachment {
            surface,
            load,
            store: true,
            resolve: None,
        });
        let view_mask = self.subpass().view_mask & self.first_used_views(attachment);
        let mut target = self.empty_target(view_mask);
        match aspect {
            Aspect::Color => target.colors[0] = cleared,
            Aspect::Depth => target.depth = cleared,
            Aspect::Stencil => target.stencil = cleared,
        }
        Some(target)
    }

    fn empty_target(&self, view_mask: ViewMask) -> RenderTarget {
        RenderTarget {
            area: self.area,
            layers: self.layers,
            view_mask,
            ..RenderTarget::default()
        }
    }
}
