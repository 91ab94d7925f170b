//! Turns the regions of transfer commands into work on surfaces.

use std::iter;

use ash::vk::{self, ImageAspectFlags};

use super::family::TransferBox;
use crate::format::{Format, Surface};
use crate::objects::memory::MemoryRange;
use crate::objects::resource::{Aspect, ClearValue, Image, counted_range};
use crate::transfer::{self, Blit};

/// A fill writes only whole words.
const FILL_UNIT_BYTES: u64 = size_of::<u32>() as u64;

pub enum Transfer {
    CopyBytes {
        source: MemoryRange,
        destination: MemoryRange,
    },
    Fill {
        destination: MemoryRange,
        word: u32,
    },
    CopyTexels {
        source: Surface,
        destination: Surface,
    },
    Resolve {
        source: Surface,
        destination: Surface,
    },
    Clear {
        destination: Surface,
        value: [u32; 4],
    },
    Blit(Blit),
}

impl Transfer {
    /// Valid usage keeps the memory of a command's resources alive until the command has run.
    pub fn run(&self) {
        // SAFETY: every range and surface was clamped to its resource, or is host memory that
        // valid usage vouches for.
        unsafe {
            match self {
                Self::CopyBytes {
                    source,
                    destination,
                } => {
                    let size = source.size().min(destination.size());
                    transfer::copy_bytes(source.address(), destination.address(), size);
                }
                Self::Fill { destination, word } => {
                    let size = destination.size() / FILL_UNIT_BYTES * FILL_UNIT_BYTES;
                    transfer::fill(destination.address(), size, *word);
                }
                Self::CopyTexels {
                    source,
                    destination,
                } => transfer::copy(source, destination),
                Self::Resolve {
                    source,
                    destination,
                } => transfer::resolve(source, destination),
                Self::Clear { destination, value } => transfer::clear(destination, *value),
                Self::Blit(blit) => transfer::blit(blit),
            }
        }
    }

    /// One clear for each aspect and mip level of each range.
    pub fn clears(
        image: &Image,
        ranges: &[vk::ImageSubresourceRange],
        value: ClearValue,
    ) -> Vec<Self> {
        let mut clears = Vec::new();
        for range in ranges {
            let layers = image.layers(range.base_array_layer, range.layer_count);
            for aspect in Aspect::all_in(range.aspect_mask) {
                for level in image.levels(range) {
                    clears.push(Self::Clear {
                        destination: image.surface(aspect.flag(), level, layers.clone()),
                        value: value.words_for(aspect),
                    });
                }
            }
        }
        clears
    }

    /// One blit for each aspect of each region.
    pub fn blits(
        source: &Image,
        destination: &Image,
        regions: &[vk::ImageBlit2<'_>],
        filter: vk::Filter,
    ) -> Vec<Self> {
        let mut blits = Vec::new();
        for region in regions {
            let from = ImageLayers::new(source, region.src_subresource);
            let to = ImageLayers::new(destination, region.dst_subresource);
            for aspect in from.aspects() {
                blits.push(Self::Blit(Blit {
                    source: from.surface(aspect),
                    destination: to.surface(aspect),
                    source_corners: region.src_offsets,
                    destination_corners: region.dst_offsets,
                    filter,
                    volume: source.is_3d || destination.is_3d,
                }));
            }
        }
        blits
    }
}

/// Some layers of one mip level of an image.
#[derive(Clone, Copy)]
pub struct ImageLayers<'a> {
    image: &'a Image,
    subresource: vk::ImageSubresourceLayers,
}

impl<'a> ImageLayers<'a> {
    pub fn new(image: &'a Image, subresource: vk::ImageSubresourceLayers) -> Self {
        Self { image, subresource }
    }

    pub fn region(self, offset: vk::Offset3D, extent: vk::Extent3D) -> ImageRegion<'a> {
        ImageRegion {
            layers: self,
            offset,
            extent,
        }
    }

    /// Each aspect by itself, from the lowest bit up. Planes are aspects too.
    fn aspects(self) -> impl Iterator<Item = ImageAspectFlags> {
        let mut remaining = self.subresource.aspect_mask.as_raw();
        iter::from_fn(move || {
            if remaining == 0 {
                return None;
            }
            let lowest = 1 << remaining.trailing_zeros();
            remaining &= !lowest;
            Some(ImageAspectFlags::from_raw(lowest))
        })
    }

    fn surface(&self, aspect: ImageAspectFlags) -> Surface {
        let Self { image, subresource } = self;
        let layers = image.layers(subresource.base_array_layer, subresource.layer_count);
        image.surface(aspect, subresource.mip_level, layers)
    }

    /// The width and height of a texel block.
    fn block_extent(&self) -> [u32; 2] {
        let surface = self.surface(self.subresource.aspect_mask);
        Format::of(surface.format).block_extent
    }
}

