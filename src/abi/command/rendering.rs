//! Render pass instances, and dynamic rendering.

use std::array;
use std::ffi::c_void;

use ash::vk;

use crate::abi::boundary::guest::{self, chained_array};
use crate::abi::boundary::handle;
use crate::abi::pipeline::render_pass::surfaces_of;
use crate::objects::command::{CommandBuffer, RenderPassInstance};
use crate::objects::resource::Aspect;
use crate::raster::{Attachment, Load, RenderTarget, Resolve};

/// `Contents` tells whether draws are inline or in secondary buffers, which run alike.
pub fn begin_pass<Contents>(
    buffer: &mut CommandBuffer,
    info: &vk::RenderPassBeginInfo,
    _: Contents,
) {
    let framebuffer = handle::get(info.framebuffer);
    let pass = handle::get(info.render_pass);
    // An imageless framebuffer gets its views here.
    let views = chained_array!(
        info.p_next,
        RenderPassAttachmentBeginInfo,
        p_attachments,
        attachment_count
    );
    let attachments = if views.is_empty() {
        framebuffer.attachments.clone()
    } else {
        surfaces_of(views)
    };
    // The values are only there for attachments that are cleared.
    let clear_value_count = pass
        .clear_value_count()
        .min(info.clear_value_count as usize);
    let clear_values = guest::slice(info.p_clear_values, clear_value_count);
    buffer.begin_subpass(RenderPassInstance {
        pass: pass.clone(),
        attachments,
        clear_values: clear_values.iter().map(guest::clear_value).collect(),
        area: render_area(info.p_next, info.render_area),
        layers: framebuffer.layers,
        subpass_index: 0,
    });
}

pub fn next_subpass(buffer: &mut CommandBuffer, _: vk::SubpassContents) {
    buffer.next_subpass();
}

pub fn next_subpass2(buffer: &mut CommandBuffer, _: &vk::SubpassBeginInfo, _: &vk::SubpassEndInfo) {
    buffer.next_subpass();
}

pub fn end_pass2(buffer: &mut CommandBuffer, _: &vk::SubpassEndInfo) {
    buffer.end_rendering();
}

pub fn begin(buffer: &mut CommandBuffer, info: &vk::RenderingInfo) {
    let colors = guest::slice(info.p_color_attachments, info.color_attachment_count);
    let read = |attachment: Option<&vk::RenderingAttachmentInfo>, aspect| {
        read_attachment(attachment?, aspect, info.flags)
    };
    buffer.begin_rendering(RenderTarget {
        area: render_area(info.p_next, info.render_area),
        layers: info.layer_count,
        view_mask: info.view_mask,
        colors: array::from_fn(|index| read(colors.get(index), Aspect::Color)),
        depth: read(guest::optional(info.p_depth_attachment), Aspect::Depth),
        stencil: read(guest::optional(info.p_stencil_attachment), Aspect::Stencil),
        ..RenderTarget::default()
    });
}

/// A device group may give each of its devices an area of its own. This device is the first.
fn render_area(chain: *const c_void, common_area: vk::Rect2D) -> vk::Rect2D {
    let device_areas = chained_array!(
        chain,
        DeviceGroupRenderPassBeginInfo,
        p_device_render_areas,
        device_render_area_count
    );
    device_areas.first().copied().unwrap_or(common_area)
}

/// A pass that is suspended stores its attachments, and loads them again when it resumes.
fn read_attachment(
    info: &vk::RenderingAttachmentInfo,
    aspect: Aspect,
    flags: vk::RenderingFlags,
) -> Option<Attachment> {
    let surface_of = |view: vk::ImageView| handle::try_get(view)?.surfaces[aspect];
    let surface = surface_of(info.image_view)?;
    let load = if flags.contains(vk::RenderingFlags::RESUMING) {
        Load::Keep
    } else {
        aspect.load(info.load_op, guest::clear_value(&info.clear_value))
    };

    let is_suspending = flags.contains(vk::RenderingFlags::SUSPENDING);
    let store = is_suspending || info.store_op != vk::AttachmentStoreOp::DONT_CARE;
    let mode = info.resolve_mode;
    let resolve = if is_suspending || mode == vk::ResolveModeFlags::NONE {
        None
    } else {
        surface_of(info.resolve_image_view).map(|surface| Resolve { surface, mode })
    };
    Some(Attachment {
        surface,
        load,
        store,
        resolve,
    })
}
