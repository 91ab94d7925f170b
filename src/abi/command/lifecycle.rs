//! Command pools, and the life cycle of a command buffer.

use ash::prelude::VkResult;
use ash::vk;

use super::state;
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::command::{Command, CommandBuffer, CommandPool, ResetMode};
use crate::objects::device::Device;

pub fn create_pool(
    device: &Device,
    info: &vk::CommandPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::CommandPool>,
) -> VkResult<()> {
    let pool = device.new_command_pool(info.queue_family_index);
    handle::create(callbacks, out, pool)
}

pub fn destroy_pool(_: &Device, pool: vk::CommandPool, _: Callbacks) {
    if let Some(pool) = handle::try_get(pool) {
        handle::free_all(pool.buffers.iter().copied());
    }
    handle::free(pool);
}

pub fn reset_pool(
    _: &Device,
    pool: &CommandPool,
    flags: vk::CommandPoolResetFlags,
) -> VkResult<()> {
    let mode = if flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES) {
        ResetMode::ReleaseMemory
    } else {
        ResetMode::KeepMemory
    };
    for &buffer in &pool.buffers {
        handle::get_mut(buffer).reset(mode);
    }
    Ok(())
}

/// All memory belongs to command buffers, so only the pool's list of them can shrink.
pub fn trim_pool(_: &Device, pool: &mut CommandPool, _: vk::CommandPoolTrimFlags) {
    pool.buffers.shrink_to_fit();
}

pub fn allocate(
    _: &Device,
    info: &vk::CommandBufferAllocateInfo,
    out: *mut vk::CommandBuffer,
) -> VkResult<()> {
    let allocator = handle::allocator_of(info.command_pool);
    let pool = handle::get_mut(info.command_pool);
    let out = guest::outputs(out, info.command_buffer_count);
    let buffers =
        handle::allocate_all(out, allocator, |_| Ok(CommandBuffer::new(pool, info.level)))?;
    pool.buffers.extend(buffers);
    Ok(())
}

pub fn free(_: &Device, pool: &mut CommandPool, count: u32, buffers: *const vk::CommandBuffer) {
    for &buffer in guest::slice(buffers, count) {
        if pool.buffers.remove(&buffer) {
            handle::free(buffer);
        }
    }
}

/// Draws know nothing of attachments or queries until they run, so a secondary buffer inherits only
/// the locations of its outputs.
pub fn begin(buffer: &mut CommandBuffer, info: &vk::CommandBufferBeginInfo) -> VkResult<()> {
    buffer.reset(ResetMode::KeepMemory);
    let continues_pass = info
        .flags
        .contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
    if buffer.is_secondary
        && continues_pass
        && let Some(inheritance) = guest::optional(info.p_inheritance_info)
        && let Some(locations) = guest::chained(inheritance.p_next)
    {
        state::attachment_locations(buffer, locations);
    }
    Ok(())
}

pub fn reset(buffer: &mut CommandBuffer, flags: vk::CommandBufferResetFlags) -> VkResult<()> {
    let mode = if flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES) {
        ResetMode::ReleaseMemory
    } else {
        ResetMode::KeepMemory
    };
    buffer.reset(mode);
    Ok(())
}

pub fn execute(buffer: &mut CommandBuffer, count: u32, secondaries: *const vk::CommandBuffer) {
    for &secondary in guest::slice(secondaries, count) {
        if let Some(recording) = handle::get(secondary).finished() {
            buffer.push(Command::Execute(recording));
        }
    }
}
