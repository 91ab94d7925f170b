//! Draws, dispatches and conditional rendering.

use ash::vk;

use crate::abi::boundary::{guest, handle};
use crate::objects::command::{Command, CommandBuffer, Groups};
use crate::objects::memory::MemoryRange;
use crate::objects::resource::{Aspect, Buffer};
use crate::raster::{DrawCall, DrawRange, Indirect};

pub fn direct(
    buffer: &mut CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    first_instance: u32,
) {
    buffer.draw(DrawCall::Direct(DrawRange {
        count,
        first,
        instances,
        first_instance,
        vertex_offset: 0,
    }));
}

pub fn indexed(
    buffer: &mut CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    vertex_offset: i32,
    first_instance: u32,
) {
    buffer.draw(DrawCall::Indexed(DrawRange {
        count,
        first,
        instances,
        first_instance,
        vertex_offset,
    }));
}

fn indirect_draws(arguments: MemoryRange, max_draws: u32, stride: u32) -> Indirect {
    Indirect {
        address: arguments.address(),
        size: arguments.size(),
        stride,
        max_draws,
        count_address: None,
    }
}

/// `draws`, with their number in a buffer. There are none if the buffer is too short to hold it.
fn with_count(draws: Indirect, count: MemoryRange) -> Option<Indirect> {
    if !count.holds::<u32>() {
        return None;
    }
    Some(Indirect {
        count_address: Some(count.address()),
        ..draws
    })
}

pub fn indirect(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    let draws = indirect_draws(arguments.range_from(offset), count, stride);
    buffer.draw(DrawCall::Indirect(draws));
}

pub fn indexed_indirect(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    let draws = indirect_draws(arguments.range_from(offset), count, stride);
    buffer.draw(DrawCall::IndexedIndirect(draws));
}

pub fn indirect_count(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: &Buffer,
    count_offset: u64,
    max_draws: u32,
    stride: u32,
) {
    let draws = indirect_draws(arguments.range_from(offset), max_draws, stride);
    if let Some(draws) = with_count(draws, count.range_from(count_offset)) {
        buffer.draw(DrawCall::Indirect(draws));
    }
}

pub fn indexed_indirect_count(
    buffer: &mut CommandBuffer,
    arguments: &Buffer,
    offset: u64,
    count: &Buffer,
    count_offset: u64,
    max_draws: u32,
    stride: u32,
) {
    let draws = indirect_draws(arguments.range_from(offset), max_draws, stride);
    if let Some(draws) = with_count(draws, count.range_from(count_offset)) {
        buffer.draw(DrawCall::IndexedIndirect(draws));
    }
}

pub fn clear_attachments(
    buffer: &mut CommandBuffer,
    count: u32,
    attachments: *const vk::ClearAttachment,
    rect_count: u32,
    rects: *const vk::ClearRect,
) {
    let rects = guest::slice(rects, rect_count);
    for attachment in guest::slice(attachments, count) {
        let value = guest::clear_value(&attachment.clear_value);
        for aspect in Aspect::all_in(attachment.aspect_mask) {
            buffer.clear_attachment(aspect, attachment.color_attachment, value, rects);
        }
    }
}

pub fn dispatch(buffer: &mut CommandBuffer, x: u32, y: u32, z: u32) {
    dispatch_base(buffer, 0, 0, 0, x, y, z);
}

pub fn dispatch_base(
    buffer: &mut CommandBuffer,
    base_x: u32,
    base_y: u32,
    base_z: u32,
    x: u32,
    y: u32,
    z: u32,
) {
    buffer.dispatch(Groups::Direct {
        base: [base_x, base_y, base_z],
        count: [x, y, z],
    });
}

pub fn dispatch_indirect(buffer: &mut CommandBuffer, arguments: &Buffer, offset: u64) {
    buffer.dispatch(Groups::Indirect(arguments.range_from(offset)));
}

pub fn begin_condition(buffer: &mut CommandBuffer, info: &vk::ConditionalRenderingBeginInfoEXT) {
    buffer.push(Command::BeginCondition {
        predicate: handle::get(info.buffer).range_from(info.offset),
        inverted: info
            .flags
            .contains(vk::ConditionalRenderingFlagsEXT::INVERTED),
    });
}

pub fn end_condition(buffer: &mut CommandBuffer) {
    buffer.push(Command::EndCondition);
}
