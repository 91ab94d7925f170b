//! Instances, and what a physical device enumerates: extensions, features, queue families and memory.

use std::ffi::{c_char, c_void};

use ash::prelude::VkResult;
use ash::vk;

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::messages::report;
use crate::objects::Instance;
use crate::objects::PhysicalDevice;
use crate::objects::capabilities::features::{self, API_VERSION, Extension, Feature};

pub const PRIORITIES: [vk::QueueGlobalPriorityKHR; 4] = [
    vk::QueueGlobalPriorityKHR::LOW,
    vk::QueueGlobalPriorityKHR::MEDIUM,
    vk::QueueGlobalPriorityKHR::HIGH,
    vk::QueueGlobalPriorityKHR::REALTIME,
];

/// The driver's own names for the extensions that the application asks for.
pub fn choose_extensions(
    names: &[*const c_char],
    known: impl Iterator<Item = &'static Extension> + Clone,
) -> VkResult<Vec<&'static str>> {
    let choose = |name| {
        known
            .clone()
            .map(Extension::name)
            .find(|&known| known == name)
            .ok_or_else(|| {
                report!(Info, "the extension {name} is not supported");
                vk::Result::ERROR_EXTENSION_NOT_PRESENT
            })
    };
    names
        .iter()
        .map(|&name| choose(guest::string(name)))
        .collect()
}

pub fn create(
    info: &vk::InstanceCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Instance>,
) -> VkResult<()> {
    let _listeners = crate::abi::device::debug::chained_listeners(info.p_next);
    // A loader keeps the layers to itself, so this is a program that opened the driver directly.
    if info.enabled_layer_count > 0 {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let names = guest::slice(
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    let extensions = choose_extensions(names, features::INSTANCE_EXTENSIONS.iter())?;
    let requested =
        guest::optional(info.p_application_info).map_or(0, |application| application.api_version);
    let physical = PhysicalDevice::new(
        requested.clamp(vk::API_VERSION_1_0, API_VERSION),
        extensions,
    )?;
    let physical_device = handle::allocate(callbacks, physical)?;
    handle::create(
        callbacks,
        out,
        Instance {
            physical_device,
            messengers: Default::default(),
        },
    )
    .inspect_err(|_| handle::free(physical_device))
}

pub fn destroy(instance: vk::Instance, _: Callbacks) {
    if let Some(instance) = handle::try_get(instance) {
        handle::free(instance.physical_device);
    }
    handle::free(instance);
}

pub fn version(out: Out<u32>) -> VkResult<()> {
    out.write(API_VERSION);
    Ok(())
}

pub fn layers(count: &mut u32, out: *mut vk::LayerProperties) -> VkResult<()> {
    guest::enumerate(count, out, [])
}

pub fn device_layers(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::LayerProperties,
) -> VkResult<()> {
    layers(count, out)
}

fn list_extensions(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
    extensions: impl Iterator<Item = &'static Extension>,
) -> VkResult<()> {
    if !guest::string(layer).is_empty() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let describe = |extension: &Extension| vk::ExtensionProperties {
        extension_name: guest::text(extension.name()),
        spec_version: extension.revision,
    };
    guest::enumerate(count, out, extensions.map(describe))
}

pub fn extensions(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> VkResult<()> {
    list_extensions(layer, count, out, features::INSTANCE_EXTENSIONS.iter())
}

pub fn device_extensions(
    _: &PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> VkResult<()> {
    list_extensions(layer, count, out, features::device_extensions())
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
    guest::enumerate_with(count, out, [instance.physical_device], |group, device| {
        group.physical_device_count = 1;
        group.physical_devices = [vk::PhysicalDevice::null(); vk::MAX_DEVICE_GROUP_SIZE];
        group.physical_devices[0] = device;
        group.subset_allocation = vk::FALSE;
    })
}

pub fn tools(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceToolProperties,
) -> VkResult<()> {
    guest::enumerate(count, out, [])
}

/// Every feature that a chain has a member for, with the member's address.
pub fn feature_members(
    chain: *const c_void,
) -> impl Iterator<Item = (&'static Feature, *mut vk::Bool32)> {
    guest::links(chain).flat_map(|(kind, link)| {
        features::all().filter_map(move |feature| {
            Some((
                feature,
                link.wrapping_byte_add(feature.offset_in(kind)?).cast(),
            ))
        })
    })
}

pub fn features(device: &PhysicalDevice, out: Out<vk::PhysicalDeviceFeatures>) {
    let mut all = vk::PhysicalDeviceFeatures2::default();
    features2(device, &raw mut all);
    out.write(all.features);
}

pub fn features2(device: &PhysicalDevice, chain: *mut vk::PhysicalDeviceFeatures2) {
    for (feature, member) in feature_members(chain.cast()) {
        guest::outputs(member, 1)[0].write(device.supports(feature).into());
    }
}

pub fn queue_families(
    device: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    let _ = guest::enumerate(count, out, device.families.iter().copied());
}

pub fn queue_families2(
    device: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2,
) {
    let _ = guest::enumerate_with(count, out, &device.families, |out, &family| {
        out.queue_family_properties = family;
        fill_chain! { out.p_next;
            QueueFamilyGlobalPriorityPropertiesKHR => {
                priority_count: PRIORITIES.len() as u32,
                priorities: std::array::from_fn(|index| PRIORITIES.get(index).copied().unwrap_or_default()),
            }
        }
    });
}

pub fn memory(device: &PhysicalDevice, out: Out<vk::PhysicalDeviceMemoryProperties>) {
    out.write(device.heap.properties());
}

pub fn memory2(device: &PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties2) {
    out.memory_properties = device.heap.properties();
    let first_heap = |bytes| std::array::from_fn(|heap| if heap == 0 { bytes } else { 0 });
    fill_chain! { out.p_next;
        PhysicalDeviceMemoryBudgetPropertiesEXT => {
            heap_budget: first_heap(device.heap.size),
            heap_usage: first_heap(device.heap.used()),
        }
    }
}
