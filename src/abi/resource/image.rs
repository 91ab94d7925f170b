//! Buffers, images, their views, and samplers.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, BorderColor};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::command::render_pass::clear_words;
use crate::abi::resource::memory::report_requirements;
use crate::format::Surface;
use crate::objects::Buffer;
use crate::objects::BufferView;
use crate::objects::Device;
use crate::objects::Image;
use crate::objects::ImageView;
use crate::objects::Sampler;
use crate::objects::YcbcrConversion;
use crate::objects::memory::allocation::Backing;
use crate::shader::texture::{Conversion, SamplerInfo};

fn is_sparse(info: &vk::BufferCreateInfo) -> bool {
    info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING)
}

pub fn create_buffer(
    _: &Device,
    info: &vk::BufferCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Buffer>,
) -> VkResult<()> {
    handle::create(callbacks, out, Buffer::new(info.size, is_sparse(info))?)
}

pub fn buffer_requirements(_: &Device, buffer: &Buffer, out: Out<vk::MemoryRequirements>) {
    out.write(buffer.requirements());
}

pub fn buffer_requirements2(
    _: &Device,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(out, handle::get(info.buffer).requirements());
}

pub fn planned_buffer_requirements(
    _: &Device,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let plan = guest::optional(info.p_create_info);
    report_requirements(
        out,
        plan.map(|plan| Backing::requirements(plan.size, is_sparse(plan)))
            .unwrap_or_default(),
    );
}

pub fn create_buffer_view(
    _: &Device,
    info: &vk::BufferViewCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::BufferView>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        BufferView::new(
            handle::get(info.buffer).range(info.offset, info.range),
            info.format,
        ),
    )
}

pub fn create_image(
    _: &Device,
    info: &vk::ImageCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Image>,
) -> VkResult<()> {
    handle::create(callbacks, out, Image::new(info)?)
}

pub fn image_requirements(_: &Device, image: &Image, out: Out<vk::MemoryRequirements>) {
    out.write(image.requirements(None));
}

pub fn image_requirements2(
    _: &Device,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    let plane = guest::chained::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next)
        .map(|plane| plane.plane_aspect);
    report_requirements(out, handle::get(info.image).requirements(plane));
}

fn plan(info: *const vk::ImageCreateInfo) -> Option<Image> {
    Image::plan(guest::optional(info)?).ok()
}

pub fn planned_image_requirements(
    _: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let requirements =
        plan(info.p_create_info).map(|image| image.requirements(Some(info.plane_aspect)));
    report_requirements(out, requirements.unwrap_or_default());
}

fn report_layout(
    image: &Image,
    subresource: vk::ImageSubresource,
    out: &mut vk::SubresourceLayout2KHR,
) {
    let surface = image.subresource(subresource);
    out.subresource_layout = vk::SubresourceLayout {
        offset: surface.address,
        size: surface.layer_pitch * u64::from(surface.layers),
        row_pitch: surface.row_pitch.into(),
        array_pitch: surface.layer_pitch,
        depth_pitch: surface.layer_pitch,
    };
    let packed = Surface::packed(
        0,
        surface.format,
        [surface.width, surface.height, surface.layers],
        [0, 0],
    );
    fill_chain! { out.p_next; SubresourceHostMemcpySizeEXT => { size: packed.span() } }
}

pub fn subresource_layout(
    _: &Device,
    image: &Image,
    subresource: &vk::ImageSubresource,
    out: Out<vk::SubresourceLayout>,
) {
    let mut all = vk::SubresourceLayout2KHR::default();
    report_layout(image, *subresource, &mut all);
    out.write(all.subresource_layout);
}

pub fn subresource_layout2(
    _: &Device,
    image: &Image,
    info: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    report_layout(image, info.image_subresource, out);
}

pub fn planned_subresource_layout(
    _: &Device,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    if let Some((image, subresource)) =
        plan(info.p_create_info).zip(guest::optional(info.p_subresource))
    {
        report_layout(&image, subresource.image_subresource, out);
    }
}

pub fn create_image_view(
    _: &Device,
    info: &vk::ImageViewCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::ImageView>,
) -> VkResult<()> {
    let ycbcr = guest::chained::<vk::SamplerYcbcrConversionInfo>(info.p_next)
        .and_then(|info| handle::try_get(info.conversion));
    let min_lod = guest::chained::<vk::ImageViewMinLodCreateInfoEXT>(info.p_next)
        .map_or(0.0, |info| info.min_lod);
    handle::create(
        callbacks,
        out,
        ImageView::new(handle::get(info.image), info, ycbcr, min_lod)?,
    )
}

fn border(info: &vk::SamplerCreateInfo) -> [u32; 4] {
    let one = 1f32.to_bits();
    match info.border_color {
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, one],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [one; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            let custom = guest::chained::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next);
            custom.map_or([0; 4], |custom| {
                clear_words(&vk::ClearValue {
                    color: custom.custom_border_color,
                })
            })
        }
        _ => [0; 4],
    }
}

pub fn create_sampler(
    _: &Device,
    info: &vk::SamplerCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::Sampler>,
) -> VkResult<()> {
    let reduction = guest::chained::<vk::SamplerReductionModeCreateInfo>(info.p_next)
        .map(|info| info.reduction_mode);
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
        max_anisotropy: (info.anisotropy_enable != 0).then_some(info.max_anisotropy),
        compare: (info.compare_enable != 0).then_some(info.compare_op),
        reduction: reduction.unwrap_or_default(),
        border: border(info),
        unnormalized: info.unnormalized_coordinates != 0,
        non_seamless_cubes: info
            .flags
            .contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
    });
    handle::create(callbacks, out, Arc::new(sampler))
}

pub fn create_conversion(
    _: &Device,
    info: &vk::SamplerYcbcrConversionCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::SamplerYcbcrConversion>,
) -> VkResult<()> {
    let conversion = Conversion {
        model: info.ycbcr_model,
        narrow_range: info.ycbcr_range == vk::SamplerYcbcrRange::ITU_NARROW,
        cosited: [info.x_chroma_offset, info.y_chroma_offset]
            .map(|place| place == vk::ChromaLocation::COSITED_EVEN),
        linear_chroma: info.chroma_filter == vk::Filter::LINEAR,
    };
    handle::create(
        callbacks,
        out,
        YcbcrConversion {
            conversion,
            swizzle: info.components,
        },
    )
}
