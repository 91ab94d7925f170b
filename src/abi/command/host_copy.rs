//! `VK_EXT_host_image_copy`: copies that run during the call, with no command buffer.
//!
//! The opaque form of `VK_HOST_IMAGE_COPY_MEMCPY_EXT` is the tightly packed one, so that flag
//! changes nothing.

use ash::prelude::VkResult;
use ash::vk;

use super::transfer::copy_regions;
use crate::abi::boundary::{guest, handle};
use crate::objects::command::{CopyDirection, ImageLayers, LinearMemory};
use crate::objects::device::Device;

/// The size of the host's memory is not given, and valid usage makes it enough.
const UNKNOWN_SIZE: u64 = u64::MAX;

pub fn memory_to_image(_: &Device, info: &vk::CopyMemoryToImageInfoEXT) -> VkResult<()> {
    for region in guest::slice(info.p_regions, info.region_count) {
        let layers = ImageLayers::new(handle::get(info.dst_image), region.image_subresource);
        let texels = layers.region(region.image_offset, region.image_extent);
        let memory = LinearMemory {
            address: region.p_host_pointer.expose_provenance() as u64,
            size: UNKNOWN_SIZE,
            row_length: region.memory_row_length,
            image_height: region.memory_image_height,
        };
        if let Some(copy) = texels.linear_copy(memory, CopyDirection::ToImage) {
            copy.run();
        }
    }
    Ok(())
}

pub fn image_to_memory(_: &Device, info: &vk::CopyImageToMemoryInfoEXT) -> VkResult<()> {
    for region in guest::slice(info.p_regions, info.region_count) {
        let layers = ImageLayers::new(handle::get(info.src_image), region.image_subresource);
        let texels = layers.region(region.image_offset, region.image_extent);
        let memory = LinearMemory {
            address: region.p_host_pointer.expose_provenance() as u64,
            size: UNKNOWN_SIZE,
            row_length: region.memory_row_length,
            image_height: region.memory_image_height,
        };
        if let Some(copy) = texels.linear_copy(memory, CopyDirection::FromImage) {
            copy.run();
        }
    }
    Ok(())
}

pub fn image_to_image(_: &Device, info: &vk::CopyImageToImageInfoEXT) -> VkResult<()> {
    let source = handle::get(info.src_image);
    let destination = handle::get(info.dst_image);
    for region in guest::slice(info.p_regions, info.region_count) {
        for copy in copy_regions(source, destination, region).copies() {
            copy.run();
        }
    }
    Ok(())
}

/// Every layout is the same in memory.
pub fn transition(
    _: &Device,
    _count: u32,
    _: *const vk::HostImageLayoutTransitionInfoEXT,
) -> VkResult<()> {
    Ok(())
}
