//! Finds commands by name, as the specification's tables for `vkGet*ProcAddr` prescribe.
//!
//! One command has several names: `vkTrimCommandPool` in the core, and `vkTrimCommandPoolKHR` in
//! its extension. So commands are kept by their name without a vendor suffix, and the suffix says
//! what must be enabled.

use std::ffi::c_char;
use std::sync::LazyLock;

use ash::vk;
use rustc_hash::FxHashMap;

use super::table::{self, Command, Level};
use crate::abi::boundary::adapter::{entry_point, erase};
use crate::abi::boundary::{guest, handle};
use crate::objects::capabilities::exposure;
use crate::objects::capabilities::features::API_VERSION;
use crate::objects::device::{Device, Instance};

const VENDOR_SUFFIXES: [&str; 3] = ["KHR", "EXT", "AMD"];

/// By their names without a vendor suffix.
static COMMANDS: LazyLock<FxHashMap<&str, Command>> = LazyLock::new(|| {
    let mut commands = FxHashMap::default();
    for command in table::all().into_iter().chain([get_device_proc_addr()]) {
        let (stem, _) = split_vendor(command.name);
        commands.insert(stem, command);
    }
    commands
});

/// The one command that cannot be in the table, since it searches the table.
fn get_device_proc_addr() -> Command {
    const NAME: &str = "vkGetDeviceProcAddr";
    let function = entry_point!(
        NAME,
        vk::QueueFlags::empty(),
        vk::PFN_vkGetDeviceProcAddr,
        device_command
    );
    Command {
        name: NAME,
        level: Level::Device,
        core_version: Some(0),
        extensions: &[],
        function: erase(function),
    }
}

/// A name's stem, and its vendor suffix if it has one.
fn split_vendor(name: &str) -> (&str, Option<&'static str>) {
    for vendor in VENDOR_SUFFIXES {
        if let Some(stem) = name.strip_suffix(vendor) {
            return (stem, Some(vendor));
        }
    }
    (name, None)
}

/// The command, if this version or one of the enabled extensions gives it that name.
fn find(
    name: &str,
    api_version: u32,
    is_enabled: impl Fn(&str) -> bool,
) -> Option<&'static Command> {
    let (stem, vendor) = split_vendor(name);
    let command = COMMANDS.get(stem)?;
    let mut enabled_extensions = command.extensions.iter().filter(|name| is_enabled(name));
    let is_available = if stem.ends_with("NV") {
        // Extensions of other vendors carry these under their own names.
        vendor.is_none() && enabled_extensions.next().is_some()
    } else if let Some(vendor) = vendor {
        enabled_extensions.any(|name| name["VK_".len()..].starts_with(vendor))
    } else {
        let minor_version = vk::api_version_minor(api_version);
        command
            .core_version
            .is_some_and(|minor| minor <= minor_version)
    };
    (is_available && exposure::get().allows_command(name)).then_some(command)
}

/// An instance finds the commands of every device extension, whichever its devices will enable.
fn find_for_instance(instance: Option<&Instance>, name: &str) -> Option<&'static Command> {
    let instance_extensions: &[&str] = match instance {
        Some(instance) => &handle::get(instance.physical_device).instance_extensions,
        None => &[],
    };
    find(name, API_VERSION, |extension| {
        instance_extensions.contains(&extension)
            || exposure::get()
                .device_extensions()
                .any(|known| known.name() == extension)
    })
}

/// Global commands are found only without an instance, and all others only with one.
pub fn instance_command(instance: Option<&Instance>, name: &str) -> vk::PFN_vkVoidFunction {
    let command = find_for_instance(instance, name)?;
    let is_available = match command.level {
        Level::Global => instance.is_none(),
        _ => instance.is_some(),
    };
    is_available.then_some(command.function)
}

pub fn physical_device_command(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let command = find_for_instance(instance, guest::string(name))?;
    (command.level == Level::PhysicalDevice).then_some(command.function)
}

fn device_command(device: Option<&Device>, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let device = device?;
    let is_enabled = |extension: &str| device.has_enabled(extension);
    let command = find(guest::string(name), device.physical.api_version, is_enabled)?;
    (command.level == Level::Device).then_some(command.function)
}
