//! Creating an instance, and finding its one physical device.

use ash::prelude::VkResult;
use ash::vk;

use super::{extensions, messenger};
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::capabilities::exposure;
use crate::objects::capabilities::features::API_VERSION;
use crate::objects::device::{Instance, PhysicalDevice};

pub fn version(out: Out<u32>) -> VkResult<()> {
    out.write(API_VERSION);
    Ok(())
}

pub fn create(
    info: &vk::InstanceCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Instance>,
) -> VkResult<()> {
    let _listeners = messenger::chained_listeners(info.p_next);
    // A loader keeps the layers to itself, so this is a program that opened the driver directly.
    if info.enabled_layer_count > 0 {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let names = guest::slice(
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    let extensions = extensions::enable(names, exposure::get().instance_extensions())?;
    let application = guest::optional(info.p_application_info);
    let api_version = application
        .map_or(0, |application| application.api_version)
        .clamp(vk::API_VERSION_1_0, API_VERSION);

    let physical = handle::allocate(callbacks, PhysicalDevice::new(api_version, extensions)?)?;
    let result = handle::create(callbacks, out, Instance::new(physical));
    if result.is_err() {
        handle::free(physical);
    }
    result
}

pub fn destroy(instance: vk::Instance, _: Callbacks) {
    if let Some(instance) = handle::try_get(instance) {
        handle::free(instance.physical_device);
    }
    handle::free(instance);
}

pub fn physical_devices(
    instance: &Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> VkResult<()> {
    guest::enumerate(count, out, [instance.physical_device])
}

pub fn groups(
    instance: &Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties,
) -> VkResult<()> {
    guest::enumerate_with(count, out, [instance.physical_device], |group, physical| {
        group.physical_device_count = 1;
        group.physical_devices.fill(vk::PhysicalDevice::null());
        group.physical_devices[0] = physical;
        group.subset_allocation = vk::FALSE;
    })
}
