//! Runs render passes: a parallel geometry front end bins primitives, and then each tile is drawn by one thread.

mod arena;
mod assemble;
mod bins;
mod buffer;
mod clip;
mod geometry;
mod list;
mod pass;
mod plan;
mod planner;
mod primitives;
mod rasterizer;
mod records;
mod rect;
mod render;
mod state;
mod swizzle;
mod target;
mod tile;
mod widen;

pub use list::{Clear, DrawCall, DrawList, DrawRange, Indirect};
pub use render::{release_memory, render};
pub use state::{DrawState, IndexBuffer, LineMode, Program, PushConstants, RasterState, Viewports};
pub use target::{Attachment, Load, Resolve, Span, Statistics, Target};

pub use crate::shader::state::{Parameters, VertexBuffer};
