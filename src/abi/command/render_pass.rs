//! Render passes, framebuffers and dynamic rendering.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::CommandBuffer;
use crate::objects::Device;
use crate::objects::Framebuffer;
use crate::objects::RenderPass;
use crate::objects::command::render_pass::{Aspect, Operations, PassInstance, Subpass, Surfaces};
use crate::raster::{Attachment, Load, Resolve, Target};

/// The words of a clear value of any kind.
pub fn clear_words(value: &vk::ClearValue) -> [u32; 4] {
    guest::read_at(std::ptr::from_ref(value).cast(), 0)
}

/// Reads either version of a render pass's create info. `$finish` adds what the versions keep in different places.
macro_rules! render_pass {
    ($info:expr, $finish:expr) => {{
        let attachments = guest::slice($info.p_attachments, $info.attachment_count)
            .iter()
            .map(|info| Operations {
                load: [info.load_op, info.load_op, info.stencil_load_op],
                store: [info.store_op, info.store_op, info.stencil_store_op],
            });
        let subpasses = guest::slice($info.p_subpasses, $info.subpass_count)
            .iter()
            .enumerate()
            .map(|(index, info)| {
                let [inputs, colors, resolves, depth_stencil]: [Vec<u32>; 4] = [
                    (info.p_input_attachments, info.input_attachment_count),
                    (info.p_color_attachments, info.color_attachment_count),
                    (info.p_resolve_attachments, info.color_attachment_count),
                    (info.p_depth_stencil_attachment, 1),
                ]
                .map(|(first, count)| {
                    guest::slice(first, count)
                        .iter()
                        .map(|reference| reference.attachment)
                        .collect()
                });
                let depth_stencil = depth_stencil
                    .into_iter()
                    .find(|&index| index != vk::ATTACHMENT_UNUSED);
                let subpass = Subpass {
                    view_mask: 0,
                    inputs,
                    colors,
                    resolves,
                    depth_stencil,
                    depth_stencil_resolve: None,
                };
                $finish(index, info, subpass)
            });
        Arc::new(RenderPass {
            attachments: attachments.collect(),
            subpasses: subpasses.collect(),
        })
    }};
}

pub fn create(
    _: &Device,
    info: &vk::RenderPassCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::RenderPass>,
) -> VkResult<()> {
    let masks = guest::chained::<vk::RenderPassMultiviewCreateInfo>(info.p_next)
        .map_or(&[][..], |multiview| {
            guest::slice(multiview.p_view_masks, multiview.subpass_count)
        });
    let finish = |index: usize, _, subpass| Subpass {
        view_mask: masks.get(index).copied().unwrap_or(0),
        ..subpass
    };
    handle::create(callbacks, out, render_pass!(info, finish))
}

pub fn create2(
    _: &Device,
    info: &vk::RenderPassCreateInfo2,
    callbacks: Callbacks,
    out: Out<vk::RenderPass>,
) -> VkResult<()> {
    let finish = |_, info: &vk::SubpassDescription2, subpass| {
        let depth_stencil_resolve = guest::chained::<vk::SubpassDescriptionDepthStencilResolve>(
            info.p_next,
        )
        .and_then(|resolve| {
            let index = guest::optional(resolve.p_depth_stencil_resolve_attachment)?.attachment;
            Some((
                index,
                [resolve.depth_resolve_mode, resolve.stencil_resolve_mode],
            ))
        });
        Subpass {
            view_mask: info.view_mask,
            depth_stencil_resolve,
            ..subpass
        }
    };
    handle::create(callbacks, out, render_pass!(info, finish))
}

/// Any render area is as good as any other. `Pass` is a render pass, or the formats of dynamic rendering.
pub fn granularity<Pass>(_: &Device, _: Pass, out: Out<vk::Extent2D>) {
    out.write(vk::Extent2D {
        width: 1,
        height: 1,
    });
}

fn surfaces(views: *const vk::ImageView, count: u32) -> Vec<Surfaces> {
    guest::slice(views, count)
        .iter()
        .map(|&view| handle::get(view).surfaces)
        .collect()
}

