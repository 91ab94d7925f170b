//! Listing and enabling extensions. The driver has no layers.

use std::ffi::c_char;

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::guest;
use crate::messages::report;
use crate::objects::capabilities::exposure;
use crate::objects::capabilities::features::Extension;
use crate::objects::device::PhysicalDevice;

/// The driver's own names for the extensions that the application asks for.
pub(super) fn enable(
    requested: &[*const c_char],
    supported: impl Iterator<Item = &'static Extension> + Clone,
) -> VkResult<Vec<&'static str>> {
    let mut enabled = Vec::new();
    for &name in requested {
        let name = guest::string(name);
        let Some(extension) = supported.clone().find(|extension| extension.name() == name) else {
            report!(Info, "the extension {name} is not supported");
            return Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT);
        };
        enabled.push(extension.name());
    }
    Ok(enabled)
}

pub fn of_instance(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> VkResult<()> {
    list(layer, count, out, exposure::get().instance_extensions())
}

pub fn of_device(
    _: &PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> VkResult<()> {
    list(layer, count, out, exposure::get().device_extensions())
}

fn list(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
    extensions: impl Iterator<Item = &'static Extension>,
) -> VkResult<()> {
    if !guest::string(layer).is_empty() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let properties = extensions.map(|extension| vk::ExtensionProperties {
        extension_name: guest::char_array(extension.name()),
        spec_version: extension.revision,
    });
    guest::enumerate(count, out, properties)
}

pub fn instance_layers(count: &mut u32, out: *mut vk::LayerProperties) -> VkResult<()> {
    guest::enumerate(count, out, [])
}

pub fn device_layers(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::LayerProperties,
) -> VkResult<()> {
    guest::enumerate(count, out, [])
}
