//! Reads the records that fill one vector: which pixel and which triangle each lane has, and what is covered.

use super::key::{Args, Packing};
use crate::jit::{Builder, Memory, Value, Width};
use crate::shader::fixed::call::{argument, context};
use crate::shader::fixed::idioms::WORD_BYTES;
use crate::shader::fixed::tile::{
    Batch, Block, Pixels, QUAD_LANES, QuadRecord, SAMPLE_LANES_BYTES, Sample, Triangles,
    sample_lanes_offset,
};

/// The fragments that are shaded together.
pub struct FragmentVector {
    pub pixels: Pixels,
    pub triangles: Triangles,
    /// Each lane's pixel within the tile, as floats.
    pub position: [Value; 2],
    /// The lanes with any sample covered.
    pub covered: Value,
    /// The offset of its first record, in bytes.
    offset: Value,
    packing: Packing,
}

impl FragmentVector {
    /// The size of the records of one vector.
    pub fn record_bytes(packing: Packing, lanes: u32) -> u32 {
        match packing {
            Packing::Blocks => WORD_BYTES,
            Packing::Quads => lanes / QUAD_LANES * WORD_BYTES,
        }
    }

    /// Reads the records at `offset` bytes from the first.
    pub fn read(b: &Builder, packing: Packing, offset: Value) -> Self {
        let records = b.ptr_add(argument!(b, Args, *records), offset);
        match packing {
            Packing::Blocks => Self::read_block(b, records, offset),
            Packing::Quads => Self::read_quads(b, records, offset),
        }
    }

    fn read_block(b: &Builder, record: Value, offset: Value) -> Self {
        let block = Block(b.member(record, 0));
        Self {
            pixels: Pixels::of_block(b, context!(b, Batch, *planes), block),
            triangles: Triangles::of_block(b, block),
            position: block.float_pixels(b),
            covered: b.lanes_of(block.lane_bits(b)),
            offset,
            packing: Packing::Blocks,
        }
    }

    fn read_quads(b: &Builder, records: Value, offset: Value) -> Self {
        let first_record = b.member(records, 0);
        let own_record = word_for_each_quad(b, records);

        // The aligned vector of a column that holds the first quad's triangle holds those of the others too.
        // A shorter shift leaves that triangle's number multiplied by the size of a word.
        let shift = QuadRecord::TRIANGLE_SHIFT - WORD_BYTES.ilog2();
        let vector_bytes = b.lanes() * WORD_BYTES;
        let column_offset = b.and(b.shr(first_record, shift), !(vector_bytes - 1));

        let position = QuadRecord::float_pixels(b, own_record);
        let mut quads = Vec::new();
        for quad in 0..b.lanes() / QUAD_LANES {
            let first_plane = context!(b, Batch, *planes);
            let record = b.member(records, (quad * WORD_BYTES) as usize);
            quads.push(b.ptr_add(first_plane, b.and(record, QuadRecord::OFFSET)));
        }
        Self {
            pixels: Pixels::Quads(quads),
            triangles: Triangles::Several {
                offset: column_offset,
                choice: b.shr(own_record, QuadRecord::TRIANGLE_SHIFT),
            },
            position,
            covered: b.test(own_record, bit_within_quad(b)),
            offset,
            packing: Packing::Quads,
        }
    }

    /// The lanes in which one sample is covered, where each pixel has `samples` of them.
    pub fn covers(&self, b: &Builder, samples: u32, Sample(sample): Sample) -> Value {
        let sample_lanes = argument!(b, Args, *sample_lanes);
        if samples == 1 {
            return self.covered;
        }
        match self.packing {
            Packing::Blocks => {
                let entry = sample_lanes_offset(b, self.offset);
                let offset = b.add(entry, b.shl(sample, SAMPLE_LANES_BYTES.ilog2()));
                let sample_lanes = b.trusted(sample_lanes, Memory::Constant);
                b.lanes_of(b.load_narrow(sample_lanes, offset, Width::Half))
            }
            Packing::Quads => {
                let entry = word_for_each_quad(b, b.ptr_add(sample_lanes, self.offset));
                let own_bit = b.shl(bit_within_quad(b), b.shl(sample, QUAD_LANES.ilog2()));
                b.test(entry, own_bit)
            }
        }
    }
}

/// Gives each four lanes one of the consecutive words at `words`.
fn word_for_each_quad(b: &Builder, words: Value) -> Value {
    let consecutive = b.read_vector(words, 0, Memory::Constant);
    b.shuffle(consecutive, b.pattern(|lane| lane / QUAD_LANES))
}

/// Each lane's bit among the four of its quad.
fn bit_within_quad(b: &Builder) -> Value {
    b.pattern(|lane| 1 << (lane % QUAD_LANES))
}
