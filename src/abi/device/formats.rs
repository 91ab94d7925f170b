//! What the device can do with formats, and which images it can create.

use ash::prelude::VkResult;
use ash::vk;

use super::exposed::fill_chain;
use super::external;
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::objects::capabilities::exposure;
use crate::objects::capabilities::formats::{FormatFeatures, ImageFormatQuery};
use crate::objects::device::PhysicalDevice;
use crate::objects::memory::BindingMode;

/// The features that the older flags have, which end at bit 30.
fn legacy_features(features: vk::FormatFeatureFlags2) -> vk::FormatFeatureFlags {
    const LEGACY_MASK: u64 = (1 << 31) - 1;
    vk::FormatFeatureFlags::from_raw((features.as_raw() & LEGACY_MASK) as u32)
}

fn exposed_features(format: vk::Format) -> FormatFeatures {
    let all = FormatFeatures::of(format);
    let exposure = exposure::get();
    FormatFeatures {
        linear: exposure.format_features(format, all.linear),
        optimal: exposure.format_features(format, all.optimal),
        buffer: exposure.format_features(format, all.buffer),
    }
}

pub fn format(physical: &PhysicalDevice, format: vk::Format, out: Out<vk::FormatProperties>) {
    let mut properties = vk::FormatProperties2::default();
    format2(physical, format, &mut properties);
    out.write(properties.format_properties);
}

pub fn format2(_: &PhysicalDevice, format: vk::Format, out: &mut vk::FormatProperties2) {
    let features = exposed_features(format);
    out.format_properties = vk::FormatProperties {
        linear_tiling_features: legacy_features(features.linear),
        optimal_tiling_features: legacy_features(features.optimal),
        buffer_features: legacy_features(features.buffer),
    };
    fill_chain! { out.p_next;
        FormatProperties3 => {
            linear_tiling_features: features.linear,
            optimal_tiling_features: features.optimal,
            buffer_features: features.buffer,
        }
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
    let mut properties = vk::ImageFormatProperties2::default();
    let result = image_format2(physical, &info, &mut properties);
    out.write(properties.image_format_properties);
    result
}

pub fn image_format2(
    _: &PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> VkResult<()> {
    let mut query = ImageFormatQuery {
        format: info.format,
        image_type: info.ty,
        tiling: info.tiling,
        usage: info.usage,
        flags: info.flags,
    };
    if let Some(stencil) = guest::chained::<vk::ImageStencilUsageCreateInfo>(info.p_next) {
        query.usage |= stencil.stencil_usage;
    }
    let handle_type = guest::chained::<vk::PhysicalDeviceExternalImageFormatInfo>(info.p_next)
        .map(|external| external.handle_type)
        .unwrap_or_default();
    let external = external::memory_properties(handle_type, BindingMode::of_image(info.flags));
    let supports_handle = handle_type.is_empty() || !external.external_memory_features.is_empty();
    let exposure = exposure::get();
    let is_exposed = exposure.has_format(query.format) && exposure.has_usage(query.usage);

    match query.properties() {
        Some(properties) if supports_handle && is_exposed => {
            out.image_format_properties = properties
        }
        _ => {
            out.image_format_properties = vk::ImageFormatProperties::default();
            return Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
        }
    }
    fill_chain! { out.p_next;
        ExternalImageFormatProperties => { external_memory_properties: external }
        SamplerYcbcrConversionImageFormatProperties => {
            combined_image_sampler_descriptor_count: 1,
        }
        HostImageCopyDevicePerformanceQueryEXT => {
            optimal_device_access: vk::TRUE,
            identical_memory_layout: vk::TRUE,
        }
    }
    Ok(())
}

/// No image can be partly resident, so each list that describes one is empty.
pub fn no_sparse_properties<Owner, Subject, T>(_: Owner, _: Subject, count: Out<u32>, _: *mut T) {
    count.write(0);
}

/// As [`no_sparse_properties`], with the arguments of Vulkan 1.0.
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
