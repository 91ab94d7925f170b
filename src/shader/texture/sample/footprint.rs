//! Addresses each axis, and fetches the texels that a filter reads in one level.

use super::address::{Addressing, Filter, ZeroWeightTap};
use super::cube;
use super::sampling::{Point, Sampling};
use crate::jit::Value;
use crate::shader::texture::fetch::{Level, Taps, Words};

/// The texels that a filter reads in one level: one, or the corners of a line, a square or a box.
pub struct Footprint {
    /// By corner, with x varying fastest.
    pub texels: Vec<Words>,
    /// Whether the border takes the place of each texel.
    pub is_border: Vec<Value>,
    /// The fixed-point position along each axis that has two taps.
    pub positions: Vec<Value>,
}

/// Which of the two taps along an axis a corner has.
fn tap_of(corner: usize, axis: usize) -> usize {
    (corner >> axis) & 1
}

impl Sampling<'_> {
    pub(super) fn footprint(
        &self,
        level: &Level<'_>,
        point: Point,
        filter: Filter,
        zero_weight: ZeroWeightTap,
    ) -> Footprint {
        if let Some(face) = point.face
            && self.is_seamless_cube()
            && filter != Filter::Nearest
        {
            return self.seamless_footprint(level, point, face, filter);
        }

        let mut axes: Vec<Taps> = Vec::with_capacity(self.axes());
        for axis in 0..self.axes() {
            let addressing = self.addressing(level, axis);
            axes.push(addressing.taps(point.coords[axis], filter, zero_weight));
        }
        let zero = self.b.constant(0);
        let layer = match point.face {
            Some(face) => self.layer_of_face(point, face),
            None => point.layer,
        };
        // An axis that is not filtered keeps its default here.
        let texel_at = |corner: usize| {
            let mut texel = [zero, zero, layer];
            for (axis, taps) in axes.iter().enumerate() {
                texel[axis] = taps.index[tap_of(corner, axis)];
            }
            texel
        };

        if filter == Filter::Nearest {
            return Footprint {
                texels: level.read(&[texel_at(0)]),
                is_border: vec![self.is_border(&axes, 0)],
                positions: Vec::new(),
            };
        }
        let corners = 1 << axes.len();
        let mut rows = Vec::with_capacity(corners / 2);
        for left_corner in (0..corners).step_by(2) {
            let [_, y, z] = texel_at(left_corner);
            rows.push([y, z]);
        }
        Footprint {
            texels: level.read_pairs(&axes[0], &rows),
            is_border: (0..corners)
                .map(|corner| self.is_border(&axes, corner))
                .collect(),
            positions: axes.iter().map(|taps| taps.position).collect(),
        }
    }

    /// A square that may reach into the neighbouring faces.
    fn seamless_footprint(
        &self,
        level: &Level<'_>,
        point: Point,
        face: Value,
        filter: Filter,
    ) -> Footprint {
        let b = self.b;
        let [s, t] = [0, 1].map(|axis| {
            let addressing = self.addressing(level, axis);
            // Rounding may put a coordinate on the far edge, where the nearest texel would be outside.
            let coord = b.fmin(point.coords[axis], 1f32.next_down());
            addressing.unwrapped(coord, filter)
        });
        let layer_of = |face| self.layer_of_face(point, face);
        Footprint {
            texels: cube::read_seamless(level, [s.first, t.first], face, layer_of),
            is_border: vec![b.constant(false); 4],
            positions: vec![s.position, t.position],
        }
    }

    fn addressing(&self, level: &Level<'_>, axis: usize) -> Addressing<'_> {
        Addressing {
            b: self.b,
            mode: self.address_mode(axis),
            size: level.size(axis),
            offset: self.operands.offset(axis),
            normalized: !self.sampler_key.unnormalized,
        }
    }

    /// It stays inside a view that has too few layers for a cube.
    fn layer_of_face(&self, point: Point, face: Value) -> Value {
        let b = self.b;
        b.umin(b.add(point.layer, face), b.sub(self.view.layers(), 1))
    }

    /// Whether a corner lies in the border along any axis.
    fn is_border(&self, axes: &[Taps], corner: usize) -> Value {
        let b = self.b;
        let mut is_border = b.constant(false);
        for (axis, taps) in axes.iter().enumerate() {
            is_border = b.either(is_border, taps.is_border[tap_of(corner, axis)]);
        }
        is_border
    }
}
