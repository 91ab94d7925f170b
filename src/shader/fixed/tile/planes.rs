//! A tile's attachments.
//!
//! A tile keeps each attachment as planes of 32-bit words: one for each word of the texel, for each sample. A plane
//! is rows of quads, so a block of it is one vector.
//!
//! ```text
//! | colour 0                                                   | depth               |
//! | sample 0, word 0 | sample 0, word 1 | sample 1, word 0 | … | sample 0 | sample 1 |
//! ```

use ash::vk;

use super::grid::TILE_PIXELS;
use super::records::Block;
use crate::format;
use crate::jit::{Builder, Memory, Value};
use crate::shader::fixed::idioms::WORD_BYTES;
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

const CACHE_LINE_WORDS: usize = 16;
/// The spare cache line keeps the same pixel of each plane in a different cache set.
pub const PLANE_WORDS: usize = TILE_PIXELS + CACHE_LINE_WORDS;
const PLANE_BYTES: usize = PLANE_WORDS * WORD_BYTES as usize;

/// The colour attachments, then depth, then stencil.
pub const ATTACHMENTS: usize = MAX_COLOR_ATTACHMENTS + 2;
pub const DEPTH: usize = MAX_COLOR_ATTACHMENTS;
pub const STENCIL: usize = DEPTH + 1;

/// Where one attachment lies in a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Planes {
    pub format: vk::Format,
    /// The index of its first plane.
    pub first: u32,
    /// Of each texel.
    pub words: u32,
    pub samples: u32,
}

impl Planes {
    pub fn new(format: vk::Format, first: u32, samples: u32) -> Self {
        let words = format::describe(format).map_or(1, |format| format.words() as u32);
        Self {
            format,
            first,
            words,
            samples,
        }
    }

    pub fn count(self) -> u32 {
        self.words * self.samples
    }

    /// The index of one plane in the tile. A sample past the last stands for the last.
    pub fn index(self, sample: u32, word: u32) -> usize {
        let sample = sample.min(self.samples - 1);
        (self.first + sample * self.words + word) as usize
    }

    pub(in crate::shader::fixed) fn plane(self, sample: Sample, word: u32) -> Plane {
        Plane {
            attachment: self,
            sample,
            word,
        }
    }
}

/// The index of a sample: a constant, or a uniform that a loop counts.
#[derive(Clone, Copy)]
pub struct Sample(pub Value);

impl Sample {
    pub fn constant(b: &Builder, index: u32) -> Self {
        Self(b.constant(index))
    }
}

/// One plane, in the routine that is being built.
#[derive(Clone, Copy)]
pub struct Plane {
    attachment: Planes,
    sample: Sample,
    word: u32,
}

impl Plane {
    /// The part of its offset from the tile's first plane that is known at once.
    fn displacement(self) -> usize {
        self.attachment.index(0, self.word) * PLANE_BYTES
    }

    /// Adds the rest of that offset, which depends on the sample.
    fn add_sample_offset(self, b: &Builder, pointer: Value) -> Value {
        let sample = b.umin(self.sample.0, self.attachment.samples - 1);
        let sample_bytes = self.attachment.words * PLANE_BYTES as u32;
        b.ptr_add(pointer, b.mul(sample, sample_bytes))
    }

    fn add_sample_offsets(self, b: &Builder, pointers: &[Value]) -> Vec<Value> {
        pointers
            .iter()
            .map(|&pointer| self.add_sample_offset(b, pointer))
            .collect()
    }
}

/// The pixels that a vector works on, by their addresses in the tile's first plane.
#[derive(Clone)]
pub enum Pixels {
    Block(Value),
    /// One address for each four lanes.
    Quads(Vec<Value>),
}

impl Pixels {
    pub fn of_block(b: &Builder, first_plane: Value, block: Block) -> Self {
        Self::Block(b.ptr_add(first_plane, block.plane_offset(b)))
    }

    pub fn read(&self, b: &Builder, plane: Plane) -> Value {
        match self {
            Self::Block(block) => {
                let pointer = plane.add_sample_offset(b, *block);
                b.read_vector(pointer, plane.displacement(), Memory::Mutable)
            }
            Self::Quads(quads) => {
                let pointers = plane.add_sample_offsets(b, quads);
                b.read_quads(&pointers, plane.displacement(), Memory::Mutable)
            }
        }
    }

    /// All the words of one sample of an attachment.
    pub fn read_texel(&self, b: &Builder, attachment: Planes, sample: Sample) -> Vec<Value> {
        (0..attachment.words)
            .map(|word| self.read(b, attachment.plane(sample, word)))
            .collect()
    }

    /// Writes `new` in `lanes`. `old` is what the plane holds, if that has been read already.
    pub fn write(&self, b: &Builder, plane: Plane, lanes: Value, new: Value, old: Option<Value>) {
        match self {
            Self::Block(block) => {
                // A whole store, unlike a masked one, is forwarded to the next triangle's load.
                let old = old.unwrap_or_else(|| self.read(b, plane));
                let pointer = plane.add_sample_offset(b, *block);
                b.write_vector(pointer, plane.displacement(), b.select(lanes, new, old));
            }
            Self::Quads(quads) => {
                let pointers = plane.add_sample_offsets(b, quads);
                b.write_quads(&pointers, plane.displacement(), lanes, new);
            }
        }
    }
}