pub fn create_framebuffer(
    _: &Device,
    info: &vk::FramebufferCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Framebuffer>,
) -> VkResult<()> {
    let count = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        0
    } else {
        info.attachment_count
    };
    handle::create(
        callbacks,
        out,
        Framebuffer {
            attachments: surfaces(info.p_attachments, count),
            layers: info.layers,
        },
    )
}

/// `Contents` tells whether draws are inline or in secondary buffers, which run alike.
pub fn cmd_begin<Contents>(
    buffer: &mut CommandBuffer,
    info: &vk::RenderPassBeginInfo,
    _: Contents,
) {
    let framebuffer = handle::get(info.framebuffer);
    let attachments = match guest::chained::<vk::RenderPassAttachmentBeginInfo>(info.p_next) {
        Some(views) if views.attachment_count > 0 => {
            surfaces(views.p_attachments, views.attachment_count)
        }
        _ => framebuffer.attachments.clone(),
    };
    let pass = handle::get(info.render_pass).clone();
    // The values are only there for attachments that are cleared.
    let cleared = pass
        .attachments
        .iter()
        .rposition(|attachment| attachment.load.contains(&vk::AttachmentLoadOp::CLEAR));
    let count = cleared
        .map_or(0, |last| last + 1)
        .min(info.clear_value_count as usize);
    let clear_values = guest::slice(info.p_clear_values, count)
        .iter()
        .map(clear_words)
        .collect();
    let area = render_area(info.p_next, info.render_area);
    buffer.begin_subpass(PassInstance {
        pass,
        attachments,
        clear_values,
        area,
        layers: framebuffer.layers,
        subpass: 0,
    });
}

fn render_area(chain: *const std::ffi::c_void, area: vk::Rect2D) -> vk::Rect2D {
    let group = guest::chained::<vk::DeviceGroupRenderPassBeginInfo>(chain);
    let own = group.and_then(|group| {
        guest::slice(group.p_device_render_areas, group.device_render_area_count).first()
    });
    own.copied().unwrap_or(area)
}

pub fn cmd_next(buffer: &mut CommandBuffer, _: vk::SubpassContents) {
    buffer.next_subpass();
}

pub fn cmd_next2(buffer: &mut CommandBuffer, _: &vk::SubpassBeginInfo, _: &vk::SubpassEndInfo) {
    buffer.next_subpass();
}

pub fn cmd_end2(buffer: &mut CommandBuffer, _: &vk::SubpassEndInfo) {
    buffer.end_rendering();
}

/// A pass that is suspended stores its attachments, and loads them again when it resumes.
fn attachment(
    info: &vk::RenderingAttachmentInfo,
    aspect: Aspect,
    flags: vk::RenderingFlags,
) -> Option<Attachment> {
    let surface = |view: vk::ImageView| handle::try_get(view)?.surfaces[aspect as usize];
    let (suspending, resuming) = (
        flags.contains(vk::RenderingFlags::SUSPENDING),
        flags.contains(vk::RenderingFlags::RESUMING),
    );
    let resolves = !suspending && info.resolve_mode != vk::ResolveModeFlags::NONE;
    let resolve = || {
        Some(Resolve {
            surface: surface(info.resolve_image_view)?,
            mode: info.resolve_mode,
        })
    };
    Some(Attachment {
        surface: surface(info.image_view)?,
        load: if resuming {
            Load::Keep
        } else {
            aspect.load(info.load_op, clear_words(&info.clear_value))
        },
        store: suspending || info.store_op != vk::AttachmentStoreOp::DONT_CARE,
        resolve: resolves.then(resolve).flatten(),
    })
}

pub fn cmd_begin_rendering(buffer: &mut CommandBuffer, info: &vk::RenderingInfo) {
    let colors = guest::slice(info.p_color_attachments, info.color_attachment_count);
    buffer.begin_rendering(Target {
        area: render_area(info.p_next, info.render_area),
        layers: info.layer_count,
        view_mask: info.view_mask,
        colors: std::array::from_fn(|index| {
            attachment(colors.get(index)?, Aspect::Color, info.flags)
        }),
        depth: guest::optional(info.p_depth_attachment)
            .and_then(|depth| attachment(depth, Aspect::Depth, info.flags)),
        stencil: guest::optional(info.p_stencil_attachment)
            .and_then(|stencil| attachment(stencil, Aspect::Stencil, info.flags)),
        ..Target::default()
    });
}
