//! Lays several instances out for one run of the vertex shader.
//!
//! Each instance is a copy of the first that starts `stride` vertices later. With five vertices
//! and vectors of four lanes:
//!
//! ```text
//! one instance to a vector:  | a b c d | e . . . | a b c d | e . . . |   stride 8
//! mixed:                     | a b c d | e a b c | d e . . |             stride 5
//! ```

use std::ops::Range;

use super::runner::MAX_STAGE_VERTICES;
use crate::jit::ir::MAX_LANES;
use crate::raster::binning::SPARE_CORNERS;
use crate::settings;
use crate::shader::fixed::vertex::Instances;
use crate::shader::interface::Interface;

/// Instances with fewer vertices than this share vectors.
const SMALL_INSTANCE: usize = 12;

#[derive(Clone, Copy)]
pub struct InstanceLayout {
    pub packing: Instances,
    /// The most instances that are shaded together.
    pub per_run: usize,
    /// The corners of each instance.
    pub corners: usize,
    /// The vertices of each instance.
    vertices: usize,
    /// From an instance's first vertex to that of the next.
    stride: usize,
}

impl InstanceLayout {
    /// The layout for some instances, each of so many vertices and corners.
    #[inline]
    pub fn new(shader: &Interface, instances: usize, vertices: usize, corners: usize) -> Self {
        // The vertices in the gaps are shaded too, which side effects would show.
        let mixed = instances > 1 && (vertices < SMALL_INSTANCE || shader.has_side_effects);
        let (packing, stride) = if mixed {
            (Instances::Mixed, vertices)
        } else {
            let lanes = settings::get().target.lanes as usize;
            (Instances::OnePerVector, vertices.next_multiple_of(lanes))
        };
        Self {
            packing,
            per_run: (MAX_STAGE_VERTICES / stride).clamp(1, instances),
            corners,
            vertices,
            stride,
        }
    }

    /// Turns the lists of one instance into those of a whole run, each with a spare vector.
    #[inline]
    pub fn replicate(&self, vertices: &mut Vec<u32>, corners: &mut Vec<u32>) {
        let spare = vertices[0];
        vertices.resize(self.stride, spare);
        for copy in 1..self.per_run {
            vertices.extend_from_within(..self.stride);
            corners.extend_from_within(..self.corners);
            let first_number = (copy * self.stride) as u32;
            for number in &mut corners[copy * self.corners..] {
                *number += first_number;
            }
        }
        vertices.extend([spare; MAX_LANES]);
        corners.extend(SPARE_CORNERS);
    }

    /// Lists the instance of each vertex of a run, and of a spare vector.
    #[inline]
    pub fn list_instances(&self, run: Range<u32>, out: &mut Vec<u32>) {
        let spare = run.start;
        out.clear();
        for instance in run {
            out.extend(std::iter::repeat_n(instance, self.stride));
        }
        out.extend([spare; MAX_LANES]);
    }

    /// The vertices of a run of so many instances, with the gaps between them.
    #[inline]
    pub fn vertex_count(&self, instances: usize) -> usize {
        (instances - 1) * self.stride + self.vertices
    }
}
