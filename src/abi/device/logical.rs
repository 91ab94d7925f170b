//! Logical devices, their queues, and private data.

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::device::instance;
use crate::messages::report;
use crate::objects::Device;
use crate::objects::PhysicalDevice;
use crate::objects::PrivateDataSlot;
use crate::objects::Queue;
use crate::objects::capabilities::features;

fn check_features(physical: &PhysicalDevice, info: &vk::DeviceCreateInfo) -> VkResult<()> {
    let features = guest::optional(info.p_enabled_features)
        .copied()
        .unwrap_or_default();
    let chain = vk::PhysicalDeviceFeatures2 {
        p_next: info.p_next.cast_mut(),
        features,
        ..Default::default()
    };
    let mut members = instance::feature_members((&raw const chain).cast());
    match members.find(|&(feature, member)| {
        !physical.supports(feature) && guest::optional(member) != Some(&vk::FALSE)
    }) {
        Some((feature, _)) => {
            report!(Info, "the feature {} is not supported", feature.name());
            Err(vk::Result::ERROR_FEATURE_NOT_PRESENT)
        }
        None => Ok(()),
    }
}

fn add_queues(
    device: &mut Device,
    info: &vk::DeviceCreateInfo,
    callbacks: Callbacks,
) -> VkResult<()> {
    for request in guest::slice(info.p_queue_create_infos, info.queue_create_info_count) {
        let family = request.queue_family_index;
        if device
            .physical
            .families
            .get(family as usize)
            .is_none_or(|known| known.queue_count < request.queue_count)
        {
            report!(
                Error,
                "queue family {family} does not have {} queues",
                request.queue_count
            );
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        }
        for index in 0..request.queue_count {
            device.queues.push((
                (family, index),
                handle::allocate(callbacks, Queue::new(device.signals.clone()))?,
            ));
        }
    }
    Ok(())
}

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
    let extensions = instance::choose_extensions(names, features::device_extensions())?;
    check_features(physical, info)?;
    let device = handle::allocate(callbacks, Device::new(physical, extensions))?;
    add_queues(handle::get_mut(device), info, callbacks)
        .inspect_err(|_| destroy(device, callbacks))?;
    out.write(device);
    Ok(())
}

pub fn destroy(device: vk::Device, _: Callbacks) {
    if let Some(device) = handle::try_get(device) {
        device.signals.abandon();
        device
            .queues
            .iter()
            .for_each(|&(_, queue)| handle::free(queue));
    }
    handle::free(device);
}

pub fn queue(device: &Device, family: u32, index: u32, out: Out<vk::Queue>) {
    out.write(
        device
            .queues
            .iter()
            .find(|(place, _)| *place == (family, index))
            .map_or(vk::Queue::null(), |entry| entry.1),
    );
}

pub fn queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: Out<vk::Queue>) {
    if info.flags.is_empty() {
        queue(device, info.queue_family_index, info.queue_index, out);
    } else {
        out.write(vk::Queue::null());
    }
}

pub fn wait_idle(device: &Device) -> VkResult<()> {
    device
        .queues
        .iter()
        .try_for_each(|&(_, queue)| handle::get(queue).wait_idle())
}

pub fn peer_memory_features(
    _: &Device,
    _heap: u32,
    _local: u32,
    _remote: u32,
    out: Out<vk::PeerMemoryFeatureFlags>,
) {
    use vk::PeerMemoryFeatureFlags as Peer;
    out.write(Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST);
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
    data: u64,
) -> VkResult<()> {
    let mut values = handle::private_data(object).lock();
    values.retain(|&(identity, _)| identity != slot.identity);
    values.push((slot.identity, data));
    Ok(())
}

pub fn private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &PrivateDataSlot,
    out: Out<u64>,
) {
    let values = handle::private_data(object).lock();
    out.write(
        values
            .iter()
            .find(|&&(identity, _)| identity == slot.identity)
            .map_or(0, |&(_, data)| data),
    );
}