/// Texels in a buffer or in the host's memory.
pub struct LinearMemory {
    pub address: u64,
    pub size: u64,
    /// In texels. Zero packs tightly, as it does for `image_height`.
    pub row_length: u32,
    pub image_height: u32,
}

/// The direction of a copy between an image and [`LinearMemory`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CopyDirection {
    ToImage,
    FromImage,
}

/// A box of one image, in one region of a command.
#[derive(Clone, Copy)]
pub struct ImageRegion<'a> {
    layers: ImageLayers<'a>,
    offset: vk::Offset3D,
    extent: vk::Extent3D,
}

impl<'a> ImageRegion<'a> {
    fn surface(&self, aspect: ImageAspectFlags) -> Surface {
        let Self {
            layers,
            offset,
            extent,
        } = self;
        let origin = [offset.x as u32, offset.y as u32];
        let rectangle = layers
            .surface(aspect)
            .crop(origin, [extent.width, extent.height]);
        if layers.image.is_3d {
            rectangle.slices(counted_range(offset.z as u32, extent.depth))
        } else {
            rectangle
        }
    }

    /// The region as granularity sees it, to which array layers do not matter.
    pub fn transfer_box(&self) -> TransferBox {
        let Self {
            layers,
            offset,
            extent,
        } = self;
        let level = layers.surface(layers.subresource.aspect_mask);
        let [block_width, block_height] = layers.block_extent();
        let mut area = TransferBox {
            offset: [offset.x, offset.y, 0],
            extent: [extent.width, extent.height, 1],
            level_extent: [level.width, level.height, 1],
            block_extent: [block_width, block_height, 1],
        };
        if layers.image.is_3d {
            area.offset[2] = offset.z;
            area.extent[2] = extent.depth;
            area.level_extent[2] = level.layers;
        }
        area
    }

    /// A copy between the region and `memory`. There is none if the memory is too short.
    pub fn linear_copy(&self, memory: LinearMemory, direction: CopyDirection) -> Option<Transfer> {
        let image = self.surface(self.layers.subresource.aspect_mask);
        let linear = Surface::packed(
            memory.address,
            image.format,
            [self.extent.width, self.extent.height, image.layers],
            [memory.row_length, memory.image_height],
        );
        if linear.span() > memory.size {
            return None;
        }
        let (source, destination) = match direction {
            CopyDirection::ToImage => (linear, image),
            CopyDirection::FromImage => (image, linear),
        };
        Some(Transfer::CopyTexels {
            source,
            destination,
        })
    }

    /// Pairs this region, as the source, with one of as many texel blocks in another image.
    ///
    /// Blocks are copied whole ("Size Compatibility" in the specification). So a block that the
    /// source's edge cuts short may be a whole one in the destination, and the other way round,
    /// even if the two formats are the same.
    pub fn paired_with(self, layers: ImageLayers<'a>, offset: vk::Offset3D) -> RegionPair<'a> {
        let source_block = self.layers.block_extent();
        let block = layers.block_extent();
        let level = layers.surface(layers.subresource.aspect_mask);
        let length_along = |axis: usize, source_length: u32, start: i32, level_length: u32| {
            let blocks = source_length.div_ceil(source_block[axis]);
            let to_edge = level_length.saturating_sub(start as u32);
            if blocks == to_edge.div_ceil(block[axis]) {
                to_edge
            } else {
                blocks.saturating_mul(block[axis])
            }
        };
        let extent = vk::Extent3D {
            width: length_along(0, self.extent.width, offset.x, level.width),
            height: length_along(1, self.extent.height, offset.y, level.height),
            depth: self.extent.depth,
        };
        RegionPair {
            source: self,
            destination: layers.region(offset, extent),
        }
    }
}

/// One region of a command between two images.
#[derive(Clone, Copy)]
pub struct RegionPair<'a> {
    pub source: ImageRegion<'a>,
    pub destination: ImageRegion<'a>,
}

impl RegionPair<'_> {
    pub fn copies(self) -> impl Iterator<Item = Transfer> {
        self.surfaces()
            .map(|(source, destination)| Transfer::CopyTexels {
                source,
                destination,
            })
    }

    pub fn resolves(self) -> impl Iterator<Item = Transfer> {
        self.surfaces()
            .map(|(source, destination)| Transfer::Resolve {
                source,
                destination,
            })
    }

    /// Each aspect of the source with its partner in the destination, which may be another plane.
    fn surfaces(self) -> impl Iterator<Item = (Surface, Surface)> {
        let Self {
            source,
            destination,
        } = self;
        let aspects = source.layers.aspects().zip(destination.layers.aspects());
        aspects.map(move |(from, to)| (source.surface(from), destination.surface(to)))
    }
}
