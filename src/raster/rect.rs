//! Rectangles of pixels or tiles.

use ash::vk;

use crate::shader::fixed::tile::{SUBPIXEL_BITS, SUBPIXELS, TILE_BITS};

/// From `first` to `last`, both included, as x and y.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub first: [i32; 2],
    pub last: [i32; 2],
}

impl From<vk::Rect2D> for Rect {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let last = |first: i32, length| first.saturating_add_unsigned(length).saturating_sub(1);
        Self {
            first: [offset.x, offset.y],
            last: [last(offset.x, extent.width), last(offset.y, extent.height)],
        }
    }
}

impl Rect {
    /// The rectangle of this size whose first corner is (0, 0).
    pub const fn of_size(width: i32, height: i32) -> Self {
        Self {
            first: [0, 0],
            last: [width - 1, height - 1],
        }
    }

    /// The pixels whose centres lie in a viewport.
    pub fn of_viewport(viewport: &vk::Viewport) -> Self {
        // A viewport may be flipped, so either end of an axis may be the lower.
        let ends = [
            (viewport.x, viewport.x + viewport.width),
            (viewport.y, viewport.y + viewport.height),
        ];
        let first_pixel_from = |edge: f32| {
            let subpixels = (edge * SUBPIXELS as f32) as i32;
            subpixels.saturating_add(SUBPIXELS / 2 - 1) >> SUBPIXEL_BITS
        };
        Self {
            first: ends.map(|(a, b)| first_pixel_from(a.min(b))),
            last: ends.map(|(a, b)| first_pixel_from(a.max(b)) - 1),
        }
    }

    /// The pixels that a triangle may cover. Its corners are in subpixels, and so is
    /// `sample_reach`: how far a sample may lie from its pixel's centre.
    pub fn of_triangle([a, b, c]: [[i32; 2]; 3], sample_reach: i32) -> Self {
        let first = |axis: usize| {
            let least = a[axis].min(b[axis]).min(c[axis]);
            (least + SUBPIXELS / 2 - 1 - sample_reach) >> SUBPIXEL_BITS
        };
        let last = |axis: usize| {
            let most = a[axis].max(b[axis]).max(c[axis]);
            (most - SUBPIXELS / 2 + sample_reach) >> SUBPIXEL_BITS
        };
        Self {
            first: [first(0), first(1)],
            last: [last(0), last(1)],
        }
    }

    pub fn is_empty(self) -> bool {
        self.first[0] > self.last[0] || self.first[1] > self.last[1]
    }

    pub fn intersect(self, other: Rect) -> Rect {
        Rect {
            first: [0, 1].map(|axis| self.first[axis].max(other.first[axis])),
            last: [0, 1].map(|axis| self.last[axis].min(other.last[axis])),
        }
    }

    pub fn relative_to(self, origin: [i32; 2]) -> Rect {
        let moved = |corner: [i32; 2]| [0, 1].map(|axis| corner[axis].saturating_sub(origin[axis]));
        Rect {
            first: moved(self.first),
            last: moved(self.last),
        }
    }

    /// The squares of side `1 << bits` that it touches.
    pub fn coarser(self, bits: u32) -> Rect {
        Rect {
            first: self.first.map(|at| at >> bits),
            last: self.last.map(|at| at >> bits),
        }
    }

    /// The tiles that a rectangle of pixels touches.
    pub fn tiles(self) -> Rect {
        self.coarser(TILE_BITS)
    }

    /// Its width and height. It must not be empty.
    pub fn size(self) -> [usize; 2] {
        [0, 1].map(|axis| (self.last[axis] - self.first[axis] + 1) as usize)
    }

    /// How many pixels or tiles it holds. It must not be empty.
    #[inline]
    pub fn count(self) -> usize {
        let [width, height] = self.size();
        width * height
    }

    /// As routines take it.
    pub fn to_words(self) -> [i32; 4] {
        [self.first[0], self.first[1], self.last[0], self.last[1]]
    }
}
