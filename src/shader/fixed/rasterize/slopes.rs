//! The part of triangle setup that finds how depth, 1/w and the varyings change across the screen.
//!
//! Slopes are floats, per pixel. With `A` twice the area, a corner's barycentric coordinate has the slope
//! `(-e.y, e.x) / A`, where `e` is the edge opposite that corner. Whatever is linear on the screen has the sum of
//! these slopes, weighted by how much it rises towards each corner.
//!
//! # Precision
//! A value is found as that of one corner plus a change, which is rounded as finely as the corner's value and no
//! finer. Three choices keep the result from being a small difference of large numbers:
//!
//! - **1/w and depth start from the farthest corner**, where 1/w and reversed depth are least.
//! - **Varyings start from the nearest corner.** Positions and texture coordinates grow with distance, and the far
//!   end of a floor may have a million times what the pixels in front of the camera have.
//! - **A sliver is sheared** until it lies along the x axis. Its slopes are steep across it, so on the way along a
//!   slanted one, the terms for x and y would be huge and all but cancel. Every line is two slivers.
//!
//! ```text
//!          _.-/
//!      _.-'.-'       y + shear * x
//!  _.-'.-'           ------------>       _____....----/
//! '-''                                  '------------'
//! ```
//!
//! A fused multiply-add rounds the sheared y only once it is small, and shearing keeps areas, so nothing else changes.
//! Depth is not sheared, since coverage would pay for that in every block. Its slope is found with Kahan's difference
//! of products instead, and is not steep unless the surface is.
//!
//! What is left is as if the pixel had moved by a few roundings of its distance from those corners.

use crate::jit::{Builder, Value};
use crate::shader::fixed::idioms::{AXES, X, Y};
use crate::shader::fixed::tile::SUBPIXELS;
use crate::shader::fixed::triangle::{Sides, difference_of_products};

/// A triangle is sheared if the box round one of its sides has more than this many times its doubled area. For half
/// of an upright rectangle the ratio is one.
const SLIVER_RATIO: f32 = 1.5;
/// A bound on the error of a term of 1/w, relative to that term. It has been through ten roundings of half a bit.
const INVERSE_W_ERROR: f32 = 5.0 * f32::EPSILON;

/// A triangle whose first corner is the farthest.
#[derive(Clone, Copy)]
pub struct Shape {
    sides: Sides,
    /// Doubled, in subpixels.
    area: Value,
    /// One over that, but giving slopes per pixel.
    scale: Value,
}

/// What interpolating anything but depth needs. The slopes are along x and the sheared y.
pub struct ShadingSlopes {
    pub shear: Value,
    /// Relative to 1/w at the farthest corner, as is the next.
    pub inverse_w: [Value; 2],
    /// What that starts from. It is one, or more where rounding could otherwise take the sum to zero.
    pub inverse_w_start: Value,
    /// Of the barycentric coordinates of the farthest corner, and of the one that is neither farthest nor nearest.
    pub farthest: [Value; 2],
    pub middle: [Value; 2],
    /// `middle`, times that corner's relative 1/w.
    pub middle_over_w: [Value; 2],
}

impl Shape {
    pub fn new(b: &Builder, sides: Sides) -> Self {
        let area = sides.doubled_area(b);
        let scale = b.fdiv(SUBPIXELS as f32, area);
        Self { sides, area, scale }
    }

    /// The slope of something that gains `rise` from the first corner to the second and to the third.
    pub fn slope_of(self, b: &Builder, rise: [Value; 2]) -> [Value; 2] {
        let Sides { x, y } = self.sides;
        let along_x = difference_of_products(b, [rise[0], y[1]], [rise[1], y[0]]);
        let along_y = difference_of_products(b, [rise[1], x[0]], [rise[0], x[1]]);
        [along_x, along_y].map(|slope| b.fmul(slope, self.scale))
    }

    /// `inverse_w` is that of the second and the third corner, relative to that of the first.
    pub fn shading_slopes(
        self,
        b: &Builder,
        inverse_w: [Value; 2],
        third_is_nearest: Value,
    ) -> ShadingSlopes {
        let Sides { x, y } = self.sides;
        let shear = self.shear(b);
        // The slope for the corner opposite an edge. Negating the scale turns the edge round.
        let opposite = |x: Value, y: Value, [scale, negated]: [Value; 2]| {
            [b.fmul(b.fma(shear, x, y), negated), b.fmul(x, scale)]
        };
        let forwards = [self.scale, b.fneg(self.scale)];
        let backwards = [forwards[1], forwards[0]];
        let farthest = opposite(b.fsub(x[1], x[0]), b.fsub(y[1], y[0]), forwards);
        let second = opposite(x[1], y[1], backwards);
        let third = opposite(x[0], y[0], forwards);

        let of_middle = |second, third| b.select(third_is_nearest, second, third);
        let middle = AXES.map(|axis| of_middle(second[axis], third[axis]));
        let middle_inverse_w = of_middle(inverse_w[0], inverse_w[1]);
        let rise = inverse_w.map(|relative| b.fsub(relative, 1.0));

        // On the edge from the farthest corner to the middle one, the nearest corner's terms cancel. If that edge is
        // the horizon, their error may pass all that 1/w is there, and would put the pixel behind the eye.
        let nearest_slope = of_middle(b.fmul(rise[1], third[X]), b.fmul(rise[0], second[X]));
        let term = b.fabs(b.fmul(nearest_slope, of_middle(x[0], x[1])));
        let spare = b.fma(middle_inverse_w, -0.5, 1.0);
        let enough = b.fma(term, INVERSE_W_ERROR / SUBPIXELS as f32, spare);

        ShadingSlopes {
            shear,
            inverse_w: AXES.map(|axis| b.fma(rise[0], second[axis], b.fmul(rise[1], third[axis]))),
            inverse_w_start: b.fmax(enough, 1.0),
            farthest,
            middle,
            middle_over_w: middle.map(|slope| b.fmul(slope, middle_inverse_w)),
        }
    }

    /// What levels the wider of the two sides, which spans at least half of the triangle's width. It is zero unless
    /// the triangle is a sliver, so that what changes along only one axis of a rectangle is untouched by the other.
    fn shear(self, b: &Builder) -> Value {
        let Sides { x, y } = self.sides;
        let first_is_wider = b.fgt(b.fabs(x[0]), b.fabs(x[1]));
        let wider = [x, y].map(|[first, second]| b.select(first_is_wider, first, second));
        let box_area = b.fabs(b.fmul(wider[X], wider[Y]));
        let is_sliver = b.fgt(box_area, b.fmul(self.area, SLIVER_RATIO));
        b.select(is_sliver, b.fdiv(b.fneg(wider[Y]), wider[X]), 0.0)
    }
}
