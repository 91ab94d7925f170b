//! What the geometry stages hand to each other, and at last to the binner.

use crate::jit::ir::MAX_LANES;
use crate::raster::arena::RecordOffset;
use crate::shader::fixed::project::{MAX_VERTICES, Transform, VertexExtra};
use crate::shader::state::MAX_VIEWPORTS;

/// A vector of triangles. Routines read whole vectors, so these follow the corners of a batch.
pub const SPARE_CORNERS: [u32; 3 * MAX_LANES] = [0; _];

/// Primitives, as the numbers of their vertices.
#[derive(Clone, Copy)]
pub struct PrimitiveBatch<'b> {
    /// After those of the `count` primitives, it has [`SPARE_CORNERS`] valid ones.
    pub corners: &'b [u32],
    pub count: usize,
    /// Gives each primitive's `PrimitiveId`.
    pub id: &'b dyn Fn(usize) -> u32,
    /// Whether each line continues the strip of the one before. It repeats for each instance, and
    /// is empty if none does.
    pub continues_strip: &'b [bool],
}

impl PrimitiveBatch<'_> {
    #[inline]
    pub fn starts_strip(&self, primitive: usize) -> bool {
        let continues = self.continues_strip;
        continues.is_empty() || !continues[primitive % continues.len()]
    }
}

/// The vertices that the last geometry stage has written.
#[derive(Clone, Copy)]
pub struct ShadedVertices<'b> {
    /// That of vertex number zero. The others follow it.
    pub first_record: RecordOffset,
    pub extras: Extras<'b>,
    /// The transforms that they were projected with.
    pub viewports: &'b [Transform; MAX_VIEWPORTS],
}

/// What is known of each vertex besides its record: a column for each [`VertexExtra`].
#[derive(Clone, Copy)]
pub struct Extras<'b>(pub &'b [u32]);

impl<'b> Extras<'b> {
    pub const WORDS: usize = VertexExtra::COLUMNS * MAX_VERTICES;

    /// One extra of every vertex, by its number.
    #[inline]
    pub fn column(self, extra: VertexExtra) -> &'b [u32] {
        &self.0[extra.column() * MAX_VERTICES..]
    }

    #[inline]
    pub(super) fn word(self, extra: VertexExtra, number: u32) -> u32 {
        self.0[extra.column() * MAX_VERTICES + number as usize]
    }

    #[inline]
    pub(super) fn float(self, extra: VertexExtra, number: u32) -> f32 {
        f32::from_bits(self.word(extra, number))
    }
}
