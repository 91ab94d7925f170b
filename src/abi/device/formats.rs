//! What the device can do with formats, images and external handles.

use ash::prelude::VkResult;
use ash::vk::{
    self, ExternalMemoryFeatureFlags as External, ExternalMemoryHandleTypeFlags as HandleType,
};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::objects::PhysicalDevice;
use crate::objects::capabilities::formats::{self as image_support, ImageRequest};

pub fn format(physical: &PhysicalDevice, format: vk::Format, out: Out<vk::FormatProperties>) {
    let mut all = vk::FormatProperties2::default();
    format2(physical, format, &mut all);
    out.write(all.format_properties);
}

pub fn format2(_: &PhysicalDevice, format: vk::Format, out: &mut vk::FormatProperties2) {
    let wide = image_support::format_features(format);
    // The older flags end at bit 30.
    let narrow = wide.map(|features| {
        vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & (u32::MAX >> 1))
    });
    let [
        linear_tiling_features,
        optimal_tiling_features,
        buffer_features,
    ] = narrow;
    out.format_properties = vk::FormatProperties {
        linear_tiling_features,
        optimal_tiling_features,
        buffer_features,
    };
    fill_chain! { out.p_next;
        FormatProperties3 => { linear_tiling_features: wide[0], optimal_tiling_features: wide[1], buffer_features: wide[2] }
    }
}

pub fn image_format(
    physical: &PhysicalDevice,
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: vk::ImageUsageFlags,
    flags: vk::ImageCreateFlags,
    out: Out<vk::ImageFormatProperties>,
) -> VkResult<()> {
    let info = vk::PhysicalDeviceImageFormatInfo2 {
        format,
        ty,
        tiling,
        usage,
        flags,
        ..Default::default()
    };
    let mut all = vk::ImageFormatProperties2::default();
    let result = image_format2(physical, &info, &mut all);
    out.write(all.image_format_properties);
    result
}

fn external_memory(handle_type: HandleType, sparse: bool) -> vk::ExternalMemoryProperties {
    let (external_memory_features, export_from_imported_handle_types) = match handle_type {
        HandleType::OPAQUE_FD if !sparse => {
            (External::IMPORTABLE | External::EXPORTABLE, handle_type)
        }
        HandleType::HOST_ALLOCATION_EXT if !sparse => (External::IMPORTABLE, HandleType::empty()),
        _ => Default::default(),
    };
    vk::ExternalMemoryProperties {
        external_memory_features,
        export_from_imported_handle_types,
        compatible_handle_types: handle_type,
    }
}

pub fn image_format2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> VkResult<()> {
    let &vk::PhysicalDeviceImageFormatInfo2 {
        format,
        ty,
        tiling,
        mut usage,
        flags,
        p_next,
        ..
    } = info;
    usage |= guest::chained::<vk::ImageStencilUsageCreateInfo>(p_next)
        .map_or(usage, |stencil| stencil.stencil_usage);
    let handle_type = guest::chained::<vk::PhysicalDeviceExternalImageFormatInfo>(p_next)
        .map_or(HandleType::empty(), |external| external.handle_type);
    let external = external_memory(
        handle_type,
        flags.contains(vk::ImageCreateFlags::SPARSE_BINDING),
    );
    let properties = ImageRequest {
        format,
        kind: ty,
        tiling,
        usage,
        flags,
    }
    .properties()
    .filter(|_| handle_type.is_empty() || !external.external_memory_features.is_empty());
    out.image_format_properties = properties.unwrap_or_default();
    if properties.is_none() {
        return Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
    }
    fill_chain! { out.p_next;
        ExternalImageFormatProperties => { external_memory_properties: external }
        SamplerYcbcrConversionImageFormatProperties => { combined_image_sampler_descriptor_count: 1 }
        HostImageCopyDevicePerformanceQueryEXT => { optimal_device_access: vk::TRUE, identical_memory_layout: vk::TRUE }
    }
    Ok(())
}

/// No image can be partly resident, so each list that describes one is empty.
pub fn no_sparse_properties<Owner, Subject, T>(_: Owner, _: Subject, count: Out<u32>, _: *mut T) {
    count.write(0);
}

pub fn sparse_image_format(
    _: &PhysicalDevice,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: vk::ImageUsageFlags,
    _: vk::ImageTiling,
    count: Out<u32>,
    _: *mut vk::SparseImageFormatProperties,
) {
    count.write(0);
}

pub fn external_buffer(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    let sparse = info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING);
    out.external_memory_properties = external_memory(info.handle_type, sparse);
}

pub fn external_fence(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    use vk::ExternalFenceFeatureFlags as Features;
    let types = info.handle_type & vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
    (
        out.export_from_imported_handle_types,
        out.compatible_handle_types,
    ) = (types, types);
    out.external_fence_features = if types.is_empty() {
        Features::empty()
    } else {
        Features::IMPORTABLE | Features::EXPORTABLE
    };
}

pub fn external_semaphore(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    use vk::ExternalSemaphoreFeatureFlags as Features;
    let types = info.handle_type & vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    (
        out.export_from_imported_handle_types,
        out.compatible_handle_types,
    ) = (types, types);
    out.external_semaphore_features = if types.is_empty() {
        Features::empty()
    } else {
        Features::IMPORTABLE | Features::EXPORTABLE
    };
}
