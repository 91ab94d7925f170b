//! The commands of transform feedback.

use ash::vk;

use crate::abi::boundary::guest;
use crate::abi::boundary::handle;
use crate::objects::Buffer;
use crate::objects::CommandBuffer;
use crate::objects::command::recording::{Command, FeedbackRanges};
use crate::objects::memory::allocation::MemoryRange;
use crate::raster::{DrawCall, DrawRange};

pub fn bind_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
) {
    let bound = ranges(0, count, buffers, offsets)
        .into_iter()
        .take(count as usize)
        .enumerate();
    for ((index, range), slot) in bound.zip(buffer.bound.feedback.iter_mut().skip(first as usize)) {
        let size = guest::slice(sizes, count)
            .get(index)
            .copied()
            .unwrap_or(vk::WHOLE_SIZE);
        *slot = range.map(|range| range.part(0, size));
    }
}

/// Either array may be null, and so may each handle.
fn ranges(
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) -> FeedbackRanges {
    let range = |index: usize| -> Option<MemoryRange> {
        let index = index.checked_sub(first as usize)?;
        let offset = guest::slice(offsets, count)
            .get(index)
            .copied()
            .unwrap_or(0);
        Some(handle::try_get(*guest::slice(buffers, count).get(index)?)?.from(offset))
    };
    std::array::from_fn(range)
}

pub fn begin(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    counters: *const vk::Buffer,
    offsets: *const u64,
) {
    let ranges = Box::new([
        buffer.bound.feedback,
        ranges(first, count, counters, offsets),
    ]);
    buffer.push(Command::BeginFeedback(ranges));
}

pub fn end(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    counters: *const vk::Buffer,
    offsets: *const u64,
) {
    buffer.push(Command::EndFeedback(Box::new(ranges(
        first, count, counters, offsets,
    ))));
}

pub fn draw(
    buffer: &mut CommandBuffer,
    instances: u32,
    first_instance: u32,
    counter: &Buffer,
    offset: u64,
    skipped: u32,
    stride: u32,
) {
    let (counter, range) = (
        counter.from(offset),
        DrawRange {
            instances,
            first_instance,
            ..DrawRange::default()
        },
    );
    if counter.size() >= size_of::<u32>() as u64 {
        buffer.draw(DrawCall::ByteCount {
            range,
            counter_address: counter.address(),
            skipped,
            stride,
        });
    }
}
