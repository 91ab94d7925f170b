//! Clips one point, line or triangle in homogeneous coordinates, by the method of Sutherland and
//! Hodgman, "Reentrant Polygon Clipping" (1974).
//!
//! ```text
//!        c              outside
//!       / \
//! -----q---p-----       the plane         a b c  becomes  a b p q
//!     /     \
//!    a-------b          inside
//! ```
//!
//! # Phases
//! 1. A primitive keeps its records if projection has marked no corner and, unless it is filled,
//!    every corner is in the view volume. That is the usual case.
//! 2. One that a cull distance rejects, or whose position is not finite, is dropped.
//! 3. The rest is cut by each plane in turn: near and far, the sides of the view volume (for points
//!    and lines only), the guard band, and the shader's clip distances. A vertex is carried as its
//!    position and its barycentric weights, in doubles.
//! 4. Each vertex that is left gets a new record, projected and interpolated by those weights.
//!
//! # Invariants
//! - Triangles that share an edge still share it afterwards, to the bit. An edge is always cut from
//!   its inner end, and a vertex that is not cut off keeps the position that projection gave it.
//! - Every vertex of the result has a positive w, and lies within the guard band.
//! - The result is convex, and winds as the primitive did.

use glam::{DVec3, DVec4};
use smallvec::SmallVec;

use super::binner::{Binner, Polygon};
use crate::raster::arena::RecordOffset;
use crate::shader::fixed::project::{GUARD_BAND, MAX_DISTANCES, Outcode, Transform, VertexExtra};
use crate::shader::fixed::varyings::HEADER_WORDS;

/// Clip distances are clamped to this, so that an infinite one times a weight of zero is not NaN.
const MAX_CLIP_DISTANCE: f64 = 1e300;

#[derive(Clone, Copy)]
struct Vertex {
    /// In clip coordinates.
    position: DVec4,
    /// The share of each of the primitive's corners.
    weights: DVec3,
}

type Vertices = SmallVec<[Vertex; 8]>;

enum Plane {
    /// A position on the inside has a positive dot product with this.
    Fixed(DVec4),
    /// A shader's clip distance, at each of the primitive's corners.
    User(DVec3),
}

impl Plane {
    /// It is negative outside.
    fn distance(&self, vertex: &Vertex) -> f64 {
        match self {
            Plane::Fixed(normal) => normal.dot(vertex.position),
            Plane::User(distances) => distances.dot(vertex.weights),
        }
    }

    /// Leaves only what is inside of a polygon, a line or a point.
    fn clip(&self, vertices: &mut Vertices) {
        if vertices.iter().all(|vertex| self.distance(vertex) >= 0.0) {
            return;
        }
        let mut kept = Vertices::new();
        for (index, from) in vertices.iter().enumerate() {
            let to = match vertices.get(index + 1) {
                Some(next) => next,
                None if vertices.len() > 2 => &vertices[0],
                // A point or a line has no edge that closes it.
                None => from,
            };
            let from_distance = self.distance(from);
            let to_distance = self.distance(to);
            if from_distance >= 0.0 {
                kept.push(*from);
            }
            if from_distance >= 0.0 && to_distance < 0.0 {
                kept.push(crossing(from, from_distance, to, to_distance));
            } else if from_distance < 0.0 && to_distance >= 0.0 {
                kept.push(crossing(to, to_distance, from, from_distance));
            }
        }
        *vertices = kept;
    }
}

/// Where an edge meets a plane. It is always found from the inside out, so that two triangles cut
/// their shared edge at the same point.
#[inline]
fn crossing(
    inside: &Vertex,
    inside_distance: f64,
    outside: &Vertex,
    outside_distance: f64,
) -> Vertex {
    // Neither share is taken as one less the other. That of a far end may be a billionth, and needs all its bits.
    let span = inside_distance - outside_distance;
    let inside_share = -outside_distance / span;
    let outside_share = inside_distance / span;
    Vertex {
        position: inside.position * inside_share + outside.position * outside_share,
        weights: inside.weights * inside_share + outside.weights * outside_share,
    }
}

