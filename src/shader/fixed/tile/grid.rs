//! The units of the screen, from subpixels to tiles.
//!
//! A *quad* is 2x2 pixels. A *block* is the quads, side by side, that fill one vector: 8x2 pixels at 16 lanes, and
//! 4x2 at 8. A tile's quads, and so its blocks, are numbered row by row. These are the lanes of one block:
//!
//! ```text
//! | 0  1 | 4  5 |  8  9 | 12 13 |
//! | 2  3 | 6  7 | 10 11 | 14 15 |
//! ```

/// Positions on the screen are fixed-point numbers with this many bits of fraction.
pub const SUBPIXEL_BITS: u32 = 8;
/// A pixel's side, in subpixels.
pub const SUBPIXELS: i32 = 1 << SUBPIXEL_BITS;
/// From a pixel's corner to its centre, in subpixels.
pub const HALF_PIXEL: i32 = SUBPIXELS / 2;
/// Sample locations are whole sixteenths of a pixel.
pub const SUBPIXELS_PER_SIXTEENTH: i32 = SUBPIXELS / 16;

pub const QUAD_LANES: u32 = 4;

pub const TILE_BITS: u32 = 6;
/// A tile's side, in pixels.
pub const TILE_SIDE: u32 = 1 << TILE_BITS;
pub const TILE_PIXELS: usize = (TILE_SIDE * TILE_SIDE) as usize;
pub const TILE_QUADS: usize = TILE_PIXELS / QUAD_LANES as usize;
pub const QUADS_PER_ROW: u32 = TILE_SIDE / 2;

/// In pixels. A block is always two pixels high.
pub fn block_width(lanes: u32) -> u32 {
    lanes / 2
}

pub fn blocks_per_tile(lanes: u32) -> u32 {
    TILE_PIXELS as u32 / lanes
}

/// The x and y of a lane's pixel within its block.
pub fn lane_position(lane: u32) -> [u32; 2] {
    let quad = lane / QUAD_LANES;
    let within_quad = lane % QUAD_LANES;
    [quad * 2 + within_quad % 2, within_quad / 2]
}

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

pub fn sixteenths_to_pixels(sixteenths: i32) -> f32 {
    sixteenths as f32 / 16.0
}

/// How far a sample may lie from its pixel's centre along either axis, in subpixels.
pub fn sample_reach(samples: u32) -> i32 {
    let offsets = sample_offsets(samples).as_flattened();
    let farthest = offsets.iter().map(|offset| offset.abs()).max();
    farthest.unwrap_or(0) * SUBPIXELS_PER_SIXTEENTH
}
