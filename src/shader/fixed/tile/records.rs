//! The words that say which pixels a triangle covers. Coverage writes them, and the fragment routine reads them.

use super::grid::{QUAD_LANES, QUADS_PER_ROW, TILE_QUADS, TILE_SIDE, lane_position};
use crate::jit::{Builder, Value};
use crate::shader::fixed::call::member;
use crate::shader::fixed::idioms::{AXES, WORD_BYTES};

/// The most triangles that are rasterized together.
pub const MAX_BATCH_TRIANGLES: usize = 128;

/// The part of one block that one triangle of a batch covers. With several samples, the lanes are those with any
/// sample covered.
///
/// ```text
/// 31             16 15        9 8           0
/// |      lanes     |  triangle |    block    |
/// ```
pub struct BlockRecord;

impl BlockRecord {
    pub const BLOCK_BITS: u32 = 9;
    pub const LANES_SHIFT: u32 = 16;

    pub fn block(record: u32) -> u32 {
        record & ((1 << Self::BLOCK_BITS) - 1)
    }

    pub fn triangle(record: u32) -> u32 {
        (record >> Self::BLOCK_BITS) & (MAX_BATCH_TRIANGLES as u32 - 1)
    }

    pub fn lanes(record: u32) -> u32 {
        record >> Self::LANES_SHIFT
    }
}

/// The part of one quad that one triangle covers.
///
/// ```text
/// 31             16 15              4 3     0
/// |    triangle    |       quad      | lanes |
/// ```
pub struct QuadRecord;

impl QuadRecord {
    pub const TRIANGLE_SHIFT: u32 = 16;
    pub const QUAD_SHIFT: u32 = 4;
    /// The bits of the quad. A quad is 16 bytes of a plane, so where they stand they are its offset.
    pub const OFFSET: u32 = 0xfff0;

    pub fn pack(triangle: u32, quad: u32, lanes: u32) -> u32 {
        (triangle << Self::TRIANGLE_SHIFT) | (quad << Self::QUAD_SHIFT) | lanes
    }

    /// Each lane's pixel within the tile, as floats, where each four lanes have one record.
    pub(in crate::shader::fixed) fn float_pixels(b: &Builder, records: Value) -> [Value; 2] {
        // The quad's number is its column, with its row above that.
        let first_bits = [Self::QUAD_SHIFT, Self::QUAD_SHIFT + QUADS_PER_ROW.ilog2()];
        AXES.map(|axis| {
            // Shifting one bit less doubles the field, from quads to pixels.
            let corner = b.and(b.shr(records, first_bits[axis] - 1), TILE_SIDE - 2);
            let within_quad = b.pattern(|lane| lane_position(lane % QUAD_LANES)[axis]);
            b.int_to_float(b.or(corner, within_quad))
        })
    }
}

/// The lanes that a block record covers, 16 bits for each sample. A quad record has a word, with 4 bits for
/// each sample. Both exist only where there are several samples.
pub type SampleLanes = u128;

/// One sample's part of a [`SampleLanes`].
pub const SAMPLE_LANES_BYTES: u32 = size_of::<u16>() as u32;

/// The offset of a block's [`SampleLanes`], from that of its record. Both are in bytes.
pub fn sample_lanes_offset(b: &Builder, record_offset: Value) -> Value {
    let size_ratio = size_of::<SampleLanes>() / size_of::<u32>();
    b.shl(record_offset, size_ratio.ilog2())
}

/// The x and y of a quad's first pixel within the tile.
#[repr(C)]
#[derive(Clone, Copy)]
struct QuadOrigin {
    integer: [u32; 2],
    float: [f32; 2],
}

/// By the quad's number. An entry is as large as a quad of a plane, so one offset serves both.
static QUAD_ORIGINS: [QuadOrigin; TILE_QUADS] = {
    let mut origins = [QuadOrigin {
        integer: [0; 2],
        float: [0.0; 2],
    }; TILE_QUADS];
    let mut quad = 0;
    while quad < TILE_QUADS {
        let x = quad as u32 % QUADS_PER_ROW * 2;
        let y = quad as u32 / QUADS_PER_ROW * 2;
        origins[quad] = QuadOrigin {
            integer: [x, y],
            float: [x as f32, y as f32],
        };
        quad += 1;
    }
    origins
};
const _: () = assert!(size_of::<QuadOrigin>() == (QUAD_LANES * WORD_BYTES) as usize);

/// A [`BlockRecord`] in the routine that is being built. It is uniform.
#[derive(Clone, Copy)]
pub struct Block(pub Value);

impl Block {
    /// A bit for each lane that is covered.
    pub fn lane_bits(self, b: &Builder) -> Value {
        b.shr(self.0, BlockRecord::LANES_SHIFT)
    }

    /// The record with no lane covered.
    pub fn without_lanes(self, b: &Builder) -> Value {
        b.field(self.0, 0, BlockRecord::LANES_SHIFT)
    }

    /// Where the block starts in a plane, in bytes.
    pub(super) fn plane_offset(self, b: &Builder) -> Value {
        let number = b.field(self.0, 0, BlockRecord::BLOCK_BITS);
        b.mul(number, b.lanes() * WORD_BYTES)
    }

    /// Where its triangle lies in a batch's column, in bytes.
    pub(super) fn column_offset(self, b: &Builder) -> Value {
        // A shorter shift leaves the triangle's number multiplied by the size of a word.
        let shifted = b.shr(self.0, BlockRecord::BLOCK_BITS - WORD_BYTES.ilog2());
        b.and(shifted, (MAX_BATCH_TRIANGLES as u32 - 1) * WORD_BYTES)
    }

    /// Each lane's pixel within the tile, as integers.
    pub fn pixels(self, b: &Builder) -> [Value; 2] {
        let origin = self.origin(b);
        AXES.map(|axis| {
            let corner = member!(b, origin, QuadOrigin, integer[axis]);
            b.add(corner, b.pattern(|lane| lane_position(lane)[axis]))
        })
    }

    /// Each lane's pixel within the tile, as floats.
    pub fn float_pixels(self, b: &Builder) -> [Value; 2] {
        let origin = self.origin(b);
        AXES.map(|axis| {
            let corner = member!(b, origin, QuadOrigin, float[axis]);
            let within_block = b.pattern(|lane| (lane_position(lane)[axis] as f32).to_bits());
            b.fadd(corner, within_block)
        })
    }

    /// A pointer to the [`QuadOrigin`] of its first quad.
    fn origin(self, b: &Builder) -> Value {
        b.ptr_add(b.address_of(&QUAD_ORIGINS), self.plane_offset(b))
    }
}
