//! Fences.

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::boundary::{file, guest};
use crate::objects::device::Device;
use crate::objects::sync::{Fence, Permanence, Sharing, SyncPoint};

pub fn create(
    _: &Device,
    info: &vk::FenceCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Fence>,
) -> VkResult<()> {
    let sharing = match guest::chained::<vk::ExportFenceCreateInfo>(info.p_next) {
        Some(export) if !export.handle_types.is_empty() => Sharing::Exportable,
        _ => Sharing::Private,
    };
    handle::create(callbacks, out, Fence::new(info.flags, sharing)?)
}

pub fn import(_: &Device, info: &vk::ImportFenceFdInfoKHR) -> VkResult<()> {
    let permanence = if info.flags.contains(vk::FenceImportFlags::TEMPORARY) {
        Permanence::Temporary
    } else {
        Permanence::Permanent
    };
    let payload = &handle::get(info.fence).payload;
    file::import(info.fd, |file| payload.import(file, permanence))
}

pub fn export(_: &Device, info: &vk::FenceGetFdInfoKHR, out: Out<i32>) -> VkResult<()> {
    let counter = handle::get(info.fence).payload.current();
    file::export(counter.file(), out)
}

pub fn reset(_: &Device, count: u32, fences: *const vk::Fence) -> VkResult<()> {
    for &fence in guest::slice(fences, count) {
        handle::get(fence).reset();
    }
    Ok(())
}

pub fn status(device: &Device, fence: &Fence) -> VkResult<()> {
    device.sync.check_lost()?;
    if fence.point().is_reached() {
        Ok(())
    } else {
        Err(vk::Result::NOT_READY)
    }
}

pub fn wait(
    device: &Device,
    count: u32,
    fences: *const vk::Fence,
    wait_all: bool,
    timeout: u64,
) -> VkResult<()> {
    let points: Vec<SyncPoint> = guest::slice(fences, count)
        .iter()
        .map(|&fence| handle::get(fence).point())
        .collect();
    if wait_all {
        device.sync.wait_for_all(&points, timeout)
    } else {
        device.sync.wait_for_any(&points, timeout)
    }
}
