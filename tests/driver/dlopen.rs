//! The library with no loader: its exports, name look-up and the two-call rule.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::ptr::{null, null_mut};

use ash::vk;
use libloading::Library;
use scoria_client::{Gpu, Instance, Result};

use crate::harness::{RGBA8, expect, shade, transform};
use crate::support;

type Lookup = unsafe extern "system" fn(vk::Instance, *const c_char) -> vk::PFN_vkVoidFunction;

fn library() -> Result<Library> {
    Ok(unsafe { Library::new(support::library()?) }?)
}

fn entry() -> Result<ash::Entry> {
    Ok(unsafe { ash::Entry::load_from(support::library()?) }?)
}

#[test]
fn it_renders_and_computes() -> Result {
    let gpu = Gpu::new(entry()?)?;
    let source = "layout(binding = 0) buffer Data { uint data[]; }; void main() { data[gl_WorkGroupID.x] *= 3; }";
    assert_eq!(transform(&gpu, 2, &[5_u32, 6, 7], source)?, [15, 18, 7]);
    let target = gpu.target(RGBA8, [20, 20])?;
    shade(
        &gpu,
        target,
        &[],
        "void main() { color = floor(gl_FragCoord) / 255; }",
    )?;
    expect(&gpu, target, |x, y| [x as u8, y as u8, 0, 1])
}

#[test]
fn there_are_no_layers() -> Result {
    let error = Instance::new(entry()?, &[c"VK_LAYER_KHRONOS_validation"], &[])
        .err()
        .ok_or("it was accepted")?;
    assert_eq!(error.to_string(), "no instance: ERROR_LAYER_NOT_PRESENT");
    Ok(())
}

#[test]
fn the_loader_interface_is_negotiated_up_to_seven() -> Result {
    let library = library()?;
    let name = b"vk_icdNegotiateLoaderICDInterfaceVersion";
    let negotiate =
        unsafe { library.get::<unsafe extern "system" fn(*mut u32) -> vk::Result>(name) }?;
    for (mut version, agreed) in [(5, 5), (7, 7), (99, 7)] {
        assert_eq!(
            (unsafe { negotiate(&mut version) }, version),
            (vk::Result::SUCCESS, agreed)
        );
    }
    Ok(())
}

#[test]
fn the_exported_queries_work() -> Result {
    let library = library()?;
    let instance = Instance::new(entry()?, &[], &[])?;
    let mut count = 1;
    let mut device = vk::PhysicalDevice::null();
    let mut properties = vk::PhysicalDeviceProperties::default();
    unsafe {
        let enumerate =
            library.get::<vk::PFN_vkEnumeratePhysicalDevices>(b"vkEnumeratePhysicalDevices")?;
        enumerate(instance.raw.handle(), &mut count, &mut device).result()?;
        library.get::<vk::PFN_vkGetPhysicalDeviceProperties>(b"vkGetPhysicalDeviceProperties")?(
            device,
            &mut properties,
        );
        let name = b"vkGetPhysicalDeviceQueueFamilyProperties";
        library.get::<vk::PFN_vkGetPhysicalDeviceQueueFamilyProperties>(name)?(
            device,
            &mut count,
            null_mut(),
        );
    }
    assert_eq!((properties.vendor_id, count), (0x10000, 3));
    Ok(())
}

#[test]
fn names_are_found_as_the_specifications_tables_say() -> Result {
    let library = library()?;
    let gpu = Gpu::new(entry()?)?;
    let instance = gpu.instance.raw.handle();
    let finds = |export: &[u8], instance, name: &CStr| unsafe {
        library.get::<Lookup>(export).expect("it is exported")(instance, name.as_ptr()).is_some()
    };
    // Whether each is found with no instance, with one, as a physical device's command, and with a device.
    for (name, expected) in [
        (c"vkCreateInstance", [true, false, false, false]),
        (c"vkEnumerateInstanceVersion", [true, false, false, false]),
        (c"vkGetInstanceProcAddr", [true, true, false, false]),
        (c"vkEnumeratePhysicalDevices", [false, true, false, false]),
        (c"vkGetPhysicalDeviceFeatures2", [false, true, true, false]),
        (c"vkCmdDraw", [false, true, false, true]),
        // The device has these extensions, but they are not enabled. Nor is the instance's.
        (c"vkCmdBeginRenderingKHR", [false, true, false, false]),
        (c"vkCmdSetViewportSwizzleNV", [false, true, false, false]),
        (c"vkCmdSetViewportSwizzleNVEXT", [false; 4]),
        (c"vkGetPhysicalDeviceFeatures2KHR", [false; 4]),
        (c"vkCmdDrawKHR", [false; 4]),
        (c"vkNoSuchCommand", [false; 4]),
        (c"", [false; 4]),
    ] {
        for export in [&b"vkGetInstanceProcAddr"[..], b"vk_icdGetInstanceProcAddr"] {
            let found = [
                finds(export, vk::Instance::null(), name),
                finds(export, instance, name),
                finds(b"vk_icdGetPhysicalDeviceProcAddr", instance, name),
                unsafe {
                    gpu.instance
                        .raw
                        .get_device_proc_addr(gpu.device.handle(), name.as_ptr())
                }
                .is_some(),
            ];
            assert_eq!(found, expected, "{name:?}");
        }
    }
    Ok(())
}

/// Calls an enumeration with every count from none to one too many. `short` is its result when the array is too small.
#[track_caller]
fn keeps_the_two_call_rule<T>(
    short: vk::Result,
    enumerate: impl Fn(&mut u32, *mut T) -> vk::Result,
) {
    const UNTOUCHED: u8 = 0xA5;
    let mut total = 0;
    assert_eq!(enumerate(&mut total, null_mut()), vk::Result::SUCCESS);
    assert!(total > 0);
    for room in 0..=total + 1 {
        let mut array = Box::<[T]>::new_uninit_slice(total as usize + 2);
        let mut count = room;
        let written = room.min(total);
        unsafe { array.as_mut_ptr().write_bytes(UNTOUCHED, array.len()) };
        let result = enumerate(&mut count, array.as_mut_ptr().cast());
        assert_eq!(
            (result, count),
            (
                if room < total {
                    short
                } else {
                    vk::Result::SUCCESS
                },
                written
            )
        );
        let touched = |slot: &MaybeUninit<T>| unsafe { slot.as_ptr().cast::<[u8; 4]>().read() } != [UNTOUCHED; 4];
        assert!(
            array
                .iter()
                .map(touched)
                .eq((0..total + 2).map(|index| index < written))
        );
    }
}

#[test]
fn enumerations_keep_the_two_call_rule() -> Result {
    let instance = Instance::new(entry()?, &[], &[])?;
    let device = instance.physical_devices()?[0];
    let functions = instance.raw.fp_v1_0();
    let short = vk::Result::INCOMPLETE;
    keeps_the_two_call_rule(short, |count, array| unsafe {
        (instance
            .entry
            .fp_v1_0()
            .enumerate_instance_extension_properties)(null(), count, array)
    });
    keeps_the_two_call_rule(short, |count, array| unsafe {
        (functions.enumerate_physical_devices)(instance.raw.handle(), count, array)
    });
    keeps_the_two_call_rule(short, |count, array| unsafe {
        (functions.enumerate_device_extension_properties)(device, null(), count, array)
    });
    keeps_the_two_call_rule(vk::Result::SUCCESS, |count, array| unsafe {
        (functions.get_physical_device_queue_family_properties)(device, count, array);
        vk::Result::SUCCESS
    });
    Ok(())
}
