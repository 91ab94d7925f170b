//! Where the planes, levels, layers and samples of an image lie in its memory.

use std::ops::Range;

use ash::vk;

use super::{Format, Surface};

/// Generated code reaches an image by signed 32-bit offsets. This is `maxResourceSize`.
pub const MAX_IMAGE_BYTES: u64 = 1 << 31;
/// The levels of an image 16,384 texels wide.
pub const MAX_LEVELS: u32 = 15;

const CACHE_LINE: u64 = 64;
/// The sampler reads each texel together with those after it, even at the very end of a plane.
pub const TAIL_BYTES: u64 = 128;
/// Rows a multiple of this apart share too few cache sets for a walk down the picture.
const ALIASING_PITCH: u64 = 1024;

#[derive(Clone, Copy, Debug)]
pub struct ImageShape {
    pub format: &'static Format,
    pub extent: vk::Extent3D,
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    pub tiling: vk::ImageTiling,
}

/// Planes follow each other. A plane holds its levels in order, and a level all its layers or slices.
#[derive(Clone, Debug)]
pub struct ImageLayout {
    format: &'static Format,
    planes: Vec<PlaneLayout>,
}

#[derive(Clone, Debug)]
struct PlaneLayout {
    /// Their addresses count from the start of the plane.
    levels: Vec<Surface>,
    size: u64,
}

impl PlaneLayout {
    fn new(shape: &ImageShape, plane: super::Plane) -> Self {
        let mut size = 0;
        let level = |level: u32| {
            let shrink = |length: u32| length.checked_shr(level).unwrap_or(0).max(1);
            let width = shrink(shape.extent.width).div_ceil(plane.divisor[0]);
            let height = shrink(shape.extent.height).div_ceil(plane.divisor[1]);
            let layers = shrink(shape.extent.depth).saturating_mul(shape.layers);
            let tight = Surface::packed(size, plane.format, [width, height, layers], [0, 0]);
            let (row, rows) = (u64::from(tight.row_pitch), u64::from(tight.blocks()[1]));
            let pitch = match row.next_multiple_of(CACHE_LINE) {
                _ if shape.tiling == vk::ImageTiling::LINEAR || row < 4 * CACHE_LINE => {
                    row.next_multiple_of(4)
                }
                pitch if pitch % ALIASING_PITCH == 0 && rows > 1 => pitch + CACHE_LINE,
                pitch => pitch,
            };
            let sample_pitch = (pitch * rows).next_multiple_of(16);
            let layer_pitch = sample_pitch.saturating_mul(shape.samples.into());
            size = size
                .saturating_add(layer_pitch.saturating_mul(layers.into()))
                .min(u64::MAX >> 8);
            size = size.next_multiple_of(CACHE_LINE);
            Surface {
                samples: shape.samples,
                row_pitch: pitch as u32,
                sample_pitch,
                layer_pitch,
                ..tight
            }
        };
        let levels = (0..shape.levels.clamp(1, MAX_LEVELS)).map(level).collect();
        Self {
            levels,
            size: (size + TAIL_BYTES).next_multiple_of(CACHE_LINE),
        }
    }
}

impl ImageLayout {
    pub const ALIGNMENT: u64 = CACHE_LINE;

    /// The caller refuses an image whose [`Self::size`] is above [`MAX_IMAGE_BYTES`].
    pub fn new(shape: &ImageShape) -> Self {
        let planes = shape
            .format
            .planes
            .iter()
            .map(|&plane| PlaneLayout::new(shape, plane))
            .collect();
        Self {
            format: shape.format,
            planes,
        }
    }

    pub fn format(&self) -> &'static Format {
        self.format
    }

    /// The bytes of all planes together.
    pub fn size(&self) -> u64 {
        self.plane_offset(self.planes.len())
    }

    pub fn plane_size(&self, plane: usize) -> u64 {
        self.planes[plane].size
    }

    /// Where a plane starts in an image that is not disjoint.
    pub fn plane_offset(&self, plane: usize) -> u64 {
        self.planes[..plane].iter().map(|plane| plane.size).sum()
    }

    /// One level of the plane that starts at `plane_address`. `layers` are array layers or depth slices, and
    /// are cut to those that exist, so `0..u32::MAX` is all of them.
    pub fn surface(
        &self,
        plane_address: u64,
        plane: usize,
        level: u32,
        layers: Range<u32>,
    ) -> Surface {
        let levels = &self.planes[plane].levels;
        let surface = levels[(level as usize).min(levels.len() - 1)];
        Surface {
            address: plane_address + surface.address,
            ..surface
        }
        .slices(layers)
    }
}
