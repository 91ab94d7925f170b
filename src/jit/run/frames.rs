//! The memory that routines run in.

use bytemuck::{Pod, Zeroable};

use crate::jit::ir::LaneWords;

/// A cache line, which is also the widest vector.
#[repr(C, align(64))]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Line(pub LaneWords);

impl Line {
    /// The bytes, aligned to a line and padded with zeros.
    pub fn copy_of(bytes: &[u8]) -> Vec<Line> {
        let mut lines = vec![Line::zeroed(); bytes.len().div_ceil(size_of::<Line>())];
        bytemuck::cast_slice_mut(&mut lines)[..bytes.len()].copy_from_slice(bytes);
        lines
    }
}

/// Reusable memory for the spills and scratch areas of running routines. Each thread keeps its own, and a
/// routine that is run from inside another needs a second.
#[derive(Default)]
pub struct Frames(Vec<Line>);

impl Frames {
    /// `count` lines, which hold whatever the last routine left in it.
    pub(super) fn lines(&mut self, count: usize) -> &mut [Line] {
        if self.0.len() < count {
            self.0.resize(count, Line::zeroed());
        }
        &mut self.0[..count]
    }
}
