//! Command pools, and the life of a command buffer.

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::command::state as cmd_state;
use crate::objects::CommandBuffer;
use crate::objects::CommandPool;
use crate::objects::Device;
use crate::objects::command::family::FamilyRules;
use crate::objects::command::recording::Command;

pub fn create_pool(
    device: &Device,
    info: &vk::CommandPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::CommandPool>,
) -> VkResult<()> {
    let index = info.queue_family_index;
    let rules = FamilyRules::new(
        index,
        device.physical.families[index as usize],
        device.physical.strict,
    );
    let unrestricted_depth = device
        .extensions
        .contains(&"VK_EXT_depth_range_unrestricted");
    handle::create(
        callbacks,
        out,
        CommandPool {
            rules,
            unrestricted_depth,
            buffers: Default::default(),
        },
    )
}

pub fn destroy_pool(_: &Device, pool: vk::CommandPool, _: Callbacks) {
    handle::try_get(pool)
        .iter()
        .flat_map(|pool| &pool.buffers)
        .copied()
        .for_each(handle::free);
    handle::free(pool);
}

pub fn reset_pool(
    _: &Device,
    pool: &CommandPool,
    flags: vk::CommandPoolResetFlags,
) -> VkResult<()> {
    let release = flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES);
    pool.buffers
        .iter()
        .for_each(|&buffer| handle::get_mut(buffer).reset(release));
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
    let (allocator, pool) = (
        handle::allocator_of(info.command_pool),
        handle::get_mut(info.command_pool),
    );
    let out = guest::outputs(out, info.command_buffer_count);
    let buffers =
        handle::allocate_all(out, allocator, |_| Ok(CommandBuffer::new(pool, info.level)))?;
    pool.buffers.extend(buffers);
    Ok(())
}

pub fn free(_: &Device, pool: &mut CommandPool, count: u32, buffers: *const vk::CommandBuffer) {
    guest::slice(buffers, count)
        .iter()
        .filter_map(|buffer| pool.buffers.take(buffer))
        .for_each(handle::free);
}

/// Draws know nothing of attachments or queries until they run, so a secondary buffer inherits only the
/// locations of its outputs.
pub fn begin(buffer: &mut CommandBuffer, info: &vk::CommandBufferBeginInfo) -> VkResult<()> {
    buffer.reset(false);
    if buffer.is_secondary
        && info
            .flags
            .contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE)
        && let Some(locations) =
            guest::optional(info.p_inheritance_info).and_then(|info| guest::chained(info.p_next))
    {
        cmd_state::attachment_locations(buffer, locations);
    }
    Ok(())
}

pub fn reset(buffer: &mut CommandBuffer, flags: vk::CommandBufferResetFlags) -> VkResult<()> {
    buffer.reset(flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES));
    Ok(())
}

pub fn execute(buffer: &mut CommandBuffer, count: u32, secondaries: *const vk::CommandBuffer) {
    let recordings = guest::slice(secondaries, count)
        .iter()
        .filter_map(|&secondary| handle::get(secondary).finished());
    recordings.for_each(|recording| buffer.push(Command::Execute(recording)));
}
