//! Draws a point as a square of two triangles, or as one triangle if it covers one pixel.

use glam::IVec2;

use super::binner::Binner;
use crate::raster::arena::RecordOffset;
use crate::raster::link::Facing;
use crate::shader::fixed::tile::SUBPIXELS;

pub const MAX_POINT_SIZE: f32 = 1024.0;

/// Half of a point's size or a line's width, in subpixels. The size is in pixels, and is clamped to
/// between one and `max`. NaN counts as one.
pub(super) fn half_in_subpixels(size: f32, max: f32) -> f64 {
    let clamped = if size >= 1.0 { size.min(max) } else { 1.0 };
    f64::from(clamped) * f64::from(SUBPIXELS / 2)
}

/// The first corner of the pixel that a position lies in. Both are in subpixels.
#[inline]
pub(super) fn pixel_corner(position: IVec2) -> IVec2 {
    position & !(SUBPIXELS - 1)
}

impl Binner<'_, '_, '_> {
    pub(super) fn bin_point(&mut self, record: RecordOffset, size: f32, facing: Facing) {
        let centre = self.screen_position(record);
        let half_size = (half_in_subpixels(size, MAX_POINT_SIZE) + 0.5) as i32;
        let covers_one_pixel = half_size == SUBPIXELS / 2 && self.linked.coverage.samples == 1;
        let mut make_corner = |position: IVec2| {
            let corner = self.moved_copy(record, position);
            let point_coord = (position - centre).as_dvec2() / f64::from(2 * half_size) + 0.5;
            self.set_coordinates(corner, &point_coord.to_array());
            corner
        };
        if covers_one_pixel {
            // The square holds one pixel's centre, and so does this triangle.
            let start = pixel_corner(centre - 1) + SUBPIXELS / 4;
            let corners = [
                make_corner(start),
                make_corner(start + IVec2::X * SUBPIXELS),
                make_corner(start + IVec2::Y * SUBPIXELS),
            ];
            self.bin_triangle(corners, facing);
        } else {
            let corners = [
                make_corner(centre + IVec2::new(-half_size, -half_size)),
                make_corner(centre + IVec2::new(half_size, -half_size)),
                make_corner(centre + IVec2::new(-half_size, half_size)),
                make_corner(centre + IVec2::new(half_size, half_size)),
            ];
            self.bin_quadrilateral(corners, facing);
        }
    }
}
