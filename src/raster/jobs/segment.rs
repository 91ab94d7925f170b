//! A stretch of a draw's indices that can be assembled without reading all those before it.

use std::ops::Range;

use super::indices::Indices;
use crate::raster::state::Topology;

/// Consecutive positions in a draw. The primitives that end within it are its own, wherever they
/// begin, so a draw may be divided at any position.
#[derive(Clone, Debug, Default)]
pub struct Segment {
    pub positions: Range<u32>,
    /// Where the strip that its first position belongs to began.
    pub strip_start: u32,
    /// How many primitives the strips before that one hold.
    earlier_primitives: u32,
}

impl Segment {
    /// The first `length` positions of a draw.
    pub fn first(length: u32) -> Self {
        Self {
            positions: 0..length,
            ..Self::default()
        }
    }

    /// The segment from the end of this one to `end`. With primitive restart, this one's indices
    /// are read into `scratch`, to find where the last strip began.
    pub fn next(
        &self,
        end: u32,
        topology: Topology,
        indices: Indices<'_>,
        scratch: &mut Vec<u32>,
    ) -> Self {
        let mut next = Self {
            positions: self.positions.end..end,
            ..*self
        };
        let Some(restart_index) = indices.restart_index() else {
            return next;
        };
        scratch.clear();
        indices.read(self.positions.clone(), scratch);
        for (&index, position) in scratch.iter().zip(self.positions.clone()) {
            if index == restart_index {
                next.earlier_primitives += topology.primitive_count(position - next.strip_start);
                next.strip_start = position + 1;
            }
        }
        next
    }

    /// How many primitives of its first strip belong to earlier segments.
    #[inline]
    pub fn first_primitive_in_strip(&self, topology: Topology) -> u32 {
        topology.primitive_count(self.positions.start - self.strip_start)
    }

    /// The `PrimitiveId` of its first primitive.
    pub fn first_primitive_id(&self, topology: Topology) -> u32 {
        self.earlier_primitives + self.first_primitive_in_strip(topology)
    }
}
