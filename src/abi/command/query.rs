//! Query pools and their commands.

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, QueryResultFlags};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::command::{Command, CommandBuffer, QueryPool};
use crate::objects::device::Device;
use crate::objects::resource::Buffer;
use crate::objects::sync::NO_TIMEOUT;

/// The vertex stream of the commands that name none.
const FIRST_STREAM: u32 = 0;

pub fn create_pool(
    _: &Device,
    info: &vk::QueryPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::QueryPool>,
) -> VkResult<()> {
    let pool = QueryPool::new(info.query_type, info.query_count, info.pipeline_statistics)?;
    handle::create(callbacks, out, Arc::new(pool))
}

pub fn reset(_: &Device, pool: &Arc<QueryPool>, first: u32, count: u32) {
    pool.reset(&(first..first + count));
}

pub fn results(
    device: &Device,
    pool: &Arc<QueryPool>,
    first: u32,
    count: u32,
    size: usize,
    data: *mut c_void,
    stride: u64,
    flags: QueryResultFlags,
) -> VkResult<()> {
    let queries = first..first + count;
    device
        .sync
        .wait_until(NO_TIMEOUT, || pool.can_read(&queries, flags))?;

    let destination = guest::outputs(data.cast::<u8>(), size);
    let all_available = pool.write_results(&queries, stride, flags, |offset, bytes| {
        let start = offset as usize;
        if let Some(out) = destination.get_mut(start..start + bytes.len()) {
            out.write_copy_of_slice(bytes);
        }
    });
    if all_available {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
}

pub fn cmd_reset(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, first: u32, count: u32) {
    let pool = pool.clone();
    buffer.push_call(move |_| pool.reset(&(first..first + count)));
}

pub fn cmd_begin(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    index: u32,
    flags: vk::QueryControlFlags,
) {
    cmd_begin_indexed(buffer, pool, index, flags, FIRST_STREAM);
}

/// Every occlusion query is precise.
pub fn cmd_begin_indexed(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    index: u32,
    _: vk::QueryControlFlags,
    stream: u32,
) {
    buffer.push(Command::BeginQuery(pool.slot(index, stream)));
}

pub fn cmd_end(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, index: u32) {
    cmd_end_indexed(buffer, pool, index, FIRST_STREAM);
}

pub fn cmd_end_indexed(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, index: u32, stream: u32) {
    buffer.push(Command::EndQuery(pool.slot(index, stream)));
}

/// The time is taken once all earlier commands have finished, whatever the stage.
pub fn cmd_timestamp<Stage>(
    buffer: &mut CommandBuffer,
    _: Stage,
    pool: &Arc<QueryPool>,
    index: u32,
) {
    let slot = pool.slot(index, FIRST_STREAM);
    let mask = buffer.checker.timestamp_mask();
    buffer.push(Command::Timestamp { slot, mask });
}

pub fn cmd_copy_results(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    first: u32,
    count: u32,
    destination: &Buffer,
    offset: u64,
    stride: u64,
    flags: QueryResultFlags,
) {
    let pool = pool.clone();
    let queries = first..first + count;
    let destination = destination.range_from(offset);
    buffer.push_call(move |sync| {
        sync.stall_until(|| pool.can_read(&queries, flags));
        pool.write_results(&queries, stride, flags, |offset, bytes| {
            destination.subrange(offset, vk::WHOLE_SIZE).write(bytes);
        });
    });
}
