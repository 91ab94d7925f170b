//! Buffers and buffer views.

use ash::prelude::VkResult;
use ash::vk;

use super::memory::{report_bound, report_requirements};
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::Device;
use crate::objects::memory::{BindingMode, DeviceMemory};
use crate::objects::resource::{Buffer, BufferView};

pub fn create(
    _: &Device,
    info: &vk::BufferCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Buffer>,
) -> VkResult<()> {
    let buffer = Buffer::new(info.size, BindingMode::of_buffer(info.flags))?;
    handle::create(callbacks, out, buffer)
}

pub fn requirements(_: &Device, buffer: &Buffer, out: Out<vk::MemoryRequirements>) {
    out.write(buffer.requirements());
}

pub fn requirements2(
    _: &Device,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(out, handle::get(info.buffer).requirements());
}

/// Those of a buffer that has not been created.
pub fn requirements_from_info(
    _: &Device,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let requirements = guest::optional(info.p_create_info)
        .map(|buffer| BindingMode::of_buffer(buffer.flags).requirements(buffer.size));
    report_requirements(out, requirements.unwrap_or_default());
}

pub fn bind(_: &Device, buffer: &Buffer, memory: &DeviceMemory, offset: u64) -> VkResult<()> {
    buffer.backing.bind(memory.address + offset);
    Ok(())
}

pub fn bind2(device: &Device, count: u32, infos: *const vk::BindBufferMemoryInfo) -> VkResult<()> {
    for info in guest::slice(infos, count) {
        let buffer = handle::get(info.buffer);
        bind(device, buffer, handle::get(info.memory), info.memory_offset)?;
        report_bound(info.p_next);
    }
    Ok(())
}

pub fn device_address(_: &Device, info: &vk::BufferDeviceAddressInfo) -> u64 {
    handle::get(info.buffer).backing.address()
}

pub fn create_view(
    _: &Device,
    info: &vk::BufferViewCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::BufferView>,
) -> VkResult<()> {
    let range = handle::get(info.buffer).range(info.offset, info.range);
    handle::create(callbacks, out, BufferView::new(range, info.format))
}
