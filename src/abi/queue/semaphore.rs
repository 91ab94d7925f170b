//! Binary and timeline semaphores.

use std::iter;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::boundary::{file, guest};
use crate::objects::device::Device;
use crate::objects::sync::{Permanence, Semaphore, Sharing, SyncPoint};

pub fn create(
    _: &Device,
    info: &vk::SemaphoreCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Semaphore>,
) -> VkResult<()> {
    let sharing = match guest::chained::<vk::ExportSemaphoreCreateInfo>(info.p_next) {
        Some(export) if !export.handle_types.is_empty() => Sharing::Exportable,
        _ => Sharing::Private,
    };
    let semaphore = match guest::chained::<vk::SemaphoreTypeCreateInfo>(info.p_next) {
        Some(type_info) if type_info.semaphore_type == vk::SemaphoreType::TIMELINE => {
            Semaphore::timeline(type_info.initial_value, sharing)?
        }
        _ => Semaphore::binary(sharing)?,
    };
    handle::create(callbacks, out, semaphore)
}

pub fn import(_: &Device, info: &vk::ImportSemaphoreFdInfoKHR) -> VkResult<()> {
    let permanence = if info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY) {
        Permanence::Temporary
    } else {
        Permanence::Permanent
    };
    let payload = &handle::get(info.semaphore).payload;
    file::import(info.fd, |file| payload.import(file, permanence))
}

pub fn export(_: &Device, info: &vk::SemaphoreGetFdInfoKHR, out: Out<i32>) -> VkResult<()> {
    let counter = handle::get(info.semaphore).payload.current();
    file::export(counter.file(), out)
}

pub fn value(device: &Device, semaphore: &Semaphore, out: Out<u64>) -> VkResult<()> {
    out.write(semaphore.payload.current().value());
    device.sync.check_lost()
}

pub fn signal(device: &Device, info: &vk::SemaphoreSignalInfo) -> VkResult<()> {
    let point = handle::get(info.semaphore).signal_point(info.value);
    device.sync.signal(&[point]);
    Ok(())
}

pub fn wait(device: &Device, info: &vk::SemaphoreWaitInfo, timeout: u64) -> VkResult<()> {
    let semaphores = guest::slice(info.p_semaphores, info.semaphore_count);
    let values = guest::slice(info.p_values, info.semaphore_count);
    let points = wait_points(semaphores, values);
    if info.flags.contains(vk::SemaphoreWaitFlags::ANY) {
        device.sync.wait_for_any(&points, timeout)
    } else {
        device.sync.wait_for_all(&points, timeout)
    }
}

pub fn wait_points(semaphores: &[vk::Semaphore], values: &[u64]) -> Vec<SyncPoint> {
    with_values(semaphores, values)
        .map(|(semaphore, value)| semaphore.wait_point(value))
        .collect()
}

pub(super) fn signal_points(semaphores: &[vk::Semaphore], values: &[u64]) -> Vec<SyncPoint> {
    with_values(semaphores, values)
        .map(|(semaphore, value)| semaphore.signal_point(value))
        .collect()
}

/// Binary semaphores need no values, so `values` may be short.
fn with_values<'a>(
    semaphores: &'a [vk::Semaphore],
    values: &'a [u64],
) -> impl Iterator<Item = (&'a Semaphore, u64)> {
    let semaphores = semaphores.iter().map(|&semaphore| handle::get(semaphore));
    semaphores.zip(values.iter().copied().chain(iter::repeat(0)))
}
