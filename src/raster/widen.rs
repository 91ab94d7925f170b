//! Draws points and lines as pairs of triangles.

use ash::vk;
use glam::{DVec2, IVec2};
use spirv::BuiltIn;

use super::clip::Polygon;
use super::primitives::Primitives;
use super::state::LineMode;
use crate::shader::fixed::lines::LineWord;
use crate::shader::fixed::project::Extra;
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::varyings::HEADER_WORDS;
use crate::shader::interface::Varying;

pub const MAX_POINT_SIZE: f32 = 1024.0;
pub const MAX_LINE_WIDTH: f32 = 256.0;
const DEPTH_WORD: usize = 2;

/// Where the current strip has got to in its stipple, for each view.
pub type StippleCounters = [f64; u32::BITS as usize];

/// Half of a size in pixels, in subpixels.
fn half(size: f32, most: f32) -> f64 {
    f64::from(if size >= 1.0 { size.min(most) } else { 1.0 }) * f64::from(SUBPIXELS / 2)
}

impl Primitives<'_, '_, '_> {
    fn place(&self, record: u32) -> IVec2 {
        IVec2::from_array(self.records.arena.position(record))
    }

    fn moved(&mut self, record: u32, to: IVec2) -> u32 {
        let copy = self.duplicate(record);
        self.copy_flat(copy);
        self.records
            .get_mut(copy, 2)
            .copy_from_slice(&to.as_uvec2().to_array());
        copy
    }

    /// The corners are in the order of a strip.
    fn quadrilateral(&mut self, [a, b, c, d]: [u32; 4], facing: u32) {
        self.triangle([a, b, c], facing);
        self.triangle([d, c, b], facing);
    }

    /// Writes `PointCoord`, or a line's [`LineWord`]s, if the fragment stage reads them.
    fn set_coordinates(&mut self, record: u32, values: &[f64]) {
        if let Some(first) = self
            .plan
            .varyings
            .word(Varying::Builtin(BuiltIn::PointCoord, 0))
        {
            let words = &mut self.records.get_mut(record, self.words)[first..];
            words
                .iter_mut()
                .zip(values)
                .for_each(|(word, &value)| *word = (value as f32).to_bits());
        }
    }

    pub fn point(&mut self, record: u32, size: f32, facing: u32) {
        let (centre, reach) = (
            self.place(record),
            (half(size, MAX_POINT_SIZE) + 0.5) as i32,
        );
        let one_pixel = reach == SUBPIXELS / 2 && self.plan.coverage.samples == 1;
        let mut corner = |at: IVec2| {
            let copy = self.moved(record, at);
            self.set_coordinates(
                copy,
                &((at - centre).as_dvec2() / f64::from(2 * reach) + 0.5).to_array(),
            );
            copy
        };
        if one_pixel {
            // The square holds one pixel's centre, and so does this triangle.
            let start = ((centre - 1) & !(SUBPIXELS - 1)) + SUBPIXELS / 4;
            let corners = [
                corner(start),
                corner(start + IVec2::X * SUBPIXELS),
                corner(start + IVec2::Y * SUBPIXELS),
            ];
            return self.triangle(corners, facing);
        }
        let mut signed = |x: i32, y: i32| corner(centre + IVec2::new(x, y) * reach);
        let corners = [signed(-1, -1), signed(1, -1), signed(-1, 1), signed(1, 1)];
        self.quadrilateral(corners, facing);
    }

    pub fn line(&mut self, from: u32, to: u32, facing: u32) {
        let (mut ends, width) = (
            [self.place(from), self.place(to)],
            self.draw.parameters().line_width,
        );
        let along = ends[1] - ends[0];
        let (direction, pixel) = (along.as_dvec2().normalize(), f64::from(SUBPIXELS));
        let (length, half_width) = (
            along.as_dvec2().length() / pixel,
            half(width, MAX_LINE_WIDTH) / pixel,
        );
        // How far the stipple counter has gone at each end, and how far it goes in all.
        let (mut counts, mut total) = ([0.0, length], length);
        let across = match self.plan.program.raster.line_mode {
            _ if along == IVec2::ZERO => return,
            LineMode::Rectangular => (direction.perp() * half_width * pixel).round().as_ivec2(),
            LineMode::Smooth => {
                let margin = (direction * pixel / 2.0).round().as_ivec2();
                (ends, counts) = ([ends[0] - margin, ends[1] + margin], [-0.5, length + 0.5]);
                (direction.perp() * (half_width + 0.5) * pixel)
                    .round()
                    .as_ivec2()
            }
            LineMode::Bresenham => {
                let minor = if along.x.abs() >= along.y.abs() {
                    IVec2::Y
                } else {
                    IVec2::X
                };
                let reach = half(width.round(), MAX_LINE_WIDTH) as i32;
                let shift = minor * (reach - SUBPIXELS / 2);
                ends =
                    ends.map(|end| before_diamond(end - shift, along, IVec2::ONE - minor) + shift);
                if (ends[1] - ends[0]).as_dvec2().dot(along.as_dvec2()) <= 0.0 {
                    return;
                }
                let forward = (IVec2::ONE - minor) * along.signum();
                let [start, end] = ends.map(|end| f64::from(end.dot(forward)) / pixel - 0.5);
                (counts, total) = (
                    [start, end].map(|at| at - start.ceil() + 0.5),
                    end.ceil() - start.ceil(),
                );
                minor * reach
            }
        };
        let corners = [(0, -1), (0, 1), (1, -1), (1, 1)].map(|(end, side)| {
            let copy = self.moved([from, to][end], ends[end] + across * side);
            if !self.plan.lines.are_plain() {
                let words: [f64; LineWord::COUNT as usize] = [
                    *self.stipple + counts[end],
                    counts[end] - length / 2.0,
                    length / 2.0,
                    f64::from(side) * (half_width + 0.5),
                    half_width,
                ];
                self.set_coordinates(copy, &words);
            }
            copy
        });
        if self.plan.lines.stippled {
            *self.stipple = (*self.stipple + total)
                % f64::from(16 * self.draw.parameters().line_stipple_factor.clamp(1, 256));
        }
        self.quadrilateral(corners, facing);
    }

    /// Draws a polygon's edges or corners.
    pub fn outline(
        &mut self,
        mut polygon: Polygon,
        numbers: &[u32],
        mode: vk::PolygonMode,
        facing: u32,
    ) {
        if self.plan.program.raster.depth_bias {
            let bias = self.depth_bias(&polygon);
            for record in &mut polygon {
                let depth = self.depth(*record) + bias;
                *record = self.duplicate(*record);
                self.records.get_mut(*record, HEADER_WORDS)[DEPTH_WORD] = depth.to_bits();
            }
        }
        for (index, &record) in polygon.iter().enumerate() {
            if mode == vk::PolygonMode::LINE {
                self.line(record, polygon[(index + 1) % polygon.len()], facing);
            } else if let Some(&own) = numbers
                .iter()
                .find(|&&own| self.place(self.record(own)) == self.place(record))
            {
                // A corner that clipping made is not drawn.
                self.point(record, self.shaded.float(Extra::PointSize, own), facing);
            }
        }
    }

    fn depth(&self, record: u32) -> f32 {
        f32::from_bits(self.records.get(record, HEADER_WORDS)[DEPTH_WORD])
    }

    /// An outline takes its bias from the slope of the whole polygon, which triangle setup never sees.
    fn depth_bias(&self, polygon: &Polygon) -> f32 {
        let bias = self.plan.depth_bias(self.draw.parameters());
        let corner = |n: usize| {
            (self.place(polygon[n]).as_dvec2() / f64::from(SUBPIXELS))
                .extend(self.depth(polygon[n]).into())
        };
        let normal = (corner(1) - corner(0)).cross(corner(2) - corner(0));
        let slope = if normal.z == 0.0 {
            0.0
        } else {
            (DVec2::new(normal.x, normal.y) / normal.z)
                .abs()
                .max_element()
        };
        let exponent = polygon
            .iter()
            .map(|&record| self.depth(record).to_bits() & f32::INFINITY.to_bits())
            .max();
        let unit = exponent
            .filter(|_| bias.floating != 0)
            .map_or(1.0, f32::from_bits);
        (slope as f32 * bias.slope + bias.constant * unit).clamp(bias.range[0], bias.range[1])
    }
}

/// A Bresenham line draws the pixels whose diamonds it leaves, while a parallelogram draws those whose centres
/// it passes. The two agree once an end inside a diamond is moved to just before that pixel's centre.
fn before_diamond(end: IVec2, along: IVec2, major: IVec2) -> IVec2 {
    let to_centre = (end & !(SUBPIXELS - 1)) + SUBPIXELS / 2 - end;
    if to_centre.abs().element_sum() >= SUBPIXELS / 2 {
        return end;
    }
    let length = along.dot(major);
    let share = f64::from(to_centre.dot(major) - length.signum()) / f64::from(length);
    end + (along.as_dvec2() * share).round().as_ivec2()
}
