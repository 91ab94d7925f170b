//! Copies, blits, resolves and clears, in command buffers and on the host.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::guest;
use crate::abi::boundary::handle;
use crate::abi::command::render_pass;
use crate::objects::Buffer;
use crate::objects::CommandBuffer;
use crate::objects::Device;
use crate::objects::Image;
use crate::objects::command::transfer::{self as transfers, Region, Transfer};
use crate::transfer::Blit;

fn record(buffer: &mut CommandBuffer, transfers: Vec<Transfer>) {
    buffer.run(move |_| transfers.iter().for_each(Transfer::run));
}

/// Each row is an old command, which gives its regions and then its other arguments to the new one.
macro_rules! lowered {
    ($($old:ident($($argument:ident: $type:ty),*; $region:ident $(, $last:ident: $last_type:ty)?)
        => $new:ident($info:ident, $new_region:ident $fields:tt);)*) => {$(
        pub fn $old(
            buffer: &mut CommandBuffer,
            $($argument: $type,)*
            count: u32,
            regions: *const vk::$region
            $(, $last: $last_type)?
        ) {
            let raise = |region: &vk::$region| lowered!(@raise region, $new_region $fields);
            let regions: Vec<_> = guest::slice(regions, count).iter().map(raise).collect();
            $new(buffer, &vk::$info { $($argument,)* $($last,)? ..Default::default() }.regions(&regions));
        }
    )*};
    (@raise $region:ident, $type:ident { $($field:ident)* }) => {
        vk::$type { $($field: $region.$field,)* ..Default::default() }
    };
}

type Layout = vk::ImageLayout;

lowered! {
    copy_buffer(src_buffer: vk::Buffer, dst_buffer: vk::Buffer; BufferCopy)
        => copy_buffer2(CopyBufferInfo2, BufferCopy2 { src_offset dst_offset size });
    copy_image(src_image: vk::Image, src_image_layout: Layout, dst_image: vk::Image, dst_image_layout: Layout; ImageCopy)
        => copy_image2(CopyImageInfo2, ImageCopy2 { src_subresource src_offset dst_subresource dst_offset extent });
    resolve(src_image: vk::Image, src_image_layout: Layout, dst_image: vk::Image, dst_image_layout: Layout; ImageResolve)
        => resolve2(ResolveImageInfo2, ImageResolve2 { src_subresource src_offset dst_subresource dst_offset extent });
    blit(
        src_image: vk::Image, src_image_layout: Layout, dst_image: vk::Image, dst_image_layout: Layout;
        ImageBlit, filter: vk::Filter
    ) => blit2(BlitImageInfo2, ImageBlit2 { src_subresource src_offsets dst_subresource dst_offsets });
    buffer_to_image(src_buffer: vk::Buffer, dst_image: vk::Image, dst_image_layout: Layout; BufferImageCopy)
        => buffer_to_image2(CopyBufferToImageInfo2, BufferImageCopy2 {
            buffer_offset buffer_row_length buffer_image_height image_subresource image_offset image_extent
        });
    image_to_buffer(src_image: vk::Image, src_image_layout: Layout, dst_buffer: vk::Buffer; BufferImageCopy)
        => image_to_buffer2(CopyImageToBufferInfo2, BufferImageCopy2 {
            buffer_offset buffer_row_length buffer_image_height image_subresource image_offset image_extent
        });
}

/// The source and the destination of each region of a command between two images.
macro_rules! image_pairs {
    ($info:expr) => {
        guest::slice($info.p_regions, $info.region_count)
            .iter()
            .map(|region| {
                let (image, layers) = (handle::get($info.src_image), region.src_subresource);
                let source = Region {
                    image,
                    layers,
                    offset: region.src_offset,
                    extent: region.extent,
                };
                (
                    source,
                    source.moved_to(
                        handle::get($info.dst_image),
                        region.dst_subresource,
                        region.dst_offset,
                    ),
                )
            })
    };
}

/// The image's side of a copy to or from linear memory.
macro_rules! image_side {
    ($image:expr, $region:expr) => {
        Region {
            image: handle::get($image),
            layers: $region.image_subresource,
            offset: $region.image_offset,
            extent: $region.image_extent,
        }
    };
}

pub fn copy_buffer2(buffer: &mut CommandBuffer, info: &vk::CopyBufferInfo2) {
    let copy = |region: &vk::BufferCopy2| Transfer::Bytes {
        source: handle::get(info.src_buffer).range(region.src_offset, region.size),
        destination: handle::get(info.dst_buffer).range(region.dst_offset, region.size),
    };
    record(
        buffer,
        guest::slice(info.p_regions, info.region_count)
            .iter()
            .map(copy)
            .collect(),
    );
}

pub fn update_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    data: *const c_void,
) {
    let (destination, bytes) = (
        destination.range(offset, size),
        guest::bytes(data, size).to_vec(),
    );
    buffer.run(move |_| destination.write(&bytes));
}

pub fn fill_buffer(
    buffer: &mut CommandBuffer,
    destination: &Buffer,
    offset: u64,
    size: u64,
    word: u32,
) {
    record(
        buffer,
        vec![Transfer::Fill {
            destination: destination.range(offset, size),
            word,
        }],
    );
}

fn copies<'a>((source, destination): (Region<'a>, Region<'a>)) -> impl Iterator<Item = Transfer> {
    source.pair_with(destination, |source, destination| Transfer::Copy {
        source,
        destination,
    })
}

