//! Images and image views.

use ash::prelude::VkResult;
use ash::vk;

use super::memory::{report_bound, report_requirements};
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::format::Surface;
use crate::objects::device::Device;
use crate::objects::memory::DeviceMemory;
use crate::objects::resource::{Image, ImageView};

pub fn create(
    _: &Device,
    info: &vk::ImageCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Image>,
) -> VkResult<()> {
    handle::create(callbacks, out, Image::new(info)?)
}

/// The image that a create info describes, for queries about one that has not been created.
fn described_image(info: *const vk::ImageCreateInfo) -> Option<Image> {
    Image::layout_only(guest::optional(info)?).ok()
}

pub fn requirements(_: &Device, image: &Image, out: Out<vk::MemoryRequirements>) {
    out.write(image.requirements(None));
}

pub fn requirements2(
    _: &Device,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    let plane = guest::chained::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next)
        .map(|plane| plane.plane_aspect);
    report_requirements(out, handle::get(info.image).requirements(plane));
}

pub fn requirements_from_info(
    _: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let image = described_image(info.p_create_info);
    let requirements = image.map(|image| image.requirements(Some(info.plane_aspect)));
    report_requirements(out, requirements.unwrap_or_default());
}

pub fn bind(_: &Device, image: &Image, memory: &DeviceMemory, offset: u64) -> VkResult<()> {
    image.bind(None, memory.address + offset);
    Ok(())
}

pub fn bind2(_: &Device, count: u32, infos: *const vk::BindImageMemoryInfo) -> VkResult<()> {
    for info in guest::slice(infos, count) {
        let image = handle::get(info.image);
        if let Some(alias) = guest::chained::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next)
            && let Some(swapchain) = handle::try_get(alias.swapchain)
        {
            swapchain.bind_alias(alias.image_index, image);
        } else {
            let plane = guest::chained::<vk::BindImagePlaneMemoryInfo>(info.p_next)
                .map(|plane| plane.plane_aspect);
            image.bind(plane, handle::get(info.memory).address + info.memory_offset);
        }
        report_bound(info.p_next);
    }
    Ok(())
}

pub fn subresource_layout(
    _: &Device,
    image: &Image,
    subresource: &vk::ImageSubresource,
    out: Out<vk::SubresourceLayout>,
) {
    let mut layout = vk::SubresourceLayout2KHR::default();
    report_layout(image, *subresource, &mut layout);
    out.write(layout.subresource_layout);
}

pub fn subresource_layout2(
    _: &Device,
    image: &Image,
    info: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    report_layout(image, info.image_subresource, out);
}

pub fn subresource_layout_from_info(
    _: &Device,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    if let Some(image) = described_image(info.p_create_info)
        && let Some(subresource) = guest::optional(info.p_subresource)
    {
        report_layout(&image, subresource.image_subresource, out);
    }
}

fn report_layout(
    image: &Image,
    subresource: vk::ImageSubresource,
    out: &mut vk::SubresourceLayout2KHR,
) {
    let surface = image.subresource(subresource);
    out.subresource_layout = vk::SubresourceLayout {
        offset: surface.address,
        size: surface.layer_pitch * u64::from(surface.layers),
        row_pitch: surface.row_pitch.into(),
        array_pitch: surface.layer_pitch,
        depth_pitch: surface.layer_pitch,
    };
    // The opaque form of a host copy is the tightly packed one.
    let extent = [surface.width, surface.height, surface.layers];
    let packed = Surface::packed(0, surface.format, extent, [0, 0]);
    fill_chain! { out.p_next;
        SubresourceHostMemcpySizeEXT => { size: packed.span() }
    }
}

pub fn create_view(
    _: &Device,
    info: &vk::ImageViewCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::ImageView>,
) -> VkResult<()> {
    let ycbcr = guest::chained::<vk::SamplerYcbcrConversionInfo>(info.p_next)
        .and_then(|ycbcr| handle::try_get(ycbcr.conversion));
    let min_lod = guest::chained::<vk::ImageViewMinLodCreateInfoEXT>(info.p_next)
        .map_or(0.0, |clamp| clamp.min_lod);
    let view = ImageView::new(handle::get(info.image), info, ycbcr, min_lod)?;
    handle::create(callbacks, out, view)
}
