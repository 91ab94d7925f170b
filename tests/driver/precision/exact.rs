//! Interpolation in doubles, with no clipping and no rounding of positions.
//!
//! It works in homogeneous coordinates, after Olano and Greer, "Triangle Scan Conversion using 2D Homogeneous
//! Coordinates" (1997). With each corner as `(x, y, w)`, a point `(x, y, 1)` of the screen is one sum of multiples of
//! the corners. Those multiples, the *shares*, are the barycentric coordinates over w, even if a corner is behind the
//! eye.

use glam::{DMat3, DVec2, DVec3, DVec4, Vec4Swizzles};

/// A triangle or a line in a square viewport.
pub struct Exact {
    /// In pixels.
    side: f64,
    is_line: bool,
    /// From a point in normalised device coordinates to its shares.
    inverse: DMat3,
    /// A line's third corner is the direction across it, one pixel long. Its share is the distance from the line.
    corners: DMat3,
}

impl Exact {
    /// `positions` are in clip coordinates.
    pub fn new(positions: &[DVec4], side: u32) -> Self {
        let side = f64::from(side);
        let [first, second] = [0, 1].map(|corner| positions[corner].xyw());
        let third = match positions.get(2) {
            Some(position) => position.xyw(),
            None => (first.cross(second).truncate().normalize() * 2.0 / side).extend(0.0),
        };
        let corners = DMat3::from_cols(first, second, third);
        Self {
            side,
            is_line: positions.len() == 2,
            inverse: corners.inverse(),
            corners,
        }
    }

    fn solve(&self, pixel: DVec2) -> DVec3 {
        self.inverse * (pixel * 2.0 / self.side - 1.0).extend(1.0)
    }

    /// Each corner's barycentric coordinate over its w. They add up to 1/w.
    pub fn shares(&self, pixel: DVec2) -> DVec3 {
        let shares = self.solve(pixel);
        if self.is_line {
            shares.with_z(0.0)
        } else {
            shares
        }
    }

    /// Numbers that are linear on the screen, of which none is negative inside. A line is one pixel wide.
    pub fn edges(&self, pixel: DVec2) -> [f64; 4] {
        let [first, second, third] = self.solve(pixel).to_array();
        if self.is_line {
            [first, second, 0.5 - third, 0.5 + third]
        } else {
            [first, second, third, third]
        }
    }

    /// How many pixels an interpolated `(x, y, w)` is from where it should project: onto its pixel, or onto the nearest
    /// point of a line.
    pub fn miss(&self, pixel: DVec2, position: DVec3) -> f64 {
        let project = |position: DVec3| position.truncate() / position.z * self.side / 2.0;
        project(position).distance(project(self.corners * self.shares(pixel)))
    }
}

/// The values from `low` to `high`.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    pub fn spanning([a, b, c, d]: [f64; 4]) -> Self {
        Self {
            low: a.min(b).min(c).min(d),
            high: a.max(b).max(c).max(d),
        }
    }

    pub fn widened(self, by: f64) -> Self {
        Self {
            low: self.low - by,
            high: self.high + by,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            low: self.low - other.high,
            high: self.high - other.low,
        }
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn contains(self, value: f32) -> bool {
        value.is_finite() && (self.low..=self.high).contains(&f64::from(value))
    }
}
