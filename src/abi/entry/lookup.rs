//! Finds commands by name, as the specification's tables for `vkGet*ProcAddr` prescribe.

use std::ffi::c_char;
use std::sync::LazyLock;

use ash::vk;
use rustc_hash::FxHashMap;

use crate::abi::boundary::guest;
use crate::abi::boundary::handle;
use crate::abi::entry::exports;
use crate::abi::entry::table as commands;
use crate::objects::Device;
use crate::objects::Instance;
use crate::objects::capabilities::features::{self, API_VERSION};

/// The kind of object that a command is dispatched on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

pub struct Command {
    pub name: &'static str,
    pub level: Level,
    /// The minor version of Vulkan that has it without a vendor suffix.
    pub core: Option<u32>,
    /// The extensions that have it, each with the suffix of its own vendor.
    pub extensions: &'static [&'static str],
    pub function: unsafe extern "system" fn(),
}

/// The C entry point for a Rust function, checked against the C function type.
macro_rules! entry_point {
    ($name:expr, $queues:expr, $type:ty, $function:expr) => {{
        struct This;
        impl $crate::abi::boundary::adapter::Described for This {
            const NAME: &'static str = $name;
            const QUEUES: ash::vk::QueueFlags = $queues;
        }
        let function = $crate::abi::boundary::adapter::Adapt::adapt::<This>($function);
        $crate::abi::entry::lookup::of_type(function, None::<$type>)
    }};
}
pub(crate) use entry_point;

pub fn of_type<F>(function: F, _: Option<F>) -> F {
    function
}

/// Forgets the signature of an entry point.
pub fn erase<F: Copy>(function: F) -> unsafe extern "system" fn() {
    const { assert!(size_of::<F>() == size_of::<usize>()) };
    // SAFETY: `F` is a function pointer, and the application casts it back before it calls.
    unsafe { std::mem::transmute_copy(&function) }
}

/// Splits a name before its vendor suffix.
fn split(name: &str) -> (&str, &str) {
    let suffix = ["KHR", "EXT", "AMD"]
        .into_iter()
        .find(|suffix| name.ends_with(suffix))
        .unwrap_or("");
    name.split_at(name.len() - suffix.len())
}

/// The command, if this version or one of the enabled extensions gives it that name.
fn find(name: &str, version: u32, enabled: impl Fn(&str) -> bool) -> Option<&'static Command> {
    static COMMANDS: LazyLock<FxHashMap<&str, Command>> = LazyLock::new(|| {
        commands::all()
            .into_iter()
            .map(|command| (split(command.name).0, command))
            .collect()
    });
    let (stem, vendor) = split(name);
    COMMANDS.get(stem).filter(|command| match vendor {
        // Extensions of other vendors carry these under their own names.
        _ if stem.ends_with("NV") => {
            vendor.is_empty() && command.extensions.iter().any(|name| enabled(name))
        }
        "" => command
            .core
            .is_some_and(|minor| minor <= vk::api_version_minor(version)),
        _ => command
            .extensions
            .iter()
            .any(|name| name["VK_".len()..].starts_with(vendor) && enabled(name)),
    })
}

fn find_in(instance: Option<&Instance>, name: &str) -> Option<&'static Command> {
    find(name, API_VERSION, |extension| {
        instance.is_some_and(|instance| {
            handle::get(instance.physical_device)
                .extensions
                .contains(&extension)
        }) || features::device_extensions().any(|known| known.name() == extension)
    })
}

pub fn instance_command(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let name = guest::string(name);
    if name.starts_with("vk_icd") || name == "vkGetInstanceProcAddr" {
        return exports::find(name);
    }
    let command = find_in(instance, name)?;
    ((command.level == Level::Global) == instance.is_none()).then_some(command.function)
}

pub fn physical_device_command(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let command = find_in(instance, guest::string(name))?;
    (command.level == Level::PhysicalDevice).then_some(command.function)
}

pub fn device_command(device: Option<&Device>, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let device = device?;
    let enabled = |name: &str| {
        device.extensions.contains(&name) || device.physical.extensions.contains(&name)
    };
    let command = find(guest::string(name), device.api_version, enabled)?;
    (command.level == Level::Device).then_some(command.function)
}
