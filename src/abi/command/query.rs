//! Query pools and their commands.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, QueryResultFlags as Flags};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::Buffer;
use crate::objects::CommandBuffer;
use crate::objects::Device;
use crate::objects::PhysicalDevice;
use crate::objects::QueryPool;
use crate::objects::command::recording::{Command, QuerySlot};
use crate::os;

pub fn create_pool(
    _: &Device,
    info: &vk::QueryPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::QueryPool>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        Arc::new(QueryPool::new(
            info.query_type,
            info.query_count,
            info.pipeline_statistics,
        )?),
    )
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
    flags: Flags,
) -> VkResult<()> {
    let (range, out) = (
        first..first + count,
        guest::outputs(data.cast::<u8>(), size),
    );
    device.signals.wait_until(u64::MAX, || {
        !flags.contains(Flags::WAIT) || pool.are_available(&range)
    })?;
    let all = pool.results(&range, stride, flags, |offset, bytes| {
        if let Some(out) = out.get_mut(offset as usize..offset as usize + bytes.len()) {
            out.write_copy_of_slice(bytes);
        }
    });
    if all {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
}

pub fn cmd_reset(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, first: u32, count: u32) {
    let pool = pool.clone();
    buffer.run(move |_| pool.reset(&(first..first + count)));
}

pub fn cmd_begin(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    index: u32,
    flags: vk::QueryControlFlags,
) {
    cmd_begin_indexed(buffer, pool, index, flags, 0);
}

/// Every occlusion query is precise.
pub fn cmd_begin_indexed(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    index: u32,
    _: vk::QueryControlFlags,
    stream: u32,
) {
    buffer.push(Command::BeginQuery(QuerySlot {
        pool: pool.clone(),
        index,
        stream,
    }));
}

pub fn cmd_end(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, index: u32) {
    cmd_end_indexed(buffer, pool, index, 0);
}

pub fn cmd_end_indexed(buffer: &mut CommandBuffer, pool: &Arc<QueryPool>, index: u32, stream: u32) {
    buffer.push(Command::EndQuery(QuerySlot {
        pool: pool.clone(),
        index,
        stream,
    }));
}

/// The time is taken once all earlier commands have finished, whatever the stage.
pub fn cmd_timestamp<Stage>(
    buffer: &mut CommandBuffer,
    _: Stage,
    pool: &Arc<QueryPool>,
    index: u32,
) {
    let mask = buffer.rules.timestamp_mask();
    buffer.push(Command::Timestamp {
        slot: QuerySlot {
            pool: pool.clone(),
            index,
            stream: 0,
        },
        mask,
    });
}

pub fn cmd_copy_results(
    buffer: &mut CommandBuffer,
    pool: &Arc<QueryPool>,
    first: u32,
    count: u32,
    destination: &Buffer,
    offset: u64,
    stride: u64,
    flags: Flags,
) {
    let (pool, range, out) = (pool.clone(), first..first + count, destination.from(offset));
    buffer.run(move |signals| {
        signals.stall(|| !flags.contains(Flags::WAIT) || pool.are_available(&range));
        pool.results(&range, stride, flags, |offset, bytes| {
            out.part(offset, vk::WHOLE_SIZE).write(bytes)
        });
    });
}

/// The device's clock is the host's monotonic one.
pub fn time_domains(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::TimeDomainKHR,
) -> VkResult<()> {
    guest::enumerate(
        count,
        out,
        [
            vk::TimeDomainKHR::DEVICE,
            vk::TimeDomainKHR::CLOCK_MONOTONIC,
        ],
    )
}

pub fn calibrated_timestamps(
    _: &Device,
    count: u32,
    _: *const vk::CalibratedTimestampInfoKHR,
    out: *mut u64,
    deviation: Out<u64>,
) -> VkResult<()> {
    guest::outputs(out, count).fill(MaybeUninit::new(os::monotonic_nanoseconds()));
    deviation.write(1);
    Ok(())
}
