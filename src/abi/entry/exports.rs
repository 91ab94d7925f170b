//! The symbols that the library exports, for the loader and for a plain `dlopen`.

use std::ffi::c_char;

use ash::prelude::VkResult;
use ash::vk;

use super::lookup;
use crate::abi::boundary::adapter::{entry_point, erase};
use crate::abi::boundary::guest;
use crate::abi::device::{instance, physical, properties};
use crate::objects::device::Instance;

/// The newest version of the loader's interface that the driver knows.
const LOADER_INTERFACE_VERSION: u32 = 7;

/// Scoria's entry points, for use inside this process with no Vulkan loader.
pub fn entry() -> ash::Entry {
    let functions = ash::StaticFn {
        get_instance_proc_addr: vk_icdGetInstanceProcAddr,
    };
    // SAFETY: the function behaves as `vkGetInstanceProcAddr` must, and is never unloaded.
    unsafe { ash::Entry::from_static_fn(functions) }
}

fn negotiate_interface_version(version: &mut u32) -> VkResult<()> {
    *version = LOADER_INTERFACE_VERSION.min(*version);
    Ok(())
}

fn get_instance_proc_addr(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let name = guest::string(name);
    // From version 7 of its interface, the loader may ask for the `vk_icd*` functions by name.
    if name.starts_with("vk_icd") || name == "vkGetInstanceProcAddr" {
        find_export(name)
    } else {
        lookup::instance_command(instance, name)
    }
}

/// Each row is the C signature of a symbol, and the Rust function behind it.
macro_rules! exports {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $function:path;)*) => {
        $(
            #[unsafe(no_mangle)]
            unsafe extern "system" fn $name($($argument: $type),*) -> $result {
                let function = entry_point!(
                    stringify!($name),
                    vk::QueueFlags::empty(),
                    unsafe extern "system" fn($($type),*) -> $result,
                    $function
                );
                // SAFETY: the caller answers for valid usage.
                unsafe { function($($argument),*) }
            }
        )*

        fn find_export(name: &str) -> vk::PFN_vkVoidFunction {
            match name {
                $(stringify!($name) => {
                    Some(erase($name as unsafe extern "system" fn($($type),*) -> $result))
                })*
                _ => None,
            }
        }
    };
}

exports! {
    vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result
        = negotiate_interface_version;

    vk_icdGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction
        = get_instance_proc_addr;

    vk_icdGetPhysicalDeviceProcAddr(
        instance: vk::Instance, name: *const c_char
    ) -> vk::PFN_vkVoidFunction = lookup::physical_device_command;

    vkGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction
        = get_instance_proc_addr;

    vkEnumeratePhysicalDevices(
        instance: vk::Instance, count: *mut u32, devices: *mut vk::PhysicalDevice
    ) -> vk::Result = instance::physical_devices;

    vkGetPhysicalDeviceProperties(
        device: vk::PhysicalDevice, properties: *mut vk::PhysicalDeviceProperties
    ) -> () = properties::get;

    vkGetPhysicalDeviceQueueFamilyProperties(
        device: vk::PhysicalDevice, count: *mut u32, families: *mut vk::QueueFamilyProperties
    ) -> () = physical::queue_families;
}
