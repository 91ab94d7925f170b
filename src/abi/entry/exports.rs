//! The symbols that the library exports, for the loader and for a plain `dlopen`.

use std::ffi::c_char;

use ash::vk;

use crate::abi::device::instance;
use crate::abi::entry::lookup::{self, entry_point};

/// The newest version of the loader's interface that the driver knows.
const LOADER_INTERFACE: u32 = 7;

/// Scoria's entry points, for use inside this process with no Vulkan loader.
pub fn entry() -> ash::Entry {
    // SAFETY: the function behaves as `vkGetInstanceProcAddr` must, and is never unloaded.
    unsafe {
        ash::Entry::from_static_fn(ash::StaticFn {
            get_instance_proc_addr: vk_icdGetInstanceProcAddr,
        })
    }
}

fn negotiate(version: &mut u32) -> ash::prelude::VkResult<()> {
    *version = LOADER_INTERFACE.min(*version);
    Ok(())
}

macro_rules! export {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $function:path;)*) => {
        $(
            #[unsafe(no_mangle)]
            unsafe extern "system" fn $name($($argument: $type),*) -> $result {
                let function = entry_point!(
                    stringify!($name), vk::QueueFlags::empty(), unsafe extern "system" fn($($type),*) -> $result, $function
                );
                // SAFETY: the caller answers for valid usage.
                unsafe { function($($argument),*) }
            }
        )*

        /// From version 7 of its interface, the loader may ask for the `vk_icd*` functions by name.
        pub(crate) fn find(name: &str) -> vk::PFN_vkVoidFunction {
            match name {
                $(stringify!($name) => Some(lookup::erase($name as unsafe extern "system" fn($($type),*) -> $result)),)*
                _ => None,
            }
        }
    };
}

export! {
    vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result = negotiate;
    vk_icdGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction
        = lookup::instance_command;
    vk_icdGetPhysicalDeviceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction
        = lookup::physical_device_command;
    vkGetInstanceProcAddr(instance: vk::Instance, name: *const c_char) -> vk::PFN_vkVoidFunction
        = lookup::instance_command;
    vkEnumeratePhysicalDevices(instance: vk::Instance, count: *mut u32, devices: *mut vk::PhysicalDevice) -> vk::Result
        = instance::physical_devices;
    vkGetPhysicalDeviceProperties(device: vk::PhysicalDevice, properties: *mut vk::PhysicalDeviceProperties) -> ()
        = crate::abi::device::properties::properties;
    vkGetPhysicalDeviceQueueFamilyProperties(
        device: vk::PhysicalDevice, count: *mut u32, families: *mut vk::QueueFamilyProperties
    ) -> () = instance::queue_families;
}
