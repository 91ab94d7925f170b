//! Which handles of memory, fences and semaphores can be imported and exported.

use ash::vk::{
    self, ExternalFenceFeatureFlags as FenceFeatures, ExternalMemoryFeatureFlags as MemoryFeatures,
    ExternalMemoryHandleTypeFlags as MemoryHandleType,
    ExternalSemaphoreFeatureFlags as SemaphoreFeatures,
};
use ash::{ext, khr};

use crate::objects::capabilities::exposure;
use crate::objects::device::PhysicalDevice;
use crate::objects::memory::BindingMode;

pub(super) fn memory_properties(
    handle_type: MemoryHandleType,
    mode: BindingMode,
) -> vk::ExternalMemoryProperties {
    let properties = vk::ExternalMemoryProperties {
        compatible_handle_types: handle_type,
        ..Default::default()
    };
    if mode == BindingMode::Sparse {
        return properties;
    }
    let exposure = exposure::get();
    match handle_type {
        MemoryHandleType::OPAQUE_FD if exposure.has(khr::external_memory_fd::NAME) => properties
            .external_memory_features(MemoryFeatures::IMPORTABLE | MemoryFeatures::EXPORTABLE)
            .export_from_imported_handle_types(handle_type),
        MemoryHandleType::HOST_ALLOCATION_EXT if exposure.has(ext::external_memory_host::NAME) => {
            properties.external_memory_features(MemoryFeatures::IMPORTABLE)
        }
        _ => properties,
    }
}

pub fn buffer(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    let mode = BindingMode::of_buffer(info.flags);
    out.external_memory_properties = memory_properties(info.handle_type, mode);
}

pub fn fence(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    let mut supported = vk::ExternalFenceHandleTypeFlags::empty();
    if exposure::get().has(khr::external_fence_fd::NAME) {
        supported = info.handle_type & vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
    }
    out.export_from_imported_handle_types = supported;
    out.compatible_handle_types = supported;
    out.external_fence_features = if supported.is_empty() {
        FenceFeatures::empty()
    } else {
        FenceFeatures::IMPORTABLE | FenceFeatures::EXPORTABLE
    };
}

pub fn semaphore(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    let mut supported = vk::ExternalSemaphoreHandleTypeFlags::empty();
    if exposure::get().has(khr::external_semaphore_fd::NAME) {
        supported = info.handle_type & vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    }
    out.export_from_imported_handle_types = supported;
    out.compatible_handle_types = supported;
    out.external_semaphore_features = if supported.is_empty() {
        SemaphoreFeatures::empty()
    } else {
        SemaphoreFeatures::IMPORTABLE | SemaphoreFeatures::EXPORTABLE
    };
}
