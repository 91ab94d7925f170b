//! Images, and where their subresources lie.

use std::ops::Range;

use ash::prelude::VkResult;
use ash::vk::{self, ImageAspectFlags, ImageCreateFlags};

use crate::format::{self, Format, ImageLayout, ImageShape, MAX_IMAGE_BYTES, Surface};
use crate::objects::memory::{Backing, BindingMode};

const MAX_PLANES: usize = 3;

/// Every layer or slice, once it is clamped to those that exist.
pub(super) const ALL_LAYERS: Range<u32> = 0..u32::MAX;

/// `count` levels or layers from `first` on. `VK_REMAINING_*` gives a range that is later clamped
/// to what exists.
pub fn counted_range(first: u32, count: u32) -> Range<u32> {
    first..first.saturating_add(count)
}

pub struct Image {
    layout: ImageLayout,
    level_count: u32,
    pub is_3d: bool,
    flags: ImageCreateFlags,
    /// One for each plane if the image is disjoint. Otherwise only the first is used.
    backings: [Backing; MAX_PLANES],
}

impl Image {
    /// It follows none of the info's pointers.
    pub fn new(info: &vk::ImageCreateInfo<'_>) -> VkResult<Self> {
        let mut image = Self::layout_only(info)?;
        let size = image.layout.size();
        if size > MAX_IMAGE_BYTES {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        image.backings[0] = Backing::new(size, BindingMode::of_image(info.flags))?;
        Ok(image)
    }

    /// An image that can be measured but not used. It follows none of the info's pointers.
    pub fn layout_only(info: &vk::ImageCreateInfo<'_>) -> VkResult<Self> {
        let format = format::describe(info.format).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        let layout = ImageLayout::new(&ImageShape {
            format,
            extent: info.extent,
            levels: info.mip_levels,
            layers: info.array_layers,
            samples: info.samples.as_raw(),
            tiling: info.tiling,
        });
        Ok(Self {
            layout,
            level_count: info.mip_levels,
            is_3d: info.image_type == vk::ImageType::TYPE_3D,
            flags: info.flags,
            backings: Default::default(),
        })
    }

    pub fn format(&self) -> &'static Format {
        self.layout.format()
    }

    fn is_disjoint(&self) -> bool {
        self.flags.contains(ImageCreateFlags::DISJOINT) && self.format().is_color()
    }

    /// The backing of an image that is not disjoint.
    pub fn backing(&self) -> &Backing {
        &self.backings[0]
    }

    fn backing_of(&self, plane: usize) -> &Backing {
        if self.is_disjoint() {
            &self.backings[plane]
        } else {
            self.backing()
        }
    }

    fn offset_in_backing(&self, plane: usize) -> u64 {
        if self.is_disjoint() {
            0
        } else {
            self.layout.plane_offset(plane)
        }
    }

    /// `plane` is for disjoint images.
    pub fn requirements(&self, plane: Option<ImageAspectFlags>) -> vk::MemoryRequirements {
        let size = match plane {
            Some(aspect) if self.is_disjoint() => {
                self.layout.plane_size(self.format().plane_of(aspect))
            }
            _ => self.layout.size(),
        };
        BindingMode::of_image(self.flags).requirements(size)
    }

    /// `plane` is for disjoint images.
    pub fn bind(&self, plane: Option<ImageAspectFlags>, address: u64) {
        let plane = plane.map_or(0, |aspect| self.format().plane_of(aspect));
        self.backing_of(plane).bind(address);
    }

    /// The mip levels of `range` that exist.
    pub fn levels(&self, range: &vk::ImageSubresourceRange) -> Range<u32> {
        let levels = counted_range(range.base_mip_level, range.level_count);
        levels.start..levels.end.min(self.level_count)
    }

    /// The layers of a surface that hold these array layers. The one array layer of a 3D image is
    /// all of its slices.
    pub fn layers(&self, first: u32, count: u32) -> Range<u32> {
        if self.is_3d {
            ALL_LAYERS
        } else {
            counted_range(first, count)
        }
    }

    /// Where a subresource lies in the image's memory, as a surface whose address is an offset.
    pub fn subresource(&self, subresource: vk::ImageSubresource) -> Surface {
        let plane = self.format().plane_of(subresource.aspect_mask);
        let offset = self.offset_in_backing(plane);
        let layers = self.layers(subresource.array_layer, 1);
        self.layout
            .surface(offset, plane, subresource.mip_level, layers)
    }

    /// One aspect of one level. `layers` are slices if the image is 3D.
    pub fn surface(&self, aspect: ImageAspectFlags, level: u32, layers: Range<u32>) -> Surface {
        self.plane_surface(self.format().plane_of(aspect), level, layers)
    }

    pub(super) fn plane_surface(&self, plane: usize, level: u32, layers: Range<u32>) -> Surface {
        let base = self.backing_of(plane).address();
        // An image without memory has no texel that could be touched.
        let layers = if base == 0 { 0..0 } else { layers };
        let address = base + self.offset_in_backing(plane);
        self.layout.surface(address, plane, level, layers)
    }
}
