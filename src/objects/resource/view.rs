//! Image views and buffer views.

use std::ops::Range;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;
use smallvec::SmallVec;

use super::aspect::{Aspect, PerAspect};
use super::image::{ALL_LAYERS, Image, counted_range};
use super::sampler::YcbcrConversion;
use crate::format::{self, Format, Surface};
use crate::objects::memory::MemoryRange;
use crate::shader::bindings::Descriptor;
use crate::shader::texture::{View, ViewInfo};

/// What an image view offers to draw into.
pub type AttachmentSurfaces = PerAspect<Option<Surface>>;

pub struct ImageView {
    /// What shaders read.
    view: View,
    /// As an attachment, a view has all the aspects of its format, whatever its range says.
    pub surfaces: AttachmentSurfaces,
}

impl ImageView {
    /// It follows none of the info's pointers. `min_lod` counts from the image's first level.
    pub fn new(
        image: &Image,
        info: &vk::ImageViewCreateInfo<'_>,
        ycbcr: Option<&YcbcrConversion>,
        min_lod: f32,
    ) -> VkResult<Self> {
        let format = format::describe(info.format).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        let range = &info.subresource_range;
        let layers = if info.view_type == vk::ImageViewType::TYPE_3D {
            ALL_LAYERS
        } else {
            counted_range(range.base_array_layer, range.layer_count)
        };
        let subresources = Subresources {
            image,
            format,
            range,
            layers,
        };

        let view = View::new(&ViewInfo {
            format: subresources.sampled_format(),
            surfaces: &subresources.sampled_surfaces(),
            swizzle: ycbcr.map_or(info.components, |ycbcr| ycbcr.swizzle),
            min_lod: min_lod - range.base_mip_level as f32,
            conversion: ycbcr.map(|ycbcr| ycbcr.conversion),
        });
        let surfaces = PerAspect {
            color: subresources.attachment(Aspect::Color),
            depth: subresources.attachment(Aspect::Depth),
            stencil: subresources.attachment(Aspect::Stencil),
        };
        Ok(Self { view, surfaces })
    }

    pub fn descriptor(&self) -> Descriptor {
        view_descriptor(&self.view)
    }
}

/// The part of an image that a view selects.
struct Subresources<'a> {
    image: &'a Image,
    /// The view's format.
    format: &'static Format,
    range: &'a vk::ImageSubresourceRange,
    layers: Range<u32>,
}

impl Subresources<'_> {
    fn base_level(&self, aspect: vk::ImageAspectFlags) -> Surface {
        self.image
            .surface(aspect, self.range.base_mip_level, self.layers.clone())
    }

    /// Shaders read depth or stencil in the format of that aspect's own plane.
    fn sampled_format(&self) -> vk::Format {
        if self.image.format().is_color() {
            self.format.vk
        } else {
            self.base_level(self.range.aspect_mask).format
        }
    }

    /// One surface for each plane of a multi-planar format, and otherwise one for each mip level.
    fn sampled_surfaces(&self) -> SmallVec<[Surface; 4]> {
        let Self {
            image,
            format,
            range,
            layers,
        } = self;
        if format.is_color() && format.planes.len() > 1 {
            (0..format.planes.len())
                .map(|plane| image.plane_surface(plane, range.base_mip_level, layers.clone()))
                .collect()
        } else {
            image
                .levels(range)
                .map(|level| image.surface(range.aspect_mask, level, layers.clone()))
                .collect()
        }
    }

    fn attachment(&self, aspect: Aspect) -> Option<Surface> {
        if !self.format.aspects.contains(aspect.flag()) {
            return None;
        }
        match aspect {
            Aspect::Color if self.format.is_ycbcr() => None,
            Aspect::Color => Some(
                self.base_level(self.range.aspect_mask)
                    .viewed_as(self.format.vk),
            ),
            Aspect::Depth | Aspect::Stencil => Some(self.base_level(aspect.flag())),
        }
    }
}

pub struct BufferView(View);

impl BufferView {
    pub fn new(range: MemoryRange, format: vk::Format) -> Self {
        Self(View::buffer(range.address(), format, range.size()))
    }

    pub fn descriptor(&self) -> Descriptor {
        view_descriptor(&self.0)
    }
}

fn view_descriptor(view: &View) -> Descriptor {
    Descriptor {
        address: ptr::from_ref(view).expose_provenance() as u64,
        view_key: view.key,
        ..Descriptor::default()
    }
}
