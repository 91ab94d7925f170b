//! How a tile lies in memory, and the records that name parts of it.
//!
//! A tile keeps each attachment as planes of 32-bit words: one for each word of the texel, for each sample.
//! A plane is rows of 2x2 quads. A *block* is the quads that fill one vector, so 8x2 or 4x2 pixels.

use ash::vk;

use crate::format;
use crate::jit::{Builder, Memory, Value};
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

pub const SUBPIXEL_BITS: u32 = 8;
pub const SUBPIXELS: i32 = 1 << SUBPIXEL_BITS;
pub const TILE_BITS: u32 = 6;
/// A tile's side, in pixels.
pub const TILE: u32 = 1 << TILE_BITS;
pub const TILE_PIXELS: usize = (TILE * TILE) as usize;
pub const TILE_QUADS: usize = TILE_PIXELS / 4;
/// The spare cache line keeps the same pixel of each plane in a different cache set.
pub const PLANE_WORDS: usize = TILE_PIXELS + 16;
pub const MAX_SAMPLES: usize = 8;

/// The most triangles that are rasterized together.
pub const BATCH: usize = 128;
/// A batch keeps each fact about its triangles as a column of this many words.
pub const COLUMN_WORDS: usize = BATCH + 16;

/// The part of one block that one triangle of a batch covers: 16 bits of lanes, 7 of the triangle, 9 of the
/// block. With several samples, the lanes are those with any sample covered.
pub struct BlockRecord;

impl BlockRecord {
    pub const BLOCK_BITS: u32 = 9;

    pub const LANES_SHIFT: u32 = 16;

    pub fn block(record: u32) -> u32 {
        record & ((1 << Self::BLOCK_BITS) - 1)
    }

    pub fn triangle(record: u32) -> u32 {
        record >> Self::BLOCK_BITS & (BATCH as u32 - 1)
    }

    pub fn lanes(record: u32) -> u32 {
        record >> Self::LANES_SHIFT
    }
}

/// The part of one quad that one triangle covers: 16 bits of the triangle, 12 of the quad, 4 of lanes.
pub struct QuadRecord;

impl QuadRecord {
    pub const TRIANGLE_SHIFT: u32 = 16;
    /// The bits that give the quad's offset in a plane, in bytes.
    pub const OFFSET: u32 = 0xfff0;

    pub fn pack(triangle: u32, quad: u32, lanes: u32) -> u32 {
        triangle << Self::TRIANGLE_SHIFT | quad << 4 | lanes
    }
}

/// The lanes that a block record covers, 16 bits for each sample. A quad record has a word, with 4 bits for
/// each sample. Both exist only where there are several samples.
pub type SampleLanes = u128;

/// Vulkan's standard sample locations, in sixteenths of a pixel from its centre.
pub fn sample_offsets(samples: u32) -> &'static [[i32; 2]] {
    match samples {
        2 => &[[4, 4], [-4, -4]],
        4 => &[[-2, -6], [6, -2], [-6, 2], [2, 6]],
        8 => &[
            [1, -3],
            [-1, 3],
            [5, 1],
            [-3, -5],
            [-5, 5],
            [-7, -1],
            [3, 7],
            [7, -7],
        ],
        _ => &[[0, 0]],
    }
}

/// How far a sample may lie from its pixel's centre along either axis, in subpixels.
pub fn sample_reach(samples: u32) -> i32 {
    sample_offsets(samples)
        .iter()
        .flatten()
        .map(|offset| offset.abs())
        .max()
        .unwrap_or(0)
        * (SUBPIXELS / 16)
}

/// The colour attachments, then depth, then stencil.
pub const ATTACHMENTS: usize = MAX_COLOR_ATTACHMENTS + 2;
pub const DEPTH: usize = MAX_COLOR_ATTACHMENTS;
pub const STENCIL: usize = DEPTH + 1;

/// Where one attachment lies in a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Planes {
    pub format: vk::Format,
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

    pub fn index(self, sample: u32, word: u32) -> usize {
        (self.first + sample.min(self.samples - 1) * self.words + word) as usize
    }
}

/// One sample of the pixels: a constant, or a uniform that a loop counts.
#[derive(Clone, Copy)]
pub(super) struct Sample(pub Value);

/// The pixels that a vector works on: the addresses in the first plane of a block, or of each quad.
#[derive(Clone)]
pub(super) enum Pixels {
    Block(Value),
    Quads(Vec<Value>),
}

impl Pixels {
    /// The block that a [`BlockRecord`] names.
    pub fn of_block(b: &Builder, planes: Value, record: Value) -> Self {
        Self::Block(b.ptr_add(
            planes,
            b.mul(b.field(record, 0, BlockRecord::BLOCK_BITS), b.lanes() * 4),
        ))
    }

