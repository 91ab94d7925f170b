//! Cuts the unit interval into segments, by a tessellation level.

use crate::raster::link::Spacing;

pub const MAX_TESSELLATION_LEVEL: usize = 64;

/// A coordinate in fixed point.
pub type Fixed = u32;
pub const ONE: Fixed = 1 << 21;

/// The ends of an interval's segments, in order, from 0 to [`ONE`].
pub type Cuts = Vec<Fixed>;

pub fn cuts(spacing: Spacing, level: f32) -> Cuts {
    Subdivision::new(spacing, f64::from(level)).cuts()
}

/// The same for an inner level, which is treated as above one.
pub fn inner_cuts(spacing: Spacing, level: f32) -> Cuts {
    Subdivision::new(spacing, f64::from(level).max(1f64.next_up())).cuts()
}

/// A blend of two even subdivisions.
///
/// With fractional spacing, as on GPUs, each point slides from its place among two segments fewer
/// as the level grows. A new segment opens in each half, at a point that visits all the old ones in
/// turn.
struct Subdivision {
    segments: u32,
    /// The segments that the points slide from. It is `segments` if they do not slide.
    coarse_segments: u32,
    /// How far they have slid, from 0 to 1.
    blend: f64,
    /// The point of the first half at which the new segment opens.
    split_point: u32,
}

impl Subdivision {
    fn new(spacing: Spacing, level: f64) -> Self {
        let (least, most) = match spacing {
            Spacing::Equal => (1.0, MAX_TESSELLATION_LEVEL),
            Spacing::FractionalEven => (2.0, MAX_TESSELLATION_LEVEL),
            Spacing::FractionalOdd => (1.0, MAX_TESSELLATION_LEVEL - 1),
        };
        // Unlike `clamp`, this makes NaN the least level.
        let level = level.max(least).min(most as f64);
        let rounded_up = level.ceil() as u32;
        let segments = match spacing {
            Spacing::Equal => rounded_up,
            Spacing::FractionalEven => rounded_up.next_multiple_of(2),
            Spacing::FractionalOdd => rounded_up | 1,
        };
        let (coarse_segments, blend) = if spacing == Spacing::Equal || segments < 3 {
            (segments, 1.0)
        } else {
            (segments - 2, (level - f64::from(segments - 2)) / 2.0)
        };
        // It runs through the odd points, and starts again whenever their number has doubled:
        // 1; 1, 3; 1, 3, 5, 7; and so on.
        let per_half = coarse_segments / 2;
        let split_point = match per_half.checked_ilog2() {
            Some(top_bit) => (per_half - (1 << top_bit)) * 2 + 1,
            None => 0,
        };
        Self {
            segments,
            coarse_segments,
            blend,
            split_point,
        }
    }

    fn cuts(&self) -> Cuts {
        let cut = |point: u32| {
            if point <= self.segments / 2 {
                self.in_first_half(point)
            } else {
                ONE - self.in_first_half(self.segments - point)
            }
        };
        (0..=self.segments).map(cut).collect()
    }

    fn in_first_half(&self, point: u32) -> Fixed {
        if 2 * point == self.segments {
            ONE / 2
        } else if point == self.split_point && point > 0 {
            // However short the new segment is, its ends stay apart, unless it opens at the very
            // edge.
            self.blended(point).min(self.blended(point + 1) - 1)
        } else {
            self.blended(point)
        }
    }

    fn blended(&self, point: u32) -> Fixed {
        let coarse_point = if point > self.split_point {
            point - 1
        } else {
            point
        };
        let coarse = f64::from(coarse_point) / f64::from(self.coarse_segments);
        let fine = f64::from(point) / f64::from(self.segments);
        let blended = coarse * (1.0 - self.blend) + fine * self.blend;
        (blended * f64::from(ONE)).round() as Fixed
    }
}
