//! Copies, blits, resolves and clears. Every image layout is the same in memory, so none is read.

use std::ffi::c_void;

use ash::vk;

use crate::abi::boundary::{guest, handle};
use crate::objects::command::{
    CommandBuffer, CopyDirection, ImageLayers, LinearMemory, RegionPair, Transfer,
};
use crate::objects::resource::{Buffer, ClearValue, Image};

pub fn copy_buffer(buffer: &mut CommandBuffer, info: &vk::CopyBufferInfo2) {
    let source = handle::get(info.src_buffer);
    let destination = handle::get(info.dst_buffer);
    let regions = guest::slice(info.p_regions, info.region_count);
    let copies = regions.iter().map(|region| Transfer::CopyBytes {
        source: source.range(region.src_offset, region.size),
        destination: destination.range(region.dst_offset, region.size),
    });
    buffer.push_transfers(copies.collect());
}

pub fn update_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    data: *const c_void,
) {
    let destination = destination.range(offset, size);
    let bytes = guest::bytes(data, size).to_vec();
    buffer.push_call(move |_| destination.write(&bytes));
}

pub fn fill_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    word: u32,
) {
    let destination = destination.range(offset, size);
    buffer.push_transfers(vec![Transfer::Fill { destination, word }]);
}

/// The two sides of one region of a copy between images.
pub(super) fn copy_regions<'a>(
    source: &'a Image,
    destination: &'a Image,
    region: &vk::ImageCopy2,
) -> RegionPair<'a> {
    let from = ImageLayers::new(source, region.src_subresource);
    let to = ImageLayers::new(destination, region.dst_subresource);
    from.region(region.src_offset, region.extent)
        .paired_with(to, region.dst_offset)
}

pub fn copy_image(buffer: &mut CommandBuffer, info: &vk::CopyImageInfo2) {
    let source = handle::get(info.src_image);
    let destination = handle::get(info.dst_image);
    let regions = guest::slice(info.p_regions, info.region_count);
    let checker = &mut buffer.checker;
    let mut copies = Vec::new();
    for (index, region) in regions.iter().enumerate() {
        let pair = copy_regions(source, destination, region);
        checker.check_granularity(index, "source", pair.source.transfer_box());
        checker.check_granularity(index, "destination", pair.destination.transfer_box());
        copies.extend(pair.copies());
    }
    buffer.push_transfers(copies);
}

pub fn buffer_to_image(buffer: &mut CommandBuffer, info: &vk::CopyBufferToImageInfo2) {
    let source = handle::get(info.src_buffer);
    let destination = handle::get(info.dst_image);
    let regions = guest::slice(info.p_regions, info.region_count);
    copy_linear(buffer, source, destination, regions, CopyDirection::ToImage);
}

pub fn image_to_buffer(buffer: &mut CommandBuffer, info: &vk::CopyImageToBufferInfo2) {
    let source = handle::get(info.src_image);
    let destination = handle::get(info.dst_buffer);
    let regions = guest::slice(info.p_regions, info.region_count);
    copy_linear(
        buffer,
        destination,
        source,
        regions,
        CopyDirection::FromImage,
    );
}

fn copy_linear(
    buffer: &mut CommandBuffer,
    linear: &Buffer,
    image: &Image,
    regions: &[vk::BufferImageCopy2],
    direction: CopyDirection,
) {
    let image_role = match direction {
        CopyDirection::ToImage => "destination",
        CopyDirection::FromImage => "source",
    };
    let checker = &mut buffer.checker;
    let mut copies = Vec::new();
    for (index, region) in regions.iter().enumerate() {
        let layers = ImageLayers::new(image, region.image_subresource);
        let texels = layers.region(region.image_offset, region.image_extent);
        checker.check_granularity(index, image_role, texels.transfer_box());
        if direction == CopyDirection::ToImage && !image.format().is_color() {
            checker.require(
                "a copy from a buffer to depth or stencil",
                vk::QueueFlags::GRAPHICS,
            );
        }
        let range = linear.range_from(region.buffer_offset);
        let memory = LinearMemory {
            address: range.address(),
            size: range.size(),
            row_length: region.buffer_row_length,
            image_height: region.buffer_image_height,
        };
        copies.extend(texels.linear_copy(memory, direction));
    }
    buffer.push_transfers(copies);
}

pub fn blit(buffer: &mut CommandBuffer, info: &vk::BlitImageInfo2) {
    let source = handle::get(info.src_image);
    let destination = handle::get(info.dst_image);
    let regions = guest::slice(info.p_regions, info.region_count);
    buffer.push_transfers(Transfer::blits(source, destination, regions, info.filter));
}

pub fn resolve(buffer: &mut CommandBuffer, info: &vk::ResolveImageInfo2) {
    let mut resolves = Vec::new();
    for region in guest::slice(info.p_regions, info.region_count) {
        let from = ImageLayers::new(handle::get(info.src_image), region.src_subresource);
        let to = ImageLayers::new(handle::get(info.dst_image), region.dst_subresource);
        let source = from.region(region.src_offset, region.extent);
        resolves.extend(source.paired_with(to, region.dst_offset).resolves());
    }
    buffer.push_transfers(resolves);
}

pub fn clear_color(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: vk::ImageLayout,
    color: &vk::ClearColorValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    let value = guest::clear_color(*color);
    buffer.push_transfers(Transfer::clears(image, guest::slice(ranges, count), value));
}

pub fn clear_depth_stencil(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: vk::ImageLayout,
    value: &vk::ClearDepthStencilValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    let value = ClearValue::depth_stencil(*value);
    buffer.push_transfers(Transfer::clears(image, guest::slice(ranges, count), value));
}
