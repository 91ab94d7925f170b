//! Render passes and framebuffers, and how each subpass becomes a target of its own.

use std::sync::Arc;

use ash::vk;

use crate::format::Surface;
use crate::raster::{Attachment, Load, Resolve, Target};

/// An aspect of an attachment, as an index.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aspect {
    Color,
    Depth,
    Stencil,
}

impl Aspect {
    pub const ALL: [Self; 3] = [Self::Color, Self::Depth, Self::Stencil];

    pub fn flag(self) -> vk::ImageAspectFlags {
        [
            vk::ImageAspectFlags::COLOR,
            vk::ImageAspectFlags::DEPTH,
            vk::ImageAspectFlags::STENCIL,
        ][self as usize]
    }

    /// This aspect's part of the words of a `VkClearValue`.
    pub fn clear_value(self, words: [u32; 4]) -> [u32; 4] {
        match self {
            Self::Color => words,
            Self::Depth => [words[0], 0, 0, 0],
            Self::Stencil => [words[1], 0, 0, 0],
        }
    }

    pub fn load(self, op: vk::AttachmentLoadOp, clear: [u32; 4]) -> Load {
        match op {
            vk::AttachmentLoadOp::CLEAR => Load::Clear(self.clear_value(clear)),
            vk::AttachmentLoadOp::DONT_CARE => Load::DontCare,
            _ => Load::Keep,
        }
    }

    /// Where a target holds this aspect. A colour goes in the first place.
    fn place(self, target: &mut Target) -> &mut Option<Attachment> {
        match self {
            Self::Color => &mut target.colors[0],
            Self::Depth => &mut target.depth,
            Self::Stencil => &mut target.stencil,
        }
    }
}

/// What an image view offers to draw into, by [`Aspect`].
pub type Surfaces = [Option<Surface>; 3];

/// An attachment's operations, by [`Aspect`].
pub struct Operations {
    pub load: [vk::AttachmentLoadOp; 3],
    pub store: [vk::AttachmentStoreOp; 3],
}

/// Attachments are indices, which may be `VK_ATTACHMENT_UNUSED`.
pub struct Subpass {
    pub view_mask: u32,
    pub inputs: Vec<u32>,
    pub colors: Vec<u32>,
    /// Empty, or one for each colour.
    pub resolves: Vec<u32>,
    pub depth_stencil: Option<u32>,
    /// With the modes for depth and for stencil.
    pub depth_stencil_resolve: Option<(u32, [vk::ResolveModeFlags; 2])>,
}

impl Subpass {
    fn draws_into(&self, attachment: u32) -> bool {
        self.colors.contains(&attachment) || self.depth_stencil == Some(attachment)
    }

    fn uses(&self, attachment: u32) -> bool {
        self.draws_into(attachment)
            || self.inputs.contains(&attachment)
            || self.resolves.contains(&attachment)
            || self
                .depth_stencil_resolve
                .is_some_and(|(index, _)| index == attachment)
    }

    /// Without multiview, all layers count as one view.
    fn views(&self) -> u32 {
        self.view_mask.max(1)
    }
}

pub struct RenderPass {
    pub attachments: Vec<Operations>,
    pub subpasses: Vec<Subpass>,
}

pub struct Framebuffer {
    /// Empty if the framebuffer is imageless.
    pub attachments: Vec<Surfaces>,
    pub layers: u32,
}

/// A render pass that is being recorded.
pub struct PassInstance {
    pub pass: Arc<RenderPass>,
    pub attachments: Vec<Surfaces>,
    pub clear_values: Vec<[u32; 4]>,
    pub area: vk::Rect2D,
    pub layers: u32,
    pub subpass: usize,
}

impl PassInstance {
    fn current(&self) -> &Subpass {
        &self.pass.subpasses[self.subpass]
    }

    fn surface(&self, attachment: u32, aspect: Aspect) -> Option<Surface> {
        self.attachments.get(attachment as usize)?[aspect as usize]
    }

