//! Recorded draws, each with the state that it had.

use ash::vk;

use super::state::DrawState;

/// The numbers of one draw.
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

/// Draws whose numbers are read from memory when the pass runs.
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

/// The draws and clears of a command buffer. It knows nothing of attachments, and any number of passes may
/// run it at once.
#[derive(Default)]
pub struct DrawList {}

impl DrawList {
    /// The index that the next draw or clear will have.
    pub fn position(&self) -> u32 {
        todo!()
    }

    pub fn draw(&mut self, state: &mut DrawState, call: DrawCall) {
        todo!()
    }

    pub fn clear(&mut self, clear: Clear) {
        todo!()
    }

    /// Empties the list and keeps its memory.
    pub fn reset(&mut self) {
        todo!()
    }
}
