//! Draws, dispatches and conditional rendering.

use ash::vk;

use crate::abi::boundary::guest;
use crate::abi::boundary::handle;
use crate::abi::command::render_pass;
use crate::objects::Buffer;
use crate::objects::CommandBuffer;
use crate::objects::command::recording::{Command, Groups};
use crate::objects::command::render_pass::Aspect;
use crate::raster::{Clear, DrawCall, DrawRange, Indirect};

pub fn draw(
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

fn draw_indirect<const INDEXED: bool>(buffer: &mut CommandBuffer, draws: Indirect) {
    buffer.draw(if INDEXED {
        DrawCall::IndexedIndirect(draws)
    } else {
        DrawCall::Indirect(draws)
    });
}

fn arguments(source: &Buffer, offset: u64, max_draws: u32, stride: u32) -> Indirect {
    let range = source.from(offset);
    Indirect {
        address: range.address(),
        size: range.size(),
        stride,
        max_draws,
        count_address: None,
    }
}

pub fn indirect<const INDEXED: bool>(
    buffer: &mut CommandBuffer,
    source: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) {
    draw_indirect::<INDEXED>(buffer, arguments(source, offset, count, stride));
}

pub fn indirect_count<const INDEXED: bool>(
    buffer: &mut CommandBuffer,
    source: &Buffer,
    offset: u64,
    count: &Buffer,
    count_offset: u64,
    max_draws: u32,
    stride: u32,
) {
    let count = count.from(count_offset);
    if count.size() >= size_of::<u32>() as u64 {
        let draws = Indirect {
            count_address: Some(count.address()),
            ..arguments(source, offset, max_draws, stride)
        };
        draw_indirect::<INDEXED>(buffer, draws);
    }
}

pub fn clear_attachments(
    buffer: &mut CommandBuffer,
    count: u32,
    attachments: *const vk::ClearAttachment,
    rect_count: u32,
    rects: *const vk::ClearRect,
) {
    for attachment in guest::slice(attachments, count) {
        for aspect in Aspect::ALL
            .into_iter()
            .filter(|aspect| attachment.aspect_mask.contains(aspect.flag()))
        {
            let value = aspect.clear_value(render_pass::clear_words(&attachment.clear_value));
            let color_index = if aspect == Aspect::Color {
                attachment.color_attachment
            } else {
                0
            };
            for &rect in guest::slice(rects, rect_count)
                .iter()
                .filter(|_| color_index != vk::ATTACHMENT_UNUSED)
            {
                buffer.clear_attachment(Clear {
                    aspect: aspect.flag(),
                    color_index,
                    value,
                    rect,
                });
            }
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

pub fn dispatch_indirect(buffer: &mut CommandBuffer, source: &Buffer, offset: u64) {
    buffer.dispatch(Groups::Indirect(source.from(offset)));
}

pub fn begin_condition(buffer: &mut CommandBuffer, info: &vk::ConditionalRenderingBeginInfoEXT) {
    let inverted = info
        .flags
        .contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
    buffer.push(Command::BeginCondition {
        word: handle::get(info.buffer).from(info.offset),
        inverted,
    });
}

pub fn end_condition(buffer: &mut CommandBuffer) {
    buffer.push(Command::EndCondition);
}
