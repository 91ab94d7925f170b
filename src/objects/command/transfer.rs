//! Turns the regions of transfer commands into work on surfaces.

use ash::vk::{self, ImageAspectFlags};

use crate::format::{Format, Surface};
use crate::objects::command::family::TransferBox;
use crate::objects::command::render_pass::Aspect;
use crate::objects::memory::allocation::MemoryRange;
use crate::objects::resource::image::{Image, span};
use crate::transfer::{self, Blit};

pub enum Transfer {
    Bytes {
        source: MemoryRange,
        destination: MemoryRange,
    },
    Fill {
        destination: MemoryRange,
        word: u32,
    },
    Copy {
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
        // SAFETY: every range and surface was cut to its resource, or is host memory that valid usage vouches for.
        unsafe {
            match self {
                Self::Bytes {
                    source,
                    destination,
                } => {
                    transfer::copy_bytes(
                        source.address(),
                        destination.address(),
                        source.size().min(destination.size()),
                    );
                }
                Self::Fill { destination, word } => {
                    transfer::fill(destination.address(), destination.size() & !3, *word)
                }
                Self::Copy {
                    source,
                    destination,
                } => transfer::copy(source, destination),
                Self::Resolve {
                    source,
                    destination,
                } => transfer::resolve(source, destination),
                Self::Clear { destination, value } => transfer::clear(destination, *value),
                Self::Blit(region) => transfer::blit(region),
            }
        }
    }
}

/// Each aspect of a mask by itself.
pub fn aspects(mask: ImageAspectFlags) -> impl Iterator<Item = ImageAspectFlags> {
    let bits = std::iter::successors(Some(mask.as_raw()), |rest| {
        Some(rest & rest.wrapping_sub(1))
    });
    bits.take_while(|&rest| rest != 0)
        .map(|rest| ImageAspectFlags::from_raw(rest & rest.wrapping_neg()))
}

/// A box of one image, in one region of a command.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    pub image: &'a Image,
    pub layers: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
    pub extent: vk::Extent3D,
}

impl<'a> Region<'a> {
    /// The whole mip level, over the region's layers.
    pub fn level(&self, aspect: ImageAspectFlags) -> Surface {
        let layers = if self.image.is_3d {
            0..u32::MAX
        } else {
            span(self.layers.base_array_layer, self.layers.layer_count)
        };
        self.image.surface(aspect, self.layers.mip_level, layers)
    }

    fn block(&self) -> [u32; 2] {
        Format::of(self.level(self.layers.aspect_mask).format).block_extent
    }

    pub fn surface(&self, aspect: ImageAspectFlags) -> Surface {
        let (
            vk::Offset3D { x, y, z },
            vk::Extent3D {
                width,
                height,
                depth,
            },
        ) = (self.offset, self.extent);
        let window = self
            .level(aspect)
            .window([x as u32, y as u32], [width, height]);
        if self.image.is_3d {
            window.slices(span(z as u32, depth))
        } else {
            window
        }
    }

    /// The place in another image that gets as many blocks as this region has.
    pub fn moved_to(
        &self,
        image: &'a Image,
        layers: vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
    ) -> Self {
        let moved = Self {
            image,
            layers,
            offset,
            extent: self.extent,
        };
        let (from, to) = (self.block(), moved.block());
        if from == to {
            return moved;
        }
        let (width, height) = (
            self.extent.width.div_ceil(from[0]) * to[0],
            self.extent.height.div_ceil(from[1]) * to[1],
        );
        Self {
            extent: vk::Extent3D {
                width,
                height,
                ..self.extent
            },
            ..moved
        }
    }

    /// The region as granularity sees it, to which layers do not matter.
    pub fn transfer_box(&self) -> TransferBox {
        let (level, [x, y]) = (self.level(self.layers.aspect_mask), self.block());
        let (z, depth, slices) = if self.image.is_3d {
            (self.offset.z, self.extent.depth, level.layers)
        } else {
            (0, 1, 1)
        };
        TransferBox {
            offset: [self.offset.x, self.offset.y, z],
            extent: [self.extent.width, self.extent.height, depth],
            level: [level.width, level.height, slices],
            block: [x, y, 1],
        }
    }

    /// `make` is given each aspect of this region with its partner in `destination`, which may be another plane.
    pub fn pair_with(
        self,
        destination: Self,
        make: fn(Surface, Surface) -> Transfer,
    ) -> impl Iterator<Item = Transfer> {
        let pairs = aspects(self.layers.aspect_mask).zip(aspects(destination.layers.aspect_mask));
        pairs.map(move |(from, to)| make(self.surface(from), destination.surface(to)))
    }

    /// A copy between the region and `size` bytes of memory, with the row length and image height of `spacing`.
    /// There is none if the memory is too short.
    pub fn linear_copy(
        &self,
        address: u64,
        size: u64,
        spacing: [u32; 2],
        to_image: bool,
    ) -> Option<Transfer> {
        let image = self.surface(self.layers.aspect_mask);
        let linear = Surface::packed(
            address,
            image.format,
            [self.extent.width, self.extent.height, image.layers],
            spacing,
        );
        let (source, destination) = if to_image {
            (linear, image)
        } else {
            (image, linear)
        };
        (linear.span() <= size).then_some(Transfer::Copy {
            source,
            destination,
        })
    }
}

/// `value` holds the words of a `VkClearValue`.
pub fn clears(
    image: &Image,
    range: &vk::ImageSubresourceRange,
    value: [u32; 4],
) -> impl Iterator<Item = Transfer> {
    let layers = if image.is_3d {
        0..u32::MAX
    } else {
        span(range.base_array_layer, range.layer_count)
    };
    let chosen = Aspect::ALL
        .into_iter()
        .filter(|aspect| range.aspect_mask.contains(aspect.flag()));
    chosen.flat_map(move |aspect| {
        let layers = layers.clone();
        image.levels(range).map(move |level| Transfer::Clear {
            destination: image.surface(aspect.flag(), level, layers.clone()),
            value: aspect.clear_value(value),
        })
    })
}
