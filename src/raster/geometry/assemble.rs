//! Primitive assembly: from a segment of a draw's indices to primitives.

use crate::raster::jobs::{Indices, Segment};
use crate::raster::state::Topology;

/// How many positions beyond its own vertices a primitive may look, to find its neighbours'.
const ADJACENCY_REACH: u32 = 2;

/// The primitives of one segment.
#[derive(Default)]
pub struct Assembly {
    /// The corners of each primitive: indices, until the vertex cache makes them vertex numbers.
    pub corners: Vec<u32>,
    /// As `PrimitiveBatch::continues_strip`.
    pub continues_strip: Vec<bool>,
    index_scratch: Vec<u32>,
}

impl Assembly {
    /// Lists the primitives of a segment of a draw that has `draw_length` positions. It gives the
    /// number of the segment's vertices, which is that of its positions that are not restarts.
    pub fn assemble(
        &mut self,
        topology: Topology,
        indices: Indices<'_>,
        segment: &Segment,
        draw_length: u32,
    ) -> usize {
        self.corners.clear();
        self.continues_strip.clear();
        let positions = &segment.positions;
        if indices.restart_index().is_none() && topology.is_plain_list() {
            // The indices are the corners already.
            let round_down = |position: u32| position - position % topology.step;
            let whole_primitives = round_down(positions.start)..round_down(positions.end);
            indices.read(whole_primitives, &mut self.corners);
            return positions.len();
        }
        let restarts = self.assemble_strips(topology, indices, segment, draw_length);
        positions.len() - restarts
    }

    /// Walks the segment, and adds a primitive wherever one ends. It gives the number of restarts.
    fn assemble_strips(
        &mut self,
        topology: Topology,
        indices: Indices<'_>,
        segment: &Segment,
        draw_length: u32,
    ) -> usize {
        let nearby = NearbyIndices::read(indices, topology, segment, &mut self.index_scratch);
        let restart_index = indices.restart_index();
        let is_restart = |position: u32| Some(nearby.at(position)) == restart_index;
        let mut restarts = 0;
        let mut strip_start = segment.strip_start;
        // The next primitive, counted within its strip.
        let mut primitive = segment.first_primitive_in_strip(topology);
        for position in segment.positions.clone() {
            if is_restart(position) {
                restarts += 1;
                strip_start = position + 1;
                primitive = 0;
            } else if position - strip_start == topology.last_position(primitive) {
                // Only a strip with adjacency asks, and its next triangle takes two more vertices.
                let is_last = || {
                    draw_length - position <= 2
                        || is_restart(position + 1)
                        || is_restart(position + 2)
                };
                topology.visit_corners(primitive, is_last, |in_strip| {
                    self.corners.push(nearby.at(strip_start + in_strip));
                });
                let is_line = topology.corners == 2;
                if is_line {
                    let is_strip = topology.step == 1;
                    self.continues_strip.push(is_strip && primitive > 0);
                }
                primitive += 1;
            }
        }
        restarts
    }
}

/// The indices that a segment's primitives may use: its own, and enough on either side for a
/// primitive and its neighbours.
struct NearbyIndices<'a> {
    /// The strip's first index, which a fan needs, and then those from `start` on.
    indices: &'a [u32],
    start: u32,
}

impl<'a> NearbyIndices<'a> {
    #[inline]
    fn read(
        indices: Indices<'_>,
        topology: Topology,
        segment: &Segment,
        scratch: &'a mut Vec<u32>,
    ) -> Self {
        let strip_start = segment.strip_start;
        let behind = topology.first + ADJACENCY_REACH;
        let start = segment.positions.start.saturating_sub(behind);
        let start = start.max(strip_start);
        let end = segment.positions.end.saturating_add(ADJACENCY_REACH);
        scratch.clear();
        indices.read(strip_start..strip_start.saturating_add(1), scratch);
        indices.read(start..end, scratch);
        Self {
            indices: scratch,
            start,
        }
    }

    /// The index at a position of the draw. Any before `start` is taken for the strip's first.
    #[inline]
    fn at(&self, position: u32) -> u32 {
        let from_start = position.checked_sub(self.start);
        self.indices[from_start.map_or(0, |offset| offset as usize + 1)]
    }
}
