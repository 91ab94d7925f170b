//! Draws a line as a parallelogram of two triangles.
//!
//! ```text
//! ends[0] + across  +-----------------+  ends[1] + across
//!          ends[0]  o - - - - - - - > o  ends[1]
//! ends[0] - across  +-----------------+  ends[1] - across
//! ```
//!
//! The line modes differ only in where they put the ends, and in which way is across.

use glam::{DVec2, IVec2};

use super::binner::Binner;
use super::points::{half_in_subpixels, pixel_corner};
use crate::raster::arena::RecordOffset;
use crate::raster::link::Facing;
use crate::raster::state::LineMode;
use crate::shader::fixed::lines::LineWord;
use crate::shader::fixed::tile::SUBPIXELS;

pub const MAX_LINE_WIDTH: f32 = 256.0;

/// A pixel's side, in subpixels.
const PIXEL: f64 = SUBPIXELS as f64;
const STIPPLE_PATTERN_BITS: u32 = 16;
const MAX_STIPPLE_FACTOR: u32 = 256;

/// A line as it was drawn.
struct Line {
    /// In subpixels.
    ends: [IVec2; 2],
    /// From the first end to the second. It is not zero.
    along: IVec2,
    /// In pixels.
    length: f64,
    /// In pixels.
    half_width: f64,
}

/// What is rasterized for a line.
struct Parallelogram {
    /// In subpixels.
    ends: [IVec2; 2],
    /// From the middle of an end to a corner.
    across: IVec2,
    /// How many pixels the stipple counter has gone at each end.
    counts: [f64; 2],
    /// How many it goes over the whole line.
    total_count: f64,
}

impl Binner<'_, '_, '_> {
    pub(super) fn bin_line(&mut self, from: RecordOffset, to: RecordOffset, facing: Facing) {
        let parameters = self.draw.parameters();
        let ends = [self.screen_position(from), self.screen_position(to)];
        let Some(line) = Line::new(ends, parameters.line_width) else {
            return;
        };
        let shape = match self.linked.program.raster.line_mode {
            LineMode::Rectangular => line.rectangular(),
            LineMode::Smooth => line.smooth(),
            LineMode::Bresenham => match line.bresenham(parameters.line_width) {
                Some(shape) => shape,
                None => return,
            },
        };

        let style = self.linked.style.lines;
        let mut make_corner = |record: RecordOffset, end: usize, side: i32| {
            let corner = self.moved_copy(record, shape.ends[end] + shape.across * side);
            if !style.is_plain() {
                let words = line.words(*self.stipple, shape.counts[end], side);
                self.set_coordinates(corner, &words);
            }
            corner
        };
        let corners = [
            make_corner(from, 0, -1),
            make_corner(from, 0, 1),
            make_corner(to, 1, -1),
            make_corner(to, 1, 1),
        ];
        if style.stippled {
            let factor = parameters.line_stipple_factor.clamp(1, MAX_STIPPLE_FACTOR);
            let period = f64::from(STIPPLE_PATTERN_BITS * factor);
            *self.stipple = (*self.stipple + shape.total_count) % period;
        }
        self.bin_quadrilateral(corners, facing);
    }
}

impl Line {
    /// There is none if the ends are the same.
    #[inline]
    fn new(ends: [IVec2; 2], width: f32) -> Option<Self> {
        let along = ends[1] - ends[0];
        if along == IVec2::ZERO {
            return None;
        }
        Some(Self {
            ends,
            along,
            length: along.as_dvec2().length() / PIXEL,
            half_width: half_in_subpixels(width, MAX_LINE_WIDTH) / PIXEL,
        })
    }

    #[inline]
    fn direction(&self) -> DVec2 {
        self.along.as_dvec2().normalize()
    }

    #[inline]
    fn rectangular(&self) -> Parallelogram {
        Parallelogram {
            ends: self.ends,
            across: nearest_subpixel(self.direction().perp() * self.half_width * PIXEL),
            counts: [0.0, self.length],
            total_count: self.length,
        }
    }

    /// The rectangle, with half a pixel more on every side for the coverage to fade in.
    #[inline]
    fn smooth(&self) -> Parallelogram {
        let direction = self.direction();
        let margin = nearest_subpixel(direction * PIXEL / 2.0);
        Parallelogram {
            ends: [self.ends[0] - margin, self.ends[1] + margin],
            across: nearest_subpixel(direction.perp() * (self.half_width + 0.5) * PIXEL),
            counts: [-0.5, self.length + 0.5],
            total_count: self.length,
        }
    }

    /// A parallelogram whose ends are parallel to the minor axis, and a whole number of pixels
    /// wide. There is none if the line leaves no pixel's diamond.
    #[inline]
    fn bresenham(&self, width: f32) -> Option<Parallelogram> {
        let along = self.along;
        let (major, minor) = if along.x.abs() >= along.y.abs() {
            (IVec2::X, IVec2::Y)
        } else {
            (IVec2::Y, IVec2::X)
        };
        let half_width = half_in_subpixels(width.round(), MAX_LINE_WIDTH) as i32;
        // A wide line is the line of one pixel along its first edge, repeated on the minor axis.
        let from_thin_line = minor * (half_width - SUBPIXELS / 2);
        let ends = self
            .ends
            .map(|end| before_diamond(end - from_thin_line, along, major) + from_thin_line);
        if (ends[1] - ends[0]).as_dvec2().dot(along.as_dvec2()) <= 0.0 {
            return None;
        }
        // The stipple counts pixels along the major axis, from the first centre that is passed.
        let forward = major * along.signum();
        let [start, end] = ends.map(|end| f64::from(end.dot(forward)) / PIXEL - 0.5);
        Some(Parallelogram {
            ends,
            across: minor * half_width,
            counts: [start, end].map(|at| at - start.ceil() + 0.5),
            total_count: end.ceil() - start.ceil(),
        })
    }

    /// The [`LineWord`]s of a corner that is `count` pixels along the line, on the `side` 1 or -1.
    #[inline]
    fn words(&self, stipple: f64, count: f64, side: i32) -> [f64; LineWord::COUNT as usize] {
        let half_length = self.length / 2.0;
        let counter = stipple + count;
        let along = count - half_length;
        let across = f64::from(side) * (self.half_width + 0.5);
        [counter, along, half_length, across, self.half_width]
    }
}

#[inline]
fn nearest_subpixel(subpixels: DVec2) -> IVec2 {
    subpixels.round().as_ivec2()
}

/// A Bresenham line draws the pixels whose diamonds it leaves, while a parallelogram draws those
/// whose centres it passes. The two agree once an end inside a diamond is moved to just before that
/// pixel's centre.
fn before_diamond(end: IVec2, along: IVec2, major: IVec2) -> IVec2 {
    let to_centre = pixel_corner(end) + SUBPIXELS / 2 - end;
    let is_in_diamond = to_centre.abs().element_sum() < SUBPIXELS / 2;
    if !is_in_diamond {
        return end;
    }
    let major_length = along.dot(major);
    let to_just_before = to_centre.dot(major) - major_length.signum();
    let share = f64::from(to_just_before) / f64::from(major_length);
    end + nearest_subpixel(along.as_dvec2() * share)
}
