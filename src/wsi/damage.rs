//! The parts of an image that differ from what its window shows.

use std::ops::Range;

use ash::vk;
use smallvec::{SmallVec, smallvec};

/// Each rectangle costs a request. More than this many are replaced by their bounds.
const MAX_RECTANGLES: usize = 64;

/// Pixels of an image. It is not empty.
#[derive(Clone)]
pub struct Rectangle {
    pub columns: Range<u32>,
    pub rows: Range<u32>,
}

impl Rectangle {
    /// What lies inside the image, if anything does.
    fn clipped(rectangle: &vk::RectLayerKHR, image: vk::Extent2D) -> Option<Self> {
        let clip = |start: i32, length: u32, limit: u32| {
            let clamp = |value: i64| value.clamp(0, limit.into()) as u32;
            clamp(start.into())..clamp(i64::from(start) + i64::from(length))
        };
        let columns = clip(rectangle.offset.x, rectangle.extent.width, image.width);
        let rows = clip(rectangle.offset.y, rectangle.extent.height, image.height);
        if columns.is_empty() || rows.is_empty() {
            return None;
        }
        Some(Self { columns, rows })
    }

    pub fn width(&self) -> u32 {
        self.columns.end - self.columns.start
    }

    pub fn height(&self) -> u32 {
        self.rows.end - self.rows.start
    }

    fn area(&self) -> u64 {
        u64::from(self.width()) * u64::from(self.height())
    }

    /// The least rectangle that holds both.
    fn hull(self, other: Self) -> Self {
        let hull = |a: Range<u32>, b: Range<u32>| a.start.min(b.start)..a.end.max(b.end);
        Self {
            columns: hull(self.columns, other.columns),
            rows: hull(self.rows, other.rows),
        }
    }
}

/// A few rectangles, which may overlap, and may cover more than has changed.
#[derive(Default)]
pub struct Damage(SmallVec<[Rectangle; 1]>);

impl Damage {
    pub fn whole(image: vk::Extent2D) -> Self {
        Self(smallvec![Rectangle {
            columns: 0..image.width,
            rows: 0..image.height,
        }])
    }

    /// From a `VkPresentRegionKHR`, in which no rectangles stand for the whole image.
    pub fn of_region(rectangles: &[vk::RectLayerKHR], image: vk::Extent2D) -> Self {
        if rectangles.is_empty() {
            return Self::whole(image);
        }
        let inside = rectangles
            .iter()
            .filter_map(|rectangle| Rectangle::clipped(rectangle, image));
        let mut damage = Self(inside.collect());
        damage.simplify();
        damage
    }

    pub fn rectangles(&self) -> &[Rectangle] {
        &self.0
    }

    pub fn bounds(&self) -> Option<Rectangle> {
        self.0.iter().cloned().reduce(Rectangle::hull)
    }

    pub fn add(&mut self, other: &Self) {
        self.0.extend(other.0.iter().cloned());
        self.simplify();
    }

    /// Takes the bounds instead, if the rectangles are many or would cost no less to send.
    fn simplify(&mut self) {
        let Some(bounds) = self.bounds() else {
            return;
        };
        let area: u64 = self.0.iter().map(Rectangle::area).sum();
        if self.0.len() > MAX_RECTANGLES || area >= bounds.area() {
            self.0 = smallvec![bounds];
        }
    }
}
