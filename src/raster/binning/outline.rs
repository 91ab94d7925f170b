//! The polygon modes that draw a triangle's edges or corners, and do not fill it.

use ash::vk;

use super::binner::{Binner, Polygon};
use crate::raster::arena::RecordOffset;
use crate::raster::link::Facing;
use crate::shader::fixed::project::VertexExtra;
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::varyings::HEADER_WORDS;

/// Where a record has its z.
const DEPTH_WORD: usize = 2;
const EXPONENT_BITS: u32 = f32::INFINITY.to_bits();

impl Binner<'_, '_, '_> {
    /// Draws the edges or corners of what clipping has left of the triangle with these `corners`.
    pub(super) fn bin_outline(&mut self, mut polygon: Polygon, corners: &[u32], facing: Facing) {
        let raster = &self.linked.program.raster;
        if raster.depth_bias {
            self.apply_depth_bias(&mut polygon);
        }
        for (index, &record) in polygon.iter().enumerate() {
            if raster.polygon_mode == vk::PolygonMode::LINE {
                let next = polygon[(index + 1) % polygon.len()];
                self.bin_line(record, next, facing);
            } else if let Some(number) = self.corner_at(record, corners) {
                let size = self.vertices.extras.float(VertexExtra::PointSize, number);
                self.bin_point(record, size, facing);
            }
        }
    }

    /// The corner that lies where a record does. A vertex that clipping made has none, and is not
    /// drawn as a point.
    fn corner_at(&self, record: RecordOffset, corners: &[u32]) -> Option<u32> {
        let position = self.screen_position(record);
        let is_there = |&number: &u32| self.screen_position(self.record_of(number)) == position;
        corners.iter().copied().find(is_there)
    }

    /// Replaces each record by a biased copy. An outline takes its bias from the slope of the whole
    /// polygon, which triangle setup never sees.
    fn apply_depth_bias(&mut self, polygon: &mut Polygon) {
        let bias = self.depth_bias(polygon);
        for record in polygon {
            let depth = self.depth(*record) + bias;
            *record = self.duplicate(*record);
            self.records.get_mut(*record, HEADER_WORDS)[DEPTH_WORD] = depth.to_bits();
        }
    }

    fn depth_bias(&self, polygon: &Polygon) -> f32 {
        let bias = self.linked.depth_bias(self.draw.parameters());
        // For floating-point depth, the constant is relative to the greatest exponent.
        let unit = if bias.floating != 0 {
            let exponent = |&record: &RecordOffset| self.depth(record).to_bits() & EXPONENT_BITS;
            let greatest = polygon.iter().map(exponent).max();
            greatest.map_or(1.0, f32::from_bits)
        } else {
            1.0
        };
        let [least, most] = bias.range;
        (self.max_depth_slope(polygon) * bias.slope + bias.constant * unit).clamp(least, most)
    }

    /// The most that depth changes from one pixel to the next, along either axis.
    fn max_depth_slope(&self, polygon: &Polygon) -> f32 {
        let [a, b, c] = [polygon[0], polygon[1], polygon[2]].map(|record| {
            let pixels = self.screen_position(record).as_dvec2() / f64::from(SUBPIXELS);
            pixels.extend(self.depth(record).into())
        });
        let normal = (b - a).cross(c - a);
        if normal.z == 0.0 {
            return 0.0;
        }
        (normal.truncate() / normal.z).abs().max_element() as f32
    }

    fn depth(&self, record: RecordOffset) -> f32 {
        f32::from_bits(self.records.get(record, HEADER_WORDS)[DEPTH_WORD])
    }
}
