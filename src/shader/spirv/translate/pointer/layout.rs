//! Where the parts of a value lie in memory.
//!
//! The module chooses offsets and strides, so they may wrap round. That is harmless, as every access is bounded.

use crate::jit::Width;
use crate::shader::spirv::parse::{MatrixLayout, Member, SequenceKind, Type, WORD_BYTES};

#[derive(Clone, Copy)]
pub enum Layout {
    /// The value's words follow one another, and each takes four bytes.
    Packed,
    /// Decorations give the offsets and strides. Those of matrices come from the structure member that holds them.
    Explicit(MatrixLayout),
}

impl Layout {
    /// A member's offset in bytes, and the layout within it.
    pub fn member(self, member: &Member) -> (u32, Self) {
        match self {
            Self::Packed => (member.first_word.wrapping_mul(WORD_BYTES), Self::Packed),
            Self::Explicit(_) => (member.offset, Self::Explicit(member.matrix)),
        }
    }

    /// The bytes from one element to the next, in the vector, matrix or array `ty`.
    pub fn stride(self, ty: &Type, kind: SequenceKind, element: &Type) -> u32 {
        let Self::Explicit(matrix) = self else {
            return Self::packed_size(element);
        };
        let component_bytes = ty.scalar.map_or(0, |scalar| scalar.bytes());
        match kind {
            // In a row-major matrix, the columns are neighbours, and the components of one lie a row apart.
            SequenceKind::Matrix if matrix.row_major => component_bytes,
            SequenceKind::Vector if matrix.row_major => matrix.stride,
            SequenceKind::Matrix => matrix.stride,
            SequenceKind::Vector => component_bytes,
            SequenceKind::Array | SequenceKind::RuntimeArray => ty.array_stride,
        }
    }

    pub fn packed_size(ty: &Type) -> u32 {
        ty.words.wrapping_mul(WORD_BYTES)
    }

    /// Whether the components of a vector are neighbours.
    pub fn has_contiguous_vectors(self) -> bool {
        match self {
            Self::Packed => true,
            Self::Explicit(matrix) => !matrix.row_major,
        }
    }

    /// The room that each word of a scalar or vector takes.
    pub fn width(self, ty: &Type) -> Width {
        let Self::Explicit(_) = self else {
            return Width::Word;
        };
        match ty.scalar.map(|scalar| scalar.bits) {
            Some(8) => Width::Byte,
            Some(16) => Width::Half,
            _ => Width::Word,
        }
    }
}
