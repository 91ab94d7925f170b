//! Samplers and YCbCr conversions.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, BorderColor};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::device::Device;
use crate::objects::resource::{Sampler, YcbcrConversion};
use crate::shader::texture::{Conversion, SamplerInfo};

pub fn create(
    _: &Device,
    info: &vk::SamplerCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Sampler>,
) -> VkResult<()> {
    let reduction = guest::chained::<vk::SamplerReductionModeCreateInfo>(info.p_next)
        .map(|reduction| reduction.reduction_mode);
    let sampler = Sampler::new(&SamplerInfo {
        mag_filter: info.mag_filter,
        min_filter: info.min_filter,
        mipmap_mode: info.mipmap_mode,
        address_modes: [
            info.address_mode_u,
            info.address_mode_v,
            info.address_mode_w,
        ],
        lod_bias: info.mip_lod_bias,
        min_lod: info.min_lod,
        max_lod: info.max_lod,
        max_anisotropy: (info.anisotropy_enable != vk::FALSE).then_some(info.max_anisotropy),
        compare: (info.compare_enable != vk::FALSE).then_some(info.compare_op),
        reduction: reduction.unwrap_or_default(),
        border: border_color(info),
        unnormalized: info.unnormalized_coordinates != vk::FALSE,
        non_seamless_cubes: info
            .flags
            .contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
    });
    handle::create(callbacks, out, Arc::new(sampler))
}

/// The bits of the four channels.
fn border_color(info: &vk::SamplerCreateInfo) -> [u32; 4] {
    const FLOAT_ONE: u32 = 1f32.to_bits();
    const TRANSPARENT_BLACK: [u32; 4] = [0; 4];
    match info.border_color {
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, FLOAT_ONE],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [FLOAT_ONE; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            match guest::chained::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next) {
                Some(custom) => guest::clear_color(custom.custom_border_color).0,
                None => TRANSPARENT_BLACK,
            }
        }
        _ => TRANSPARENT_BLACK,
    }
}

pub fn create_conversion(
    _: &Device,
    info: &vk::SamplerYcbcrConversionCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::SamplerYcbcrConversion>,
) -> VkResult<()> {
    let chroma_locations = [info.x_chroma_offset, info.y_chroma_offset];
    let ycbcr = YcbcrConversion {
        conversion: Conversion {
            model: info.ycbcr_model,
            narrow_range: info.ycbcr_range == vk::SamplerYcbcrRange::ITU_NARROW,
            cosited: chroma_locations.map(|location| location == vk::ChromaLocation::COSITED_EVEN),
            linear_chroma: info.chroma_filter == vk::Filter::LINEAR,
        },
        swizzle: info.components,
    };
    handle::create(callbacks, out, ycbcr)
}
