//! How a tile, and a batch of triangles within it, lie in memory.
//!
//! These layouts are the contract between `raster`, which owns the memory, and the routines that work in it. Each
//! file gives one layout, and the IR that reads and writes it. None holds a routine.
//!
//! In reading order:
//! - `grid`: subpixels, samples, quads, blocks and tiles.
//! - `records`: the words that name the covered part of a block or of a quad.
//! - `planes`: a tile's attachments.
//! - `batch`: what triangle setup has worked out for the triangles that are drawn together.

mod batch;
mod grid;
mod planes;
mod records;

pub use batch::{Batch, COLUMN_WORDS, Column};
pub(super) use batch::{COLUMN_BYTES, EDGES, EdgeFunctions, Origin, Slope, Triangles};
pub(super) use grid::{
    HALF_PIXEL, QUAD_LANES, SUBPIXELS_PER_SIXTEENTH, block_width, blocks_per_tile, sample_offsets,
    sixteenths_to_pixels,
};
pub use grid::{
    SUBPIXEL_BITS, SUBPIXELS, TILE_BITS, TILE_PIXELS, TILE_QUADS, TILE_SIDE, sample_reach,
};
pub use planes::{ATTACHMENTS, DEPTH, PLANE_WORDS, Planes, STENCIL};
pub(super) use planes::{Pixels, Plane, Sample};
pub(super) use records::{Block, SAMPLE_LANES_BYTES, sample_lanes_offset};
pub use records::{BlockRecord, MAX_BATCH_TRIANGLES, QuadRecord, SampleLanes};

pub use crate::shader::state::MAX_SAMPLES;
