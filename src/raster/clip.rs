//! Clips one point, line or triangle in homogeneous coordinates, by Sutherland and Hodgman's method.

use glam::{DVec3, DVec4};
use smallvec::SmallVec;

use super::primitives::Primitives;
use crate::shader::fixed::project::{Extra, GUARD_BAND, MAX_DISTANCES, Outcode};
use crate::shader::fixed::varyings::HEADER_WORDS;

/// The offsets of vertex records. The first has the primitive's flat varyings, if it is a filled triangle.
pub type Polygon = SmallVec<[u32; 8]>;

#[derive(Clone, Copy)]
struct Vertex {
    position: DVec4,
    /// The share of each of the primitive's own vertices.
    weights: DVec3,
}

enum Plane {
    /// The inside has a positive product with this.
    Fixed(DVec4),
    /// The distance at each of the primitive's own vertices.
    User(DVec3),
}

impl Plane {
    fn distance(&self, vertex: &Vertex) -> f64 {
        match self {
            Plane::Fixed(normal) => normal.dot(vertex.position),
            Plane::User(distances) => distances.dot(vertex.weights),
        }
    }

    /// What is left inside of a polygon, or of a line or a point.
    fn cut(&self, vertices: &[Vertex]) -> SmallVec<[Vertex; 8]> {
        let mut kept = SmallVec::new();
        for (index, from) in vertices.iter().enumerate() {
            let to = vertices.get(index + 1).unwrap_or(if vertices.len() > 2 {
                &vertices[0]
            } else {
                from
            });
            let ends = [(from, self.distance(from)), (to, self.distance(to))];
            if ends[0].1 >= 0.0 {
                kept.push(*from);
            }
            // Always from the inside out, so that two triangles cut their shared edge at the same point.
            if let [(inside, near @ 0.0..), (outside, far @ ..0.0)]
            | [(outside, far @ ..0.0), (inside, near @ 0.0..)] = ends
            {
                let share = near / (near - far);
                let position = inside.position.lerp(outside.position, share);
                kept.push(Vertex {
                    position,
                    weights: inside.weights.lerp(outside.weights, share),
                });
            }
        }
        kept
    }
}