    fn at(b: &Builder, pointer: Value, planes: Planes, sample: Sample) -> Value {
        b.ptr_add(
            pointer,
            b.mul(
                b.umin(sample.0, planes.samples - 1),
                planes.words * PLANE_WORDS as u32 * 4,
            ),
        )
    }

    fn quads_at(b: &Builder, pointers: &[Value], planes: Planes, sample: Sample) -> Vec<Value> {
        pointers
            .iter()
            .map(|&pointer| Self::at(b, pointer, planes, sample))
            .collect()
    }

    pub fn read(&self, b: &Builder, planes: Planes, sample: Sample, word: u32) -> Value {
        let disp = planes.index(0, word) * PLANE_WORDS * 4;
        match self {
            Self::Block(block) => {
                b.read_vector(Self::at(b, *block, planes, sample), disp, Memory::Mutable)
            }
            Self::Quads(quads) => b.read_quads(
                &Self::quads_at(b, quads, planes, sample),
                disp,
                Memory::Mutable,
            ),
        }
    }

    /// Writes `new` in `lanes`. `old` is what the plane holds, if that has been read already.
    pub fn write(
        &self,
        b: &Builder,
        (planes, sample, word): Place,
        lanes: Value,
        new: Value,
        old: Option<Value>,
    ) {
        let disp = planes.index(0, word) * PLANE_WORDS * 4;
        match self {
            // A whole store, unlike a masked one, is forwarded to the next triangle's load.
            Self::Block(block) => {
                let old = old.unwrap_or_else(|| self.read(b, planes, sample, word));
                b.write_vector(
                    Self::at(b, *block, planes, sample),
                    disp,
                    b.select(lanes, new, old),
                );
            }
            Self::Quads(quads) => {
                b.write_quads(&Self::quads_at(b, quads, planes, sample), disp, lanes, new)
            }
        }
    }
}

/// One plane: an attachment, a sample, and a word of the texel.
pub(super) type Place = (Planes, Sample, u32);

/// The x and y within a block of each lane's pixel.
pub(super) fn lane_position(lane: u32) -> [u32; 2] {
    [(lane >> 2 << 1) | (lane & 1), lane >> 1 & 1]
}

/// A pointer to the x and then the y, within the tile, of the first pixel of the block that `record` names:
/// as integers, and then as floats.
pub(super) fn block_origin(b: &Builder, record: Value) -> Value {
    static ORIGINS: [[u32; 4]; TILE_QUADS] = {
        let mut origins = [[0; 4]; TILE_QUADS];
        let mut quad = 0;
        while quad < TILE_QUADS as u32 {
            let (x, y) = (quad % (TILE / 2) * 2, quad / (TILE / 2) * 2);
            origins[quad as usize] = [x, y, (x as f32).to_bits(), (y as f32).to_bits()];
            quad += 1;
        }
        origins
    };
    b.ptr_add(
        b.address_of(&ORIGINS),
        b.mul(b.field(record, 0, BlockRecord::BLOCK_BITS), b.lanes() * 4),
    )
}

/// Each lane's pixel within the tile, as floats, for the block that `record` names.
pub(super) fn block_pixels(b: &Builder, record: Value) -> [Value; 2] {
    let origin = block_origin(b, record);
    let within = |axis: usize| b.pattern(|lane| (lane_position(lane)[axis] as f32).to_bits());
    [0, 1].map(|axis| b.fadd(b.member(origin, 8 + 4 * axis), within(axis)))
}

/// The triangles that a vector works on, by which it reads a batch's columns.
#[derive(Clone, Copy)]
pub(super) enum Triangles {
    /// The uniform offset of one triangle in a column.
    One(Value),
    /// The uniform offset of a vector of triangles, and the one among them that each lane has.
    Several(Value, Value),
}

impl Triangles {
    /// The triangle that a [`BlockRecord`] names.
    pub fn of_block(b: &Builder, record: Value) -> Self {
        Self::One(b.and(
            b.shr(record, BlockRecord::BLOCK_BITS - 2),
            (BATCH as u32 - 1) * 4,
        ))
    }

    pub fn read(self, b: &Builder, columns: Value, column: usize) -> Value {
        let disp = column * COLUMN_WORDS * 4;
        match self {
            Self::One(offset) => b.member(b.ptr_add(columns, offset), disp),
            Self::Several(offset, which) => b.shuffle(
                b.read_vector(b.ptr_add(columns, offset), disp, Memory::Constant),
                which,
            ),
        }
    }
}