    /// The views of an attachment that this subpass is the first to use, and to which its load operation applies.
    fn new_views(&self, attachment: u32) -> u32 {
        let earlier = self.pass.subpasses[..self.subpass]
            .iter()
            .filter(|subpass| subpass.uses(attachment));
        earlier.fold(self.current().views(), |views, subpass| {
            views & !subpass.views()
        })
    }

    /// Whether the attachment's load operation can happen in the tiles of this subpass. Input attachments are read
    /// from memory, and a tile loads all of its views alike.
    fn loads_in_tile(&self, attachment: u32) -> bool {
        let subpass = self.current();
        subpass.draws_into(attachment)
            && !subpass.inputs.contains(&attachment)
            && self.new_views(attachment) == subpass.views()
    }

    fn load(&self, attachment: u32, aspect: Aspect) -> Load {
        let clear = self
            .clear_values
            .get(attachment as usize)
            .copied()
            .unwrap_or_default();
        aspect.load(
            self.pass.attachments[attachment as usize].load[aspect as usize],
            clear,
        )
    }

    fn attachment(
        &self,
        index: u32,
        aspect: Aspect,
        resolve: Option<Resolve>,
    ) -> Option<Attachment> {
        let surface = self.surface(index, aspect)?;
        let load = if self.loads_in_tile(index) {
            self.load(index, aspect)
        } else {
            Load::Keep
        };
        let store = self.pass.attachments[index as usize].store[aspect as usize]
            != vk::AttachmentStoreOp::DONT_CARE
            || self.pass.subpasses[self.subpass + 1..]
                .iter()
                .any(|subpass| subpass.uses(index));
        Some(Attachment {
            surface,
            load,
            store,
            resolve,
        })
    }

    fn empty_target(&self, views: u32) -> Target {
        Target {
            area: self.area,
            layers: self.layers,
            view_mask: self.current().view_mask & views,
            ..Target::default()
        }
    }

    /// Passes without draws, for the clears that must come before the subpass.
    pub fn clears(&self) -> impl Iterator<Item = Target> {
        let subpass = self.current();
        let clear = move |index: u32, aspect: Aspect| {
            let (surface, load) = (self.surface(index, aspect)?, self.load(index, aspect));
            let mut target = self.empty_target(self.new_views(index));
            *aspect.place(&mut target) = Some(Attachment {
                surface,
                load,
                store: true,
                resolve: None,
            });
            matches!(load, Load::Clear(_)).then_some(target)
        };
        (0..self.attachments.len() as u32)
            .filter(move |&index| subpass.uses(index) && self.new_views(index) != 0)
            .filter(move |&index| !self.loads_in_tile(index) && !subpass.resolves.contains(&index))
            .flat_map(move |index| {
                Aspect::ALL
                    .into_iter()
                    .filter_map(move |aspect| clear(index, aspect))
            })
    }

    pub fn target(&self) -> Target {
        let subpass = self.current();
        let mut target = self.empty_target(u32::MAX);
        for (place, (out, &index)) in target.colors.iter_mut().zip(&subpass.colors).enumerate() {
            let surface = subpass
                .resolves
                .get(place)
                .and_then(|&index| self.surface(index, Aspect::Color));
            let resolve = surface.map(|surface| Resolve {
                surface,
                mode: vk::ResolveModeFlags::AVERAGE,
            });
            *out = self.attachment(index, Aspect::Color, resolve);
        }
        for (place, aspect) in [Aspect::Depth, Aspect::Stencil].into_iter().enumerate() {
            let resolve = subpass.depth_stencil_resolve.and_then(|(index, modes)| {
                Some(Resolve {
                    surface: self.surface(index, aspect)?,
                    mode: modes[place],
                })
            });
            let resolve = resolve.filter(|resolve| resolve.mode != vk::ResolveModeFlags::NONE);
            *aspect.place(&mut target) = subpass
                .depth_stencil
                .and_then(|index| self.attachment(index, aspect, resolve));
        }
        target
    }
}
