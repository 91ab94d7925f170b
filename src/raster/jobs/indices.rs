//! Reads a draw's indices, whatever their width.

use std::ops::Range;

use crate::raster::state::Draw;

/// Where a draw's indices come from. A *position* counts them from the draw's first.
#[derive(Clone, Copy)]
pub enum Indices<'a> {
    /// The draw is not indexed, so each index is its own position.
    Sequential,
    Buffer {
        /// From the draw's first index to the end of the buffer.
        bytes: &'a [u8],
        index_bytes: usize,
        primitive_restart: bool,
    },
}

impl<'a> Indices<'a> {
    /// Those in a draw's index buffer, from its `first` on.
    ///
    /// # Safety
    /// The index buffer must be alive.
    pub(super) unsafe fn of_indexed(draw: Draw<'a>, first: u32) -> Self {
        let buffer = draw.index_buffer();
        let index_bytes = buffer.index_bytes.max(1) as usize;
        let bound: &[u8] = if buffer.address == 0 {
            &[]
        } else {
            let start = std::ptr::with_exposed_provenance(buffer.address as usize);
            // SAFETY: the caller keeps the buffer alive, and the size is that of its bound range.
            unsafe { std::slice::from_raw_parts(start, buffer.size as usize) }
        };
        let skipped = first as usize * index_bytes;
        Self::Buffer {
            bytes: bound.get(skipped..).unwrap_or_default(),
            index_bytes,
            primitive_restart: draw.program().raster.primitive_restart,
        }
    }

    /// Appends the indices at these positions to `out`. Those past the buffer's end are zero.
    pub fn read(self, positions: Range<u32>, out: &mut Vec<u32>) {
        let Self::Buffer {
            bytes, index_bytes, ..
        } = self
        else {
            out.extend(positions);
            return;
        };
        let final_length = out.len() + positions.len();
        let skipped = positions.start as usize * index_bytes;
        let bytes = bytes.get(skipped..).unwrap_or_default();
        let bytes = &bytes[..bytes.len().min(positions.len() * index_bytes)];
        match index_bytes {
            1 => out.extend(bytes.iter().map(|&index| u32::from(index))),
            2 => {
                let indices = bytes.as_chunks().0.iter();
                out.extend(indices.map(|&index| u32::from(u16::from_le_bytes(index))));
            }
            _ => {
                let indices = bytes.as_chunks().0.iter();
                out.extend(indices.map(|&index| u32::from_le_bytes(index)));
            }
        }
        out.resize(final_length, 0);
    }

    /// The index that restarts a strip, if primitive restart is on. It is all ones.
    pub fn restart_index(self) -> Option<u32> {
        match self {
            Self::Buffer {
                index_bytes,
                primitive_restart: true,
                ..
            } => Some(u32::MAX >> (32 - 8 * index_bytes)),
            _ => None,
        }
    }
}