pub fn copy_image2(buffer: &mut CommandBuffer, info: &vk::CopyImageInfo2) {
    for (index, (source, destination)) in image_pairs!(info).enumerate() {
        buffer
            .rules
            .check_granularity(index, "source", source.transfer_box());
        buffer
            .rules
            .check_granularity(index, "destination", destination.transfer_box());
    }
    record(buffer, image_pairs!(info).flat_map(copies).collect());
}

pub fn resolve2(buffer: &mut CommandBuffer, info: &vk::ResolveImageInfo2) {
    let resolves = image_pairs!(info).flat_map(|(source, destination)| {
        source.pair_with(destination, |source, destination| Transfer::Resolve {
            source,
            destination,
        })
    });
    record(buffer, resolves.collect());
}

fn linear_copies(
    buffer: &mut CommandBuffer,
    linear: vk::Buffer,
    image: vk::Image,
    regions: &[vk::BufferImageCopy2],
    to_image: bool,
) {
    let copy = |(index, region): (usize, &vk::BufferImageCopy2)| {
        let (range, side) = (
            handle::get(linear).from(region.buffer_offset),
            image_side!(image, region),
        );
        buffer.rules.check_granularity(
            index,
            if to_image { "destination" } else { "source" },
            side.transfer_box(),
        );
        if to_image && !side.image.format().is_color() {
            buffer.rules.require(
                "a copy from a buffer to depth or stencil",
                vk::QueueFlags::GRAPHICS,
            );
        }
        side.linear_copy(
            range.address(),
            range.size(),
            [region.buffer_row_length, region.buffer_image_height],
            to_image,
        )
    };
    let copies = regions.iter().enumerate().filter_map(copy).collect();
    record(buffer, copies);
}

pub fn buffer_to_image2(buffer: &mut CommandBuffer, info: &vk::CopyBufferToImageInfo2) {
    linear_copies(
        buffer,
        info.src_buffer,
        info.dst_image,
        guest::slice(info.p_regions, info.region_count),
        true,
    );
}

pub fn image_to_buffer2(buffer: &mut CommandBuffer, info: &vk::CopyImageToBufferInfo2) {
    linear_copies(
        buffer,
        info.dst_buffer,
        info.src_image,
        guest::slice(info.p_regions, info.region_count),
        false,
    );
}

pub fn blit2(buffer: &mut CommandBuffer, info: &vk::BlitImageInfo2) {
    let level = |image, layers, aspect| {
        Region {
            image: handle::get(image),
            layers,
            offset: Default::default(),
            extent: Default::default(),
        }
        .level(aspect)
    };
    let blits = guest::slice(info.p_regions, info.region_count)
        .iter()
        .flat_map(|region| {
            transfers::aspects(region.src_subresource.aspect_mask).map(move |aspect| {
                Transfer::Blit(Blit {
                    source: level(info.src_image, region.src_subresource, aspect),
                    destination: level(info.dst_image, region.dst_subresource, aspect),
                    source_corners: region.src_offsets,
                    destination_corners: region.dst_offsets,
                    filter: info.filter,
                    volume: handle::get(info.src_image).is_3d || handle::get(info.dst_image).is_3d,
                })
            })
        });
    record(buffer, blits.collect());
}

fn clear(
    buffer: &mut CommandBuffer,
    image: &Image,
    value: vk::ClearValue,
    ranges: &[vk::ImageSubresourceRange],
) {
    let value = render_pass::clear_words(&value);
    record(
        buffer,
        ranges
            .iter()
            .flat_map(|range| transfers::clears(image, range, value))
            .collect(),
    );
}

pub fn clear_color(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: Layout,
    &color: &vk::ClearColorValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    clear(
        buffer,
        image,
        vk::ClearValue { color },
        guest::slice(ranges, count),
    );
}

pub fn clear_depth_stencil(
    buffer: &mut CommandBuffer,
    image: &Image,
    _: Layout,
    value: &vk::ClearDepthStencilValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    let color = vk::ClearColorValue {
        uint32: [value.depth.to_bits(), value.stencil, 0, 0],
    };
    clear(
        buffer,
        image,
        vk::ClearValue { color },
        guest::slice(ranges, count),
    );
}

/// Each row is a copy between an image and the host. The opaque form of `VK_HOST_IMAGE_COPY_MEMCPY_EXT` is the
/// tightly packed one, so that flag changes nothing.
macro_rules! host_copies {
    ($($name:ident($info:ident, $image:ident, $to_image:literal);)*) => {$(
        pub fn $name(_: &Device, info: &vk::$info) -> VkResult<()> {
            let copies = guest::slice(info.p_regions, info.region_count).iter().filter_map(|region| {
                let address = region.p_host_pointer.expose_provenance() as u64;
                let spacing = [region.memory_row_length, region.memory_image_height];
                image_side!(info.$image, region).linear_copy(address, u64::MAX, spacing, $to_image)
            });
            copies.for_each(|copy| copy.run());
            Ok(())
        }
    )*};
}

host_copies! {
    host_to_image(CopyMemoryToImageInfoEXT, dst_image, true);
    image_to_host(CopyImageToMemoryInfoEXT, src_image, false);
}

pub fn host_copy_image(_: &Device, info: &vk::CopyImageToImageInfoEXT) -> VkResult<()> {
    image_pairs!(info)
        .flat_map(copies)
        .for_each(|copy| copy.run());
    Ok(())
}

/// Every layout is the same in memory.
pub fn host_transition(
    _: &Device,
    _: u32,
    _: *const vk::HostImageLayoutTransitionInfoEXT,
) -> VkResult<()> {
    Ok(())
}
