//! How the vertices of a strip or a list become primitives.
//!
//! A *position* counts along a strip, from its first vertex. A list is treated as a strip whose
//! primitives share nothing. A primitive's *corners* are the vertices that it hands on.

use ash::vk::PrimitiveTopology as Kind;

use super::program::{MAX_PATCH_VERTICES, Program};
use crate::shader::Shader;
use crate::shader::fixed::amplify::{Primitives, Stage};

/// The triangles that a patch is expected to give. It may give 32 times as many.
const TRIANGLES_PER_PATCH: u32 = 256;

#[derive(Clone, Copy, Debug)]
pub struct Topology {
    kind: Kind,
    provoking_last: bool,
    /// The vertices that the first primitive takes.
    pub first: u32,
    /// The vertices that each later primitive adds.
    pub step: u32,
    /// The vertices that each primitive hands on.
    pub corners: usize,
    /// Roughly how many triangles later stages make of each primitive.
    pub amplification: u32,
}

impl Topology {
    pub fn of(program: &Program) -> Self {
        let raster = &program.raster;
        let (first, step, without_adjacent) = if program.tessellation_shaders().is_some() {
            let points = raster.patch_control_points.clamp(1, MAX_PATCH_VERTICES);
            (points, points, points)
        } else {
            match raster.topology {
                Kind::POINT_LIST | Kind::PATCH_LIST => (1, 1, 1),
                Kind::LINE_LIST => (2, 2, 2),
                Kind::LINE_STRIP => (2, 1, 2),
                Kind::LINE_LIST_WITH_ADJACENCY => (4, 4, 2),
                Kind::LINE_STRIP_WITH_ADJACENCY => (4, 1, 2),
                Kind::TRIANGLE_STRIP | Kind::TRIANGLE_FAN => (3, 1, 3),
                Kind::TRIANGLE_LIST_WITH_ADJACENCY => (6, 6, 3),
                Kind::TRIANGLE_STRIP_WITH_ADJACENCY => (6, 2, 3),
                _ => (3, 3, 3),
            }
        };
        // Only a geometry shader sees adjacent vertices.
        let corners = if program.geometry.is_some() {
            first
        } else {
            without_adjacent
        };
        Self {
            kind: raster.topology,
            provoking_last: raster.provoking_last,
            first,
            step,
            corners: corners as usize,
            amplification: amplification(program),
        }
    }

    /// The strips of points, lines or triangles that the program's geometry shader emits.
    pub fn emitted_strips(program: &Program, corners: usize) -> Self {
        let kind = if corners == 3 {
            Kind::TRIANGLE_STRIP
        } else {
            Kind::LINE_STRIP
        };
        Self {
            kind,
            provoking_last: program.raster.provoking_last,
            first: corners as u32,
            step: 1,
            corners,
            amplification: 1,
        }
    }

    /// Roughly the work that so many vertices give the front end, counted in triangles.
    pub fn cost(self, vertices: u32) -> u32 {
        let primitives = vertices.div_ceil(self.step).max(1);
        primitives.saturating_mul(self.amplification)
    }

    /// How many primitives a strip of so many vertices holds.
    pub fn primitive_count(self, vertices: u32) -> u32 {
        match vertices.checked_sub(self.first) {
            Some(after_first) => after_first / self.step + 1,
            None => 0,
        }
    }

    /// Whether each vertex is a corner of exactly one primitive.
    #[inline]
    pub fn is_plain_list(self) -> bool {
        self.step as usize == self.corners
    }

    /// The position of the vertex that completes a primitive.
    #[inline]
    pub fn last_position(self, primitive: u32) -> u32 {
        (self.first - 1).wrapping_add(primitive.wrapping_mul(self.step))
    }

    /// Gives `visit` the position of each corner of a primitive, in the specification's order.
    /// `is_last` says whether the primitive ends its strip.
    pub fn visit_corners(
        self,
        primitive: u32,
        is_last: impl Fn() -> bool,
        mut visit: impl FnMut(u32),
    ) {
        let start = primitive * self.step;
        let second = start + self.step;
        let third = start.wrapping_add(2 * self.step);
        // Every other triangle of a strip swaps two corners, so that all wind the same way.
        let swap = primitive % 2 * self.step;
        let triangle = match self.kind {
            Kind::TRIANGLE_FAN if self.provoking_last => [0, second, third],
            Kind::TRIANGLE_FAN => [second, third, 0],
            Kind::TRIANGLE_STRIP | Kind::TRIANGLE_STRIP_WITH_ADJACENCY => {
                if self.provoking_last {
                    [start + swap, second - swap, third]
                } else {
                    [start, second + swap, third - swap]
                }
            }
            // Any other primitive that hands on all its vertices does so in order.
            _ if self.corners == self.first as usize => {
                for position in start..start + self.first {
                    visit(position);
                }
                return;
            }
            // Without a geometry shader, the adjacent vertices are skipped.
            Kind::TRIANGLE_LIST_WITH_ADJACENCY => [start, start + 2, start + 4],
            // A line, without its two adjacent vertices.
            _ => {
                visit(start + 1);
                visit(start + 2);
                return;
            }
        };
        for (corner, &position) in triangle.iter().enumerate() {
            visit(position);
            // Only a strip with adjacency gets here with six corners.
            if self.corners == 6 {
                let opposite = triangle[(corner + 2) % 3];
                visit(adjacent_in_strip(start, opposite, &is_last));
            }
        }
    }
}

/// In a triangle strip with adjacency, the vertex across one edge of the triangle at `start`. The
/// edge is named by the position of the corner that is `opposite` it.
#[inline]
fn adjacent_in_strip(start: u32, opposite: u32, is_last: impl Fn() -> bool) -> u32 {
    match opposite - start {
        // The edge that the next triangle shares, if there is one.
        0 if is_last() => start + 5,
        0 => start + 6,
        // The strip's outer edge.
        2 => start + 3,
        // The edge that the triangle before shares, if there is one.
        _ => start.checked_sub(2).unwrap_or(1),
    }
}

/// Roughly how many triangles come of each primitive that is drawn.
fn amplification(program: &Program) -> u32 {
    let mut triangles = program
        .geometry
        .as_deref()
        .map_or(1, geometry_shader_amplification);
    if program.tessellation_shaders().is_some() {
        triangles *= TRIANGLES_PER_PATCH;
    }
    triangles
}

fn geometry_shader_amplification(shader: &Shader) -> u32 {
    match Stage::geometry(&shader.interface, Primitives::default()) {
        Stage::Geometry {
            invocations,
            vertices,
            ..
        } => (invocations * vertices).max(2),
        _ => 2,
    }
}
