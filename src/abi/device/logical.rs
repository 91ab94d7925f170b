//! Logical devices, their queues, their clock, and private data.

use std::mem::MaybeUninit;

use ash::prelude::VkResult;
use ash::vk::{self, PeerMemoryFeatureFlags as Peer};

use super::{extensions, features};
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::messages::report;
use crate::objects::capabilities::exposure;
use crate::objects::command::Queue;
use crate::objects::device::{Device, DeviceQueue, PhysicalDevice, PrivateDataSlot};
use crate::os;

pub fn create(
    physical: &PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Device>,
) -> VkResult<()> {
    let names = guest::slice(
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    let extensions = extensions::enable(names, exposure::get().device_extensions())?;
    features::check(physical, info)?;

    let device = handle::allocate(callbacks, Device::new(physical, extensions))?;
    for queues in guest::slice(info.p_queue_create_infos, info.queue_create_info_count) {
        if let Err(code) = add_queues(handle::get_mut(device), queues, callbacks) {
            destroy(device, callbacks);
            return Err(code);
        }
    }
    Device::tell_watchers();
    out.write(device);
    Ok(())
}

fn add_queues(
    device: &mut Device,
    info: &vk::DeviceQueueCreateInfo,
    callbacks: Callbacks,
) -> VkResult<()> {
    let family_index = info.queue_family_index;
    let count = info.queue_count;
    if !device.physical.has_queues(family_index, count) {
        report!(
            Error,
            "queue family {family_index} does not have {count} queues"
        );
        return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
    }
    for index in 0..count {
        let handle = handle::allocate(callbacks, Queue::new(device.sync.clone()))?;
        device.queues.push(DeviceQueue {
            family_index,
            index,
            handle,
        });
    }
    Ok(())
}

pub fn destroy(device: vk::Device, _: Callbacks) {
    if let Some(device) = handle::try_get(device) {
        // Freeing a queue joins its thread, which must not be left waiting.
        device.sync.lose_device();
        handle::free_all(device.queues.iter().map(|queue| queue.handle));
    }
    handle::free(device);
}

pub fn queue(device: &Device, family_index: u32, index: u32, out: Out<vk::Queue>) {
    out.write(device.queue(family_index, index));
}

/// No queue can be created with flags.
pub fn queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: Out<vk::Queue>) {
    if info.flags.is_empty() {
        out.write(device.queue(info.queue_family_index, info.queue_index));
    } else {
        out.write(vk::Queue::null());
    }
}

pub fn wait_idle(device: &Device) -> VkResult<()> {
    for queue in &device.queues {
        handle::get(queue.handle).wait_idle()?;
    }
    Ok(())
}

pub fn peer_memory_features(
    _: &Device,
    _heap: u32,
    _local_device: u32,
    _remote_device: u32,
    out: Out<Peer>,
) {
    out.write(Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST);
}

/// Every time domain is the same clock, so one reading serves all.
pub fn calibrated_timestamps(
    _: &Device,
    count: u32,
    _: *const vk::CalibratedTimestampInfoKHR,
    out: *mut u64,
    max_deviation: Out<u64>,
) -> VkResult<()> {
    let now = os::monotonic_nanoseconds();
    guest::outputs(out, count).fill(MaybeUninit::new(now));
    max_deviation.write(1);
    Ok(())
}

pub fn create_private_slot(
    _: &Device,
    _: &vk::PrivateDataSlotCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::PrivateDataSlot>,
) -> VkResult<()> {
    handle::create(callbacks, out, PrivateDataSlot::unique())
}

pub fn set_private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &PrivateDataSlot,
    value: u64,
) -> VkResult<()> {
    handle::private_data(object).set(*slot, value);
    Ok(())
}

pub fn private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &PrivateDataSlot,
    out: Out<u64>,
) {
    out.write(handle::private_data(object).get(*slot));
}
