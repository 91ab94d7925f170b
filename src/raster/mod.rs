//! Runs render passes: a parallel geometry front end bins primitives, and then each tile is drawn by one thread.

mod amplify;
mod arena;
mod assemble;
mod bins;
mod buffer;
mod clip;
mod emitter;
mod feedback;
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
mod shading;
mod stages;
mod state;
mod swizzle;
mod target;
mod tessellator;
mod tile;
mod widen;

pub use list::{Clear, DrawCall, DrawList, DrawRange, Indirect};
pub use plan::Attachments;
pub use render::{release_memory, render};
pub use state::{DrawState, IndexBuffer, LineMode, Locations, PushConstants};
pub use target::{
    Attachment, Feedback, FeedbackBuffer, Load, Resolve, STREAMS, Span, Statistics, StreamCounters,
    Target,
};

pub use crate::shader::state::VertexBuffer;
pub use tessellator::MAX_LEVEL as MAX_TESSELLATION_LEVEL;
pub use widen::{MAX_LINE_WIDTH, MAX_POINT_SIZE};