impl Primitives<'_, '_, '_> {
    fn position(&self, number: u32) -> DVec4 {
        DVec4::from_array(
            [0, 1, 2, 3].map(|axis| self.shaded.float(Extra::Position(axis), number).into()),
        )
    }

    fn is_marked(&self, number: u32) -> bool {
        self.records.arena.position(self.record(number))[0] < Outcode::LEAST_INSIDE
    }

    /// The records of what is left of a primitive, if anything is.
    pub fn clip(&mut self, numbers: &[u32]) -> Option<Polygon> {
        // The scissor trims a filled triangle to its viewport, but points and lines are clipped by their centres.
        let in_view = |at: DVec4| at.x.abs() <= at.w && at.y.abs() <= at.w;
        if numbers
            .iter()
            .all(|&n| !self.is_marked(n) && (self.plan.filled || in_view(self.position(n))))
        {
            let mut polygon: Polygon = numbers.iter().map(|&number| self.record(number)).collect();
            if self.plan.filled {
                polygon[0] = self.provoking;
            }
            return Some(polygon);
        }
        let distances = |extra: Extra| {
            DVec3::from_array([0, 1, 2].map(|corner| {
                numbers
                    .get(corner)
                    .map_or(-1.0, |&n| self.shaded.float(extra, n).into())
            }))
        };
        let each = |count: u32| 0..MAX_DISTANCES.min(count as usize);
        let culled = each(self.plan.stages.last.cull_distances)
            .any(|n| distances(Extra::CullDistance(n)).max_element() < 0.0);
        let own = numbers.iter().zip(DVec3::AXES).map(|(&n, weights)| Vertex {
            position: self.position(n),
            weights,
        });
        let own: SmallVec<[Vertex; 8]> = own.collect();
        if culled || !own.iter().all(|vertex| vertex.position.is_finite()) {
            return None;
        }
        let user =
            each(self.plan.stages.last.clip_distances).map(|n| distances(Extra::ClipDistance(n)));
        let user = user.map(|distances| {
            Plane::User(distances.clamp(DVec3::splat(-1e300), DVec3::splat(1e300)))
        });
        let planes = self
            .fixed_planes()
            .into_iter()
            .map(Plane::Fixed)
            .chain(user);
        let mut left = own.clone();
        for plane in planes {
            if !left.iter().all(|vertex| plane.distance(vertex) >= 0.0) {
                left = plane.cut(&left);
            }
        }
        let visible =
            left.len() >= numbers.len() && left.iter().all(|vertex| vertex.position.w > 0.0);
        let w = DVec3::from_array(
            [0, 1, 2].map(|corner| own.get(corner).map_or(0.0, |vertex| vertex.position.w)),
        );
        visible.then(|| {
            left.iter()
                .map(|vertex| self.write(vertex, numbers, w))
                .collect()
        })
    }

    fn fixed_planes(&self) -> SmallVec<[DVec4; 10]> {
        let (mut planes, transform) = (SmallVec::new(), self.shaded.viewports[self.viewport]);
        if self.plan.program.raster.clips_depth() {
            planes.extend([
                DVec4::Z - DVec4::W * f64::from(self.shaded.near),
                DVec4::W - DVec4::Z,
            ]);
        }
        for (axis, unit) in [DVec4::X, DVec4::Y].into_iter().enumerate() {
            if !self.plan.filled {
                planes.extend([DVec4::W + unit, DVec4::W - unit]);
            }
            let screen = unit * f64::from(transform.scale[axis])
                + DVec4::W * f64::from(transform.offset[axis]);
            let [low, high] = GUARD_BAND.map(|edge| DVec4::W * f64::from(edge));
            planes.extend([screen - low, high - screen]);
        }
        planes
    }

    /// Makes a record for a vertex of the clipped primitive. `w` is that of each of its own vertices.
    fn write(&mut self, vertex: &Vertex, numbers: &[u32], w: DVec3) -> u32 {
        let own = DVec3::AXES
            .iter()
            .zip(numbers)
            .find(|(weights, _)| **weights == vertex.weights);
        // A vertex that neighbours share keeps its place to the bit.
        let record = match own.filter(|(_, number)| !self.is_marked(**number)) {
            Some((_, &number)) => self.duplicate(self.record(number)),
            None => self.interpolate(vertex, numbers, w),
        };
        self.copy_flat(record);
        record
    }

    fn interpolate(
        &mut self,
        &Vertex { position, weights }: &Vertex,
        numbers: &[u32],
        w: DVec3,
    ) -> u32 {
        let (record, transform) = (
            self.records.allocate(self.words),
            self.shaded.viewports[self.viewport],
        );
        let place = |axis: usize| {
            position[axis] / position.w * f64::from(transform.scale[axis])
                + f64::from(transform.offset[axis])
        };
        let fixed = |axis| {
            (place(axis)
                .clamp(GUARD_BAND[0].into(), GUARD_BAND[1].into())
                .round_ties_even() as i32) as u32
        };
        let header = [
            fixed(0),
            fixed(1),
            (place(2) as f32).to_bits(),
            (position.w.recip() as f32).to_bits(),
        ];
        self.records
            .get_mut(record, HEADER_WORDS)
            .copy_from_slice(&header);
        let varyings = &self.plan.varyings;
        for index in 0..varyings.smooth.len() {
            let weights = if index < varyings.perspective {
                weights
            } else {
                weights * w / position.w
            };
            let value = |number| {
                f32::from_bits(
                    self.records.get(self.record(number), self.words)[HEADER_WORDS + index],
                )
            };
            let shares = numbers
                .iter()
                .zip(weights.to_array())
                .filter(|(_, weight)| *weight != 0.0);
            let sum: f64 = shares
                .map(|(&number, weight)| f64::from(value(number)) * weight)
                .sum();
            self.records.get_mut(record, self.words)[HEADER_WORDS + index] = (sum as f32).to_bits();
        }
        record
    }
}
