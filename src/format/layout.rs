//! Where the planes, levels, layers and samples of an image lie in its memory.
//!
//! Each part is padded, and lies within the one above it:
//!
//! ```text
//! image    | plane 0                              | plane 1 ...
//! plane    | level 0           | level 1 | ... | tail |
//! level    | layer 0 | layer 1 |
//! layer    | sample 0 | sample 1 | ...
//! sample   | row 0 | row 1 | ...
//! ```

use std::ops::Range;

use ash::vk;

use super::description::{Format, Plane};
use super::surface::Surface;

/// Generated code reaches an image by signed 32-bit offsets. This is `maxResourceSize`.
pub const MAX_IMAGE_BYTES: u64 = 1 << 31;
/// The levels of an image 16,384 texels wide.
pub const MAX_LEVELS: u32 = 15;

const CACHE_LINE: u64 = 64;
/// The sampler reads each texel together with those after it, even at the very end of a plane.
pub const TAIL_BYTES: u64 = 128;
/// Rows a multiple of this apart share too few cache sets for a walk down the picture.
const ALIASING_PITCH: u64 = 1024;
/// A shorter row is not padded to whole cache lines.
const MIN_PADDED_ROW: u64 = 4 * CACHE_LINE;
const ROW_ALIGNMENT: u64 = 4;
const SAMPLE_ALIGNMENT: u64 = 16;
/// The size of an impossibly large plane stops here, which leaves room to pad it and to add the planes up.
const SATURATED_SIZE: u64 = u64::MAX >> 8;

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
    fn new(shape: &ImageShape, plane: Plane) -> Self {
        let level_count = shape.levels.clamp(1, MAX_LEVELS);
        let mut levels = Vec::with_capacity(level_count as usize);
        let mut end: u64 = 0;
        for level in 0..level_count {
            let surface = level_surface(shape, plane, level, end);
            let bytes = surface.layer_pitch.saturating_mul(surface.layers.into());
            end = end.saturating_add(bytes).min(SATURATED_SIZE);
            end = end.next_multiple_of(CACHE_LINE);
            levels.push(surface);
        }
        Self {
            levels,
            size: (end + TAIL_BYTES).next_multiple_of(CACHE_LINE),
        }
    }
}

/// One level of a plane, `offset` bytes from the plane's start.
fn level_surface(shape: &ImageShape, plane: Plane, level: u32, offset: u64) -> Surface {
    let at_level = |length: u32| length.checked_shr(level).unwrap_or(0).max(1);
    let width = at_level(shape.extent.width).div_ceil(plane.divisor[0]);
    let height = at_level(shape.extent.height).div_ceil(plane.divisor[1]);
    let layers = at_level(shape.extent.depth).saturating_mul(shape.layers);
    let packed = Surface::packed(offset, plane.format, [width, height, layers], [0, 0]);

    let [_, rows] = packed.blocks();
    let row_pitch = padded_row_pitch(packed.row_pitch.into(), rows, shape.tiling);
    let sample_pitch = (row_pitch * u64::from(rows)).next_multiple_of(SAMPLE_ALIGNMENT);
    Surface {
        samples: shape.samples,
        row_pitch: row_pitch as u32,
        sample_pitch,
        layer_pitch: sample_pitch.saturating_mul(shape.samples.into()),
        ..packed
    }
}

fn padded_row_pitch(row_bytes: u64, rows: u32, tiling: vk::ImageTiling) -> u64 {
    if tiling == vk::ImageTiling::LINEAR || row_bytes < MIN_PADDED_ROW {
        return row_bytes.next_multiple_of(ROW_ALIGNMENT);
    }
    let pitch = row_bytes.next_multiple_of(CACHE_LINE);
    if pitch.is_multiple_of(ALIASING_PITCH) && rows > 1 {
        pitch + CACHE_LINE
    } else {
        pitch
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
        let mut surface = levels[(level as usize).min(levels.len() - 1)];
        surface.address += plane_address;
        surface.slices(layers)
    }
}
