//! Images, image views and buffer views.

use std::ops::Range;

use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags, ImageCreateFlags};
use smallvec::SmallVec;

use crate::format::{self, Format, ImageLayout, ImageShape, MAX_IMAGE_BYTES, Surface};
use crate::objects::command::render_pass::{Aspect, Surfaces};
use crate::objects::memory::allocation::{Backing, MemoryRange};
use crate::objects::resource::sampler::YcbcrConversion;
use crate::shader::bindings::Descriptor;
use crate::shader::texture::{View, ViewInfo};

/// `count` things from `first` on. `VK_REMAINING_*` gives a range that is later cut to what exists.
pub fn span(first: u32, count: u32) -> Range<u32> {
    first..first.saturating_add(count)
}

pub struct Image {
    layout: ImageLayout,
    levels: u32,
    pub is_3d: bool,
    flags: ImageCreateFlags,
    /// One for each plane if the image is disjoint.
    backings: [Backing; 3],
}

impl Image {
    /// An image that can be measured but not used. It takes none of the info's pointers.
    pub fn plan(info: &vk::ImageCreateInfo<'_>) -> VkResult<Self> {
        let format = format::describe(info.format).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        let &vk::ImageCreateInfo {
            extent,
            mip_levels: levels,
            array_layers: layers,
            tiling,
            flags,
            ..
        } = info;
        let layout = ImageLayout::new(&ImageShape {
            format,
            extent,
            levels,
            layers,
            samples: info.samples.as_raw(),
            tiling,
        });
        let is_3d = info.image_type == vk::ImageType::TYPE_3D;
        Ok(Self {
            layout,
            levels,
            is_3d,
            flags,
            backings: Default::default(),
        })
    }

    pub fn new(info: &vk::ImageCreateInfo<'_>) -> VkResult<Self> {
        let mut image = Self::plan(info)?;
        if image.layout.size() > MAX_IMAGE_BYTES {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        image.backings[0] = Backing::new(image.layout.size(), image.is_sparse())?;
        Ok(image)
    }

    pub fn format(&self) -> &'static Format {
        self.layout.format()
    }

    fn is_sparse(&self) -> bool {
        self.flags.contains(ImageCreateFlags::SPARSE_BINDING)
    }

    fn is_disjoint(&self) -> bool {
        self.flags.contains(ImageCreateFlags::DISJOINT) && self.format().is_color()
    }

    /// The index of a plane's backing, and the plane's offset in it.
    fn place(&self, plane: usize) -> (usize, u64) {
        if self.is_disjoint() {
            (plane, 0)
        } else {
            (0, self.layout.plane_offset(plane))
        }
    }

    /// `plane` is for disjoint images.
    pub fn requirements(&self, plane: Option<ImageAspectFlags>) -> vk::MemoryRequirements {
        let plane = plane
            .filter(|_| self.is_disjoint())
            .map(|aspect| self.format().plane_of(aspect));
        Backing::requirements(
            plane.map_or(self.layout.size(), |plane| self.layout.plane_size(plane)),
            self.is_sparse(),
        )
    }

    pub fn bind(&self, plane: Option<ImageAspectFlags>, address: u64) {
        self.backings[self
            .place(plane.map_or(0, |aspect| self.format().plane_of(aspect)))
            .0]
            .bind(address);
    }

    pub fn backing(&self) -> &Backing {
        &self.backings[0]
    }

    /// Where a subresource lies in the image's memory, as a surface whose address is an offset.
    pub fn subresource(&self, subresource: vk::ImageSubresource) -> Surface {
        let plane = self.format().plane_of(subresource.aspect_mask);
        let layers = if self.is_3d {
            0..u32::MAX
        } else {
            span(subresource.array_layer, 1)
        };
        self.layout
            .surface(self.place(plane).1, plane, subresource.mip_level, layers)
    }

    fn plane_surface(&self, plane: usize, level: u32, layers: Range<u32>) -> Surface {
        let (backing, offset) = self.place(plane);
        let address = self.backings[backing].address();
        // An image without memory has no texel that could be touched.
        self.layout.surface(
            address + offset,
            plane,
            level,
            if address == 0 { 0..0 } else { layers },
        )
    }

    /// One aspect of one level. `layers` are slices if the image is 3D.
    pub fn surface(&self, aspect: ImageAspectFlags, level: u32, layers: Range<u32>) -> Surface {
        self.plane_surface(self.format().plane_of(aspect), level, layers)
    }

    pub fn levels(&self, range: &vk::ImageSubresourceRange) -> Range<u32> {
        range.base_mip_level
            ..span(range.base_mip_level, range.level_count)
                .end
                .min(self.levels)
    }
}

fn view_descriptor(view: &View) -> Descriptor {
    Descriptor {
        address: std::ptr::from_ref(view).expose_provenance() as u64,
        view_key: view.key,
        ..Descriptor::default()
    }
}

pub struct ImageView {
    view: View,
    /// As an attachment, a view has all the aspects of its format, whatever its range says.
    pub surfaces: Surfaces,
}

impl ImageView {
    /// It takes none of the info's pointers. `min_lod` counts from the image's first level.
    pub fn new(
        image: &Image,
        info: &vk::ImageViewCreateInfo<'_>,
        ycbcr: Option<&YcbcrConversion>,
        min_lod: f32,
    ) -> VkResult<Self> {
        let format = format::describe(info.format).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        let range = &info.subresource_range;
        let whole = info.view_type == vk::ImageViewType::TYPE_3D;
        let layers = if whole {
            0..u32::MAX
        } else {
            span(range.base_array_layer, range.layer_count)
        };
        let first_level = |aspect| image.surface(aspect, range.base_mip_level, layers.clone());

        let levels: SmallVec<[Surface; 4]> = if format.is_color() && format.planes.len() > 1 {
            (0..format.planes.len())
                .map(|plane| image.plane_surface(plane, range.base_mip_level, layers.clone()))
                .collect()
        } else {
            image
                .levels(range)
                .map(|level| image.surface(range.aspect_mask, level, layers.clone()))
                .collect()
        };
        let view = View::new(&ViewInfo {
            format: if image.format().is_color() {
                format.vk
            } else {
                first_level(range.aspect_mask).format
            },
            surfaces: &levels,
            swizzle: ycbcr.map_or(info.components, |ycbcr| ycbcr.swizzle),
            min_lod: min_lod - range.base_mip_level as f32,
            conversion: ycbcr.map(|ycbcr| ycbcr.conversion),
        });
        let attachment = |aspect: Aspect| match aspect {
            Aspect::Color if format.is_ycbcr() => None,
            Aspect::Color => Some(first_level(range.aspect_mask).viewed_as(format.vk)),
            _ => Some(first_level(aspect.flag())),
        };
        let surfaces = Aspect::ALL.map(|aspect| {
            format
                .aspects
                .contains(aspect.flag())
                .then(|| attachment(aspect))
                .flatten()
        });
        Ok(Self { view, surfaces })
    }

    pub fn descriptor(&self) -> Descriptor {
        view_descriptor(&self.view)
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
