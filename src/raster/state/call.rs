//! The arguments of draws and clears.

use ash::vk;

use super::program::Program;
use super::topology::Topology;

/// What a draw costs before its first primitive, counted in triangles. A clear costs as much.
pub const DRAW_OVERHEAD: u32 = 32;

/// The vertices and instances of one draw.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrawRange {
    /// Vertices or indices.
    pub count: u32,
    pub first: u32,
    pub instances: u32,
    pub first_instance: u32,
    /// Added to each index.
    pub vertex_offset: i32,
}

/// Draws whose ranges are read from memory when the pass runs.
#[derive(Clone, Copy, Debug)]
pub struct Indirect {
    pub address: u64,
    /// The bytes that may be read from `address`.
    pub size: u64,
    pub stride: u32,
    pub max_draws: u32,
    /// The address of a `u32` that may lower `max_draws`.
    pub count_address: Option<u64>,
}

#[derive(Clone, Copy, Debug)]
pub enum DrawCall {
    Direct(DrawRange),
    Indexed(DrawRange),
    Indirect(Indirect),
    IndexedIndirect(Indirect),
    /// As many vertices as a transform feedback counter's bytes hold.
    ByteCount {
        /// Its own count is ignored.
        range: DrawRange,
        counter_address: u64,
        /// The bytes that are taken off the counter.
        skipped: u32,
        stride: u32,
    },
}

impl DrawCall {
    /// Roughly the work that it gives the front end, counted in triangles. A call whose size is not
    /// known until it runs has the greatest cost.
    pub(super) fn cost(&self, program: &Program) -> u32 {
        let (DrawCall::Direct(range) | DrawCall::Indexed(range)) = self else {
            return u32::MAX;
        };
        Topology::of(program)
            .cost(range.count)
            .saturating_mul(range.instances)
            .saturating_add(DRAW_OVERHEAD)
    }
}

/// Clears part of one attachment in the middle of a pass.
#[derive(Clone, Copy, Debug)]
pub struct Clear {
    /// One aspect.
    pub aspect: vk::ImageAspectFlags,
    pub color_index: u32,
    /// As [`Load::Clear`](super::Load::Clear).
    pub value: [u32; 4],
    pub rect: vk::ClearRect,
}
