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
    /// The pixels whose centres lie in a viewport.
    pub fn of_viewport(viewport: &vk::Viewport) -> Self {
        let sides = [
            (viewport.x, viewport.x + viewport.width),
            (viewport.y, viewport.y + viewport.height),
        ];
        let pixel = |edge: f32| {
            let subpixels = (edge * SUBPIXELS as f32) as i32;
            subpixels.saturating_add(SUBPIXELS / 2 - 1) >> SUBPIXEL_BITS
        };
        Self {
            first: sides.map(|(a, b)| pixel(a.min(b))),
            last: sides.map(|(a, b)| pixel(a.max(b)) - 1),
        }
    }

    /// The pixels that a triangle may cover, given its corners in subpixels and how far samples reach.
    pub fn of_triangle([a, b, c]: [[i32; 2]; 3], reach: i32) -> Self {
        let first = |axis: usize| {
            (a[axis].min(b[axis]).min(c[axis]) + SUBPIXELS / 2 - 1 - reach) >> SUBPIXEL_BITS
        };
        let last = |axis: usize| {
            (a[axis].max(b[axis]).max(c[axis]) - SUBPIXELS / 2 + reach) >> SUBPIXEL_BITS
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

    pub fn tiles(self) -> Rect {
        self.coarser(TILE_BITS)
    }

    /// It must not be empty.
    pub fn size(self) -> [usize; 2] {
        [0, 1].map(|axis| (self.last[axis] - self.first[axis] + 1) as usize)
    }

    /// As routines take it.
    pub fn words(self) -> [i32; 4] {
        [self.first[0], self.first[1], self.last[0], self.last[1]]
    }
}