impl Binner<'_, '_, '_> {
    /// The records of what is left of the primitive with these corners, if anything is.
    pub(super) fn clip(&mut self, corners: &[u32]) -> Option<Polygon> {
        if corners.iter().all(|&number| self.is_inside(number)) {
            return Some(self.unclipped(corners));
        }
        if self.is_culled_by_distance(corners) {
            return None;
        }
        let mut vertices = Vertices::new();
        let mut corner_w = DVec3::ZERO;
        for (corner, &number) in corners.iter().enumerate() {
            let position = self.clip_position(number);
            if !position.is_finite() {
                return None;
            }
            let weights = DVec3::AXES[corner];
            vertices.push(Vertex { position, weights });
            corner_w[corner] = position.w;
        }

        for normal in self.fixed_planes() {
            Plane::Fixed(normal).clip(&mut vertices);
        }
        let limit = DVec3::splat(MAX_CLIP_DISTANCE);
        for index in 0..MAX_DISTANCES.min(self.linked.stages.last.clip_distances as usize) {
            let distances = self.distances(VertexExtra::ClipDistance(index), corners);
            Plane::User(distances.clamp(-limit, limit)).clip(&mut vertices);
        }
        let is_in_front = vertices.iter().all(|vertex| vertex.position.w > 0.0);
        if vertices.len() < corners.len() || !is_in_front {
            return None;
        }

        let mut polygon = Polygon::new();
        for vertex in &vertices {
            polygon.push(self.make_record(vertex, corners, corner_w));
        }
        Some(polygon)
    }

    #[inline]
    fn is_inside(&self, number: u32) -> bool {
        if self.is_marked(number) {
            return false;
        }
        // The scissor trims a filled triangle to its viewport, but points and lines are clipped by
        // their centres.
        if self.linked.style.is_filled() {
            return true;
        }
        let position = self.clip_position(number);
        position.x.abs() <= position.w && position.y.abs() <= position.w
    }

    /// Whether projection has left an outcode in the vertex's record, in place of its x.
    fn is_marked(&self, number: u32) -> bool {
        self.screen_position(self.record_of(number)).x < Outcode::LIMIT
    }

    fn clip_position(&self, number: u32) -> DVec4 {
        let component = |axis| {
            f64::from(
                self.vertices
                    .extras
                    .float(VertexExtra::Position(axis), number),
            )
        };
        DVec4::from_array([0, 1, 2, 3].map(component))
    }

    #[inline]
    fn unclipped(&self, corners: &[u32]) -> Polygon {
        let records = corners.iter().map(|&number| self.record_of(number));
        let mut polygon: Polygon = records.collect();
        if self.linked.style.is_filled() {
            polygon[0] = self.provoking;
        }
        polygon
    }

    /// A clip or cull distance at each corner. The corners that a point or a line lacks are outside.
    fn distances(&self, distance: VertexExtra, corners: &[u32]) -> DVec3 {
        let at_corner = |corner: usize| match corners.get(corner) {
            Some(&number) => f64::from(self.vertices.extras.float(distance, number)),
            None => -1.0,
        };
        DVec3::from_array([0, 1, 2].map(at_corner))
    }

    /// Whether any cull distance is negative at every corner.
    fn is_culled_by_distance(&self, corners: &[u32]) -> bool {
        let count = MAX_DISTANCES.min(self.linked.stages.last.cull_distances as usize);
        (0..count).any(|index| {
            let distances = self.distances(VertexExtra::CullDistance(index), corners);
            distances.max_element() < 0.0
        })
    }

    /// The planes that do not come from the shader, as [`Plane::Fixed`] holds them.
    fn fixed_planes(&self) -> SmallVec<[DVec4; 10]> {
        let raster = &self.linked.program.raster;
        let transform = self.vertices.viewports[self.viewport];
        let mut planes = SmallVec::new();
        if raster.clips_depth() {
            let near = DVec4::Z - DVec4::W * f64::from(raster.near_plane());
            let far = DVec4::W - DVec4::Z;
            planes.extend([near, far]);
        }
        for (axis, unit) in [DVec4::X, DVec4::Y].into_iter().enumerate() {
            if !self.linked.style.is_filled() {
                planes.extend([DVec4::W + unit, DVec4::W - unit]);
            }
            // The guard band is in subpixels, so its planes include the viewport transform.
            let on_screen = unit * f64::from(transform.scale[axis])
                + DVec4::W * f64::from(transform.offset[axis]);
            let [low, high] = GUARD_BAND.map(|edge| DVec4::W * f64::from(edge));
            planes.extend([on_screen - low, high - on_screen]);
        }
        planes
    }

    /// Makes a record for a vertex of the clipped primitive. `corner_w` is the w of each corner.
    fn make_record(&mut self, vertex: &Vertex, corners: &[u32], corner_w: DVec3) -> RecordOffset {
        let same_corner = (0..corners.len()).find(|&corner| vertex.weights == DVec3::AXES[corner]);
        let record = if let Some(corner) = same_corner
            && !self.is_marked(corners[corner])
        {
            // A vertex that neighbours share keeps its position to the bit.
            self.duplicate(self.record_of(corners[corner]))
        } else {
            self.interpolate(vertex, corners, corner_w)
        };
        self.copy_flat_varyings(record);
        record
    }

    /// A new record with the vertex's position and smooth varyings.
    fn interpolate(&mut self, vertex: &Vertex, corners: &[u32], corner_w: DVec3) -> RecordOffset {
        let record = self.records.allocate(self.record_words);
        let header = project(vertex.position, &self.vertices.viewports[self.viewport]);
        self.records
            .get_mut(record, HEADER_WORDS)
            .copy_from_slice(&header);

        let varyings = &self.linked.varyings;
        for index in 0..varyings.smooth.len() {
            let weights = if index < varyings.perspective {
                vertex.weights
            } else {
                // Such a varying is linear on the screen, and not in clip coordinates.
                vertex.weights * corner_w / vertex.position.w
            };
            let word = HEADER_WORDS + index;
            self.record_mut(record)[word] = self.weighted_sum(word, corners, weights).to_bits();
        }
        record
    }

    /// Blends one word of the corners' records. A corner with no weight is left out, since its
    /// value may be infinite or NaN.
    #[inline]
    fn weighted_sum(&self, word: usize, corners: &[u32], weights: DVec3) -> f32 {
        let value = |corner: usize| {
            let record = self.record_of(corners[corner]);
            let words = self.records.get(record, self.record_words);
            f64::from(f32::from_bits(words[word]))
        };
        // Without perspective the weights may be huge, and add up to one only roughly. Summing
        // changes from one corner keeps equal values exact, and the heaviest loses the least.
        let heaviest = weights.abs().max_position();
        let start = value(heaviest);
        let mut sum = start;
        for corner in 0..corners.len() {
            if corner != heaviest && weights[corner] != 0.0 {
                sum += (value(corner) - start) * weights[corner];
            }
        }
        sum as f32
    }
}

/// The header of a record: x and y in subpixels, then z and 1/w as floats.
#[inline]
fn project(position: DVec4, transform: &Transform) -> [u32; HEADER_WORDS] {
    let on_screen = |axis: usize| {
        position[axis] / position.w * f64::from(transform.scale[axis])
            + f64::from(transform.offset[axis])
    };
    let [low, high] = GUARD_BAND.map(f64::from);
    let subpixels = |axis: usize| on_screen(axis).clamp(low, high).round_ties_even() as i32;
    [
        subpixels(0) as u32,
        subpixels(1) as u32,
        (on_screen(2) as f32).to_bits(),
        (position.w.recip() as f32).to_bits(),
    ]
}
