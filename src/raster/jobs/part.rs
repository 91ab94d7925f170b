//! The unit in which the front end takes a draw, and the reading of indirect draws.

use std::ops::Range;

use super::indices::Indices;
use super::segment::Segment;
use crate::raster::state::{Draw, DrawCall, DrawRange, Indirect};

/// Some instances of some primitives of one draw.
#[derive(Clone)]
pub struct DrawPart<'a> {
    pub draw: Draw<'a>,
    /// That of the whole draw.
    pub range: DrawRange,
    pub indices: Indices<'a>,
    /// Which of its call's draws this is.
    pub draw_index: u32,
    pub segment: Segment,
    /// Counted from the draw's first.
    pub instances: Range<u32>,
}

impl<'a> DrawPart<'a> {
    /// The whole of one of a call's draws.
    ///
    /// # Safety
    /// The buffers that the call names must be alive.
    pub unsafe fn whole(draw: Draw<'a>, draw_index: u32) -> Self {
        let call = draw.call();
        // SAFETY: as the caller promises.
        let range = unsafe { read_range(call, draw_index) };
        let indices = if matches!(call, DrawCall::Indexed(_) | DrawCall::IndexedIndirect(_)) {
            // SAFETY: as the caller promises.
            unsafe { Indices::of_indexed(draw, range.first) }
        } else {
            Indices::Sequential
        };
        Self {
            draw,
            range,
            indices,
            draw_index,
            segment: Segment::first(range.count),
            instances: 0..range.instances,
        }
    }

    /// What is added to each index to give `VertexIndex`.
    pub fn base_vertex(&self) -> u32 {
        match self.indices {
            Indices::Sequential => self.range.first,
            Indices::Buffer { .. } => self.range.vertex_offset as u32,
        }
    }
}

/// How many draws a call holds.
///
/// # Safety
/// The buffers that the call names must be alive.
pub(super) unsafe fn read_draw_count(call: DrawCall) -> u32 {
    let (DrawCall::Indirect(indirect) | DrawCall::IndexedIndirect(indirect)) = call else {
        return 1;
    };
    match indirect.count_address {
        // SAFETY: as the caller promises.
        Some(address) => unsafe { read_word(address) }.min(indirect.max_draws),
        None => indirect.max_draws,
    }
}

/// # Safety
/// The buffers that the call names must be alive.
#[inline]
unsafe fn read_range(call: DrawCall, draw_index: u32) -> DrawRange {
    match call {
        DrawCall::Direct(range) | DrawCall::Indexed(range) => range,
        DrawCall::Indirect(indirect) => {
            // SAFETY: as the caller promises.
            let command = unsafe { read_command(&indirect, draw_index) };
            let [count, instances, first, first_instance] = command;
            DrawRange {
                count,
                instances,
                first,
                vertex_offset: 0,
                first_instance,
            }
        }
        DrawCall::IndexedIndirect(indirect) => {
            // SAFETY: as the caller promises.
            let command = unsafe { read_command(&indirect, draw_index) };
            let [count, instances, first, vertex_offset, first_instance] = command;
            DrawRange {
                count,
                instances,
                first,
                vertex_offset: vertex_offset as i32,
                first_instance,
            }
        }
        DrawCall::ByteCount {
            range,
            counter_address,
            skipped,
            stride,
        } => {
            // SAFETY: as the caller promises.
            let bytes = unsafe { read_word(counter_address) };
            let count = bytes.saturating_sub(skipped) / stride.max(1);
            DrawRange { count, ..range }
        }
    }
}

/// The words of a `VkDrawIndirectCommand` or a `VkDrawIndexedIndirectCommand`. Those past the
/// buffer's end are zero.
///
/// # Safety
/// The buffer must be alive.
unsafe fn read_command<const WORDS: usize>(indirect: &Indirect, draw_index: u32) -> [u32; WORDS] {
    let start = u64::from(draw_index) * u64::from(indirect.stride);
    std::array::from_fn(|word| {
        let offset = start + 4 * word as u64;
        if offset + 4 > indirect.size {
            return 0;
        }
        // SAFETY: the word lies within the buffer, which the caller keeps alive.
        unsafe { read_word(indirect.address + offset) }
    })
}

/// # Safety
/// The word must be readable.
unsafe fn read_word(address: u64) -> u32 {
    // SAFETY: as the caller promises.
    unsafe { std::ptr::with_exposed_provenance::<u32>(address as usize).read_unaligned() }
}
