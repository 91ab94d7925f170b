//! The commands of transform feedback.

use ash::vk;

use crate::abi::boundary::{guest, handle};
use crate::objects::command::{Command, CommandBuffer, FeedbackRanges};
use crate::objects::memory::MemoryRange;
use crate::objects::resource::Buffer;
use crate::raster::{DrawCall, DrawRange};

/// One buffer of an array, from its offset on. Either array may be empty, and each handle null.
fn range_at(buffers: &[vk::Buffer], offsets: &[u64], index: usize) -> Option<MemoryRange> {
    let buffer = handle::try_get(*buffers.get(index)?)?;
    let offset = offsets.get(index).copied().unwrap_or(0);
    Some(buffer.range_from(offset))
}

fn read_counters(
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) -> FeedbackRanges {
    let buffers = guest::slice(buffers, count);
    let offsets = guest::slice(offsets, count);
    let mut counters = FeedbackRanges::default();
    for (index, counter) in counters.iter_mut().skip(first as usize).enumerate() {
        *counter = range_at(buffers, offsets, index);
    }
    counters
}

pub fn bind_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
) {
    let buffers = guest::slice(buffers, count);
    let offsets = guest::slice(offsets, count);
    let sizes = guest::slice(sizes, count);
    let bindings = buffer.feedback_buffers().iter_mut().skip(first as usize);
    for (index, binding) in bindings.take(count as usize).enumerate() {
        let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        *binding = range_at(buffers, offsets, index).map(|range| range.subrange(0, size));
    }
}

pub fn begin(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    counters: *const vk::Buffer,
    offsets: *const u64,
) {
    buffer.begin_feedback(read_counters(first, count, counters, offsets));
}

pub fn end(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    counters: *const vk::Buffer,
    offsets: *const u64,
) {
    let counters = read_counters(first, count, counters, offsets);
    buffer.push(Command::EndFeedback(Box::new(counters)));
}

/// Draws as many vertices as a counter's bytes hold, after the first `skipped_bytes`.
pub fn draw(
    buffer: &mut CommandBuffer,
    instances: u32,
    first_instance: u32,
    counter: &Buffer,
    offset: u64,
    skipped_bytes: u32,
    stride: u32,
) {
    let counter = counter.range_from(offset);
    if !counter.holds::<u32>() {
        return;
    }
    buffer.draw(DrawCall::ByteCount {
        range: DrawRange {
            instances,
            first_instance,
            ..DrawRange::default()
        },
        counter_address: counter.address(),
        skipped: skipped_bytes,
        stride,
    });
}
