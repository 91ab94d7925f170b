//! Runs render passes: a parallel front end sorts primitives into tiles, and then each tile is
//! drawn by one thread.
//!
//! It takes a [`RenderTarget`] and [`Span`]s of recorded draws, and gives pixels, query counts and
//! transform feedback. It touches only the memory that those name, and knows no Vulkan handle. The
//! work on each vertex and pixel is done by the routines of `shader::fixed`.
//!
//! The stages of a draw, in the order in which they run:
//!
//! 1. [`state`] records the draw with its state, and describes the pass that it is part of.
//! 2. [`jobs`] cuts the pass into jobs of about equal cost, for the threads of the front end.
//! 3. [`link`] derives the routines that the draw needs in this pass, and the order of its tests.
//! 4. [`geometry`] assembles primitives, and runs the vertex, tessellation and geometry shaders.
//! 5. [`binning`] culls and clips the primitives, and lists each in the tiles that it may touch.
//! 6. [`tile`] rasterizes, tests and shades each tile's triangles, and stores the tile.
//!
//! `render.rs` drives them, and is the place to start reading. [`dispenser`] tells its threads
//! which job to run, and when. All the stages may use [`rect`] (rectangles), [`arena`] (the memory
//! for vertex records) and [`aligned`] (memory for routines).

// The blank lines keep rustfmt from sorting the stages by name.
mod state;

mod jobs;

mod link;

mod geometry;

mod binning;

mod tile;

mod aligned;
mod arena;
mod dispenser;
mod rect;
mod render;

pub use binning::{MAX_LINE_WIDTH, MAX_POINT_SIZE};
pub use geometry::MAX_TESSELLATION_LEVEL;
pub use render::{pass_address_space, release_memory, render};
pub use state::{
    Attachment, AttachmentMask, Clear, DrawCall, DrawList, DrawRange, DrawState, Feedback,
    FeedbackBuffer, IndexBuffer, Indirect, LineMode, Load, Locations, PushConstants, RenderTarget,
    Resolve, STREAMS, Span, Statistics, StreamCounters,
};

pub use crate::shader::state::VertexBuffer;
