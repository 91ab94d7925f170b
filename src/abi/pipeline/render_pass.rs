//! Creating render passes and framebuffers.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, chained_array};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::command::{
    AttachmentOps, DepthStencilResolve, Framebuffer, RenderPass, Subpass,
};
use crate::objects::device::Device;
use crate::objects::resource::{AttachmentSurfaces, PerAspect};

// The two versions of each structure are different types with the same members, so macros read
// what they have in common.

/// The operations of each attachment of a render pass's create info.
macro_rules! read_attachments {
    ($info:expr) => {
        guest::slice($info.p_attachments, $info.attachment_count)
            .iter()
            .map(|attachment| AttachmentOps {
                load: PerAspect {
                    color: attachment.load_op,
                    depth: attachment.load_op,
                    stencil: attachment.stencil_load_op,
                },
                store: PerAspect {
                    color: attachment.store_op,
                    depth: attachment.store_op,
                    stencil: attachment.stencil_store_op,
                },
            })
            .collect()
    };
}

/// The attachment indices of an array of references.
macro_rules! read_references {
    ($references:expr, $count:expr) => {
        guest::slice($references, $count)
            .iter()
            .map(|reference| reference.attachment)
            .collect()
    };
}

/// A subpass, without its view mask and its depth and stencil resolve.
macro_rules! read_subpass {
    ($info:expr) => {
        Subpass {
            view_mask: 0,
            inputs: read_references!($info.p_input_attachments, $info.input_attachment_count),
            colors: read_references!($info.p_color_attachments, $info.color_attachment_count),
            resolves: read_references!($info.p_resolve_attachments, $info.color_attachment_count),
            depth_stencil: guest::optional($info.p_depth_stencil_attachment)
                .map(|reference| reference.attachment)
                .filter(|&index| index != vk::ATTACHMENT_UNUSED),
            depth_stencil_resolve: None,
        }
    };
}

pub fn create(
    _: &Device,
    info: &vk::RenderPassCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::RenderPass>,
) -> VkResult<()> {
    let view_masks = chained_array!(
        info.p_next,
        RenderPassMultiviewCreateInfo,
        p_view_masks,
        subpass_count
    );
    let descriptions = guest::slice(info.p_subpasses, info.subpass_count);
    let subpasses = descriptions
        .iter()
        .enumerate()
        .map(|(index, description)| Subpass {
            view_mask: view_masks.get(index).copied().unwrap_or(0),
            ..read_subpass!(description)
        });
    let pass = RenderPass {
        attachments: read_attachments!(info),
        subpasses: subpasses.collect(),
    };
    handle::create(callbacks, out, Arc::new(pass))
}

pub fn create2(
    _: &Device,
    info: &vk::RenderPassCreateInfo2,
    callbacks: Callbacks,
    out: Out<vk::RenderPass>,
) -> VkResult<()> {
    let descriptions = guest::slice(info.p_subpasses, info.subpass_count);
    let subpasses = descriptions.iter().map(|description| Subpass {
        view_mask: description.view_mask,
        depth_stencil_resolve: read_depth_stencil_resolve(description),
        ..read_subpass!(description)
    });
    let pass = RenderPass {
        attachments: read_attachments!(info),
        subpasses: subpasses.collect(),
    };
    handle::create(callbacks, out, Arc::new(pass))
}

fn read_depth_stencil_resolve(subpass: &vk::SubpassDescription2) -> Option<DepthStencilResolve> {
    let info = guest::chained::<vk::SubpassDescriptionDepthStencilResolve>(subpass.p_next)?;
    let reference = guest::optional(info.p_depth_stencil_resolve_attachment)?;
    Some(DepthStencilResolve {
        attachment: reference.attachment,
        depth_mode: info.depth_resolve_mode,
        stencil_mode: info.stencil_resolve_mode,
    })
}

/// Any render area is as good as any other. `Pass` is a render pass, or the formats of dynamic
/// rendering.
pub fn granularity<Pass>(_: &Device, _: Pass, out: Out<vk::Extent2D>) {
    out.write(vk::Extent2D {
        width: 1,
        height: 1,
    });
}

pub fn create_framebuffer(
    _: &Device,
    info: &vk::FramebufferCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Framebuffer>,
) -> VkResult<()> {
    let attachments = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        Vec::new()
    } else {
        surfaces_of(guest::slice(info.p_attachments, info.attachment_count))
    };
    let framebuffer = Framebuffer {
        attachments,
        layers: info.layers,
    };
    handle::create(callbacks, out, framebuffer)
}

pub fn surfaces_of(views: &[vk::ImageView]) -> Vec<AttachmentSurfaces> {
    views
        .iter()
        .map(|&view| handle::get(view).surfaces)
        .collect()
}
