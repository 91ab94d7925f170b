//! What a physical device enumerates: queue families, memory heaps, tools and clocks.

use ash::prelude::VkResult;
use ash::vk;

use super::exposed::fill_chain;
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::objects::device::PhysicalDevice;

const GLOBAL_PRIORITIES: [vk::QueueGlobalPriorityKHR; 4] = [
    vk::QueueGlobalPriorityKHR::LOW,
    vk::QueueGlobalPriorityKHR::MEDIUM,
    vk::QueueGlobalPriorityKHR::HIGH,
    vk::QueueGlobalPriorityKHR::REALTIME,
];

/// One of Vulkan's fixed arrays, which starts with `values` and is zero after them.
fn padded<T: Copy + Default, const N: usize>(values: &[T]) -> [T; N] {
    let mut array = [T::default(); N];
    array[..values.len()].copy_from_slice(values);
    array
}

pub fn queue_families(
    physical: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    // Neither form of the command can report `VK_INCOMPLETE`.
    let _ = guest::enumerate(count, out, physical.families.iter().copied());
}

pub fn queue_families2(
    physical: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2,
) {
    let _ = guest::enumerate_with(count, out, &physical.families, |out, &family| {
        out.queue_family_properties = family;
        fill_chain! { out.p_next;
            QueueFamilyGlobalPriorityPropertiesKHR => {
                priority_count: GLOBAL_PRIORITIES.len() as u32,
                priorities: padded(&GLOBAL_PRIORITIES),
            }
        }
    });
}

pub fn memory_properties(physical: &PhysicalDevice, out: Out<vk::PhysicalDeviceMemoryProperties>) {
    out.write(physical.heap.properties());
}

pub fn memory_properties2(
    physical: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties2,
) {
    out.memory_properties = physical.heap.properties();
    fill_chain! { out.p_next;
        PhysicalDeviceMemoryBudgetPropertiesEXT => {
            heap_budget: padded(&[physical.heap.budget()]),
            heap_usage: padded(&[physical.heap.used()]),
        }
    }
}

pub fn tools(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceToolProperties,
) -> VkResult<()> {
    guest::enumerate(count, out, [])
}

/// The device's clock is the host's monotonic one.
pub fn time_domains(
    _: &PhysicalDevice,
    count: &mut u32,
    out: *mut vk::TimeDomainKHR,
) -> VkResult<()> {
    let domains = [
        vk::TimeDomainKHR::DEVICE,
        vk::TimeDomainKHR::CLOCK_MONOTONIC,
    ];
    guest::enumerate(count, out, domains)
}
