//! The transfer commands of Vulkan 1.0. Each copies its regions into the extensible structures of
//! Vulkan 1.3, and calls the command that takes those.

use ash::vk;

use super::transfer;
use crate::abi::boundary::guest;
use crate::objects::command::CommandBuffer;

pub fn copy_buffer(
    buffer: &mut CommandBuffer,
    src_buffer: vk::Buffer,
    dst_buffer: vk::Buffer,
    count: u32,
    regions: *const vk::BufferCopy,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions
        .iter()
        .map(|region| vk::BufferCopy2 {
            src_offset: region.src_offset,
            dst_offset: region.dst_offset,
            size: region.size,
            ..Default::default()
        })
        .collect();
    let info = vk::CopyBufferInfo2 {
        src_buffer,
        dst_buffer,
        ..Default::default()
    };
    transfer::copy_buffer(buffer, &info.regions(&regions));
}

pub fn copy_image(
    buffer: &mut CommandBuffer,
    src_image: vk::Image,
    src_image_layout: vk::ImageLayout,
    dst_image: vk::Image,
    dst_image_layout: vk::ImageLayout,
    count: u32,
    regions: *const vk::ImageCopy,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions
        .iter()
        .map(|region| vk::ImageCopy2 {
            src_subresource: region.src_subresource,
            src_offset: region.src_offset,
            dst_subresource: region.dst_subresource,
            dst_offset: region.dst_offset,
            extent: region.extent,
            ..Default::default()
        })
        .collect();
    let info = vk::CopyImageInfo2 {
        src_image,
        src_image_layout,
        dst_image,
        dst_image_layout,
        ..Default::default()
    };
    transfer::copy_image(buffer, &info.regions(&regions));
}

pub fn buffer_to_image(
    buffer: &mut CommandBuffer,
    src_buffer: vk::Buffer,
    dst_image: vk::Image,
    dst_image_layout: vk::ImageLayout,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions.iter().map(buffer_image_copy2).collect();
    let info = vk::CopyBufferToImageInfo2 {
        src_buffer,
        dst_image,
        dst_image_layout,
        ..Default::default()
    };
    transfer::buffer_to_image(buffer, &info.regions(&regions));
}

pub fn image_to_buffer(
    buffer: &mut CommandBuffer,
    src_image: vk::Image,
    src_image_layout: vk::ImageLayout,
    dst_buffer: vk::Buffer,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions.iter().map(buffer_image_copy2).collect();
    let info = vk::CopyImageToBufferInfo2 {
        src_image,
        src_image_layout,
        dst_buffer,
        ..Default::default()
    };
    transfer::image_to_buffer(buffer, &info.regions(&regions));
}

fn buffer_image_copy2(region: &vk::BufferImageCopy) -> vk::BufferImageCopy2<'static> {
    vk::BufferImageCopy2 {
        buffer_offset: region.buffer_offset,
        buffer_row_length: region.buffer_row_length,
        buffer_image_height: region.buffer_image_height,
        image_subresource: region.image_subresource,
        image_offset: region.image_offset,
        image_extent: region.image_extent,
        ..Default::default()
    }
}

pub fn blit(
    buffer: &mut CommandBuffer,
    src_image: vk::Image,
    src_image_layout: vk::ImageLayout,
    dst_image: vk::Image,
    dst_image_layout: vk::ImageLayout,
    count: u32,
    regions: *const vk::ImageBlit,
    filter: vk::Filter,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions
        .iter()
        .map(|region| vk::ImageBlit2 {
            src_subresource: region.src_subresource,
            src_offsets: region.src_offsets,
            dst_subresource: region.dst_subresource,
            dst_offsets: region.dst_offsets,
            ..Default::default()
        })
        .collect();
    let info = vk::BlitImageInfo2 {
        src_image,
        src_image_layout,
        dst_image,
        dst_image_layout,
        filter,
        ..Default::default()
    };
    transfer::blit(buffer, &info.regions(&regions));
}

pub fn resolve(
    buffer: &mut CommandBuffer,
    src_image: vk::Image,
    src_image_layout: vk::ImageLayout,
    dst_image: vk::Image,
    dst_image_layout: vk::ImageLayout,
    count: u32,
    regions: *const vk::ImageResolve,
) {
    let regions = guest::slice(regions, count);
    let regions: Vec<_> = regions
        .iter()
        .map(|region| vk::ImageResolve2 {
            src_subresource: region.src_subresource,
            src_offset: region.src_offset,
            dst_subresource: region.dst_subresource,
            dst_offset: region.dst_offset,
            extent: region.extent,
            ..Default::default()
        })
        .collect();
    let info = vk::ResolveImageInfo2 {
        src_image,
        src_image_layout,
        dst_image,
        dst_image_layout,
        ..Default::default()
    };
    transfer::resolve(buffer, &info.regions(&regions));
}
