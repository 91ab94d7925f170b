//! Runs render passes: a parallel geometry front end bins primitives, and then each tile is drawn by one thread.

mod list;
mod state;
mod target;

pub use list::{Clear, DrawCall, DrawList, DrawRange, Indirect};
pub use state::{DrawState, IndexBuffer, LineMode, Parameters, Program, RasterState, VertexBuffer, Viewports};
pub use target::{Attachment, Load, Resolve, Span, Statistics, Target};

/// Draws `spans`, in order, into `target`. It ends early once `cancel` is not zero.
///
/// # Safety
/// All the memory that the target and the draws name must be alive.
pub unsafe fn render(target: &Target, spans: &[Span<'_>], cancel: &std::sync::atomic::AtomicU32) {
    todo!()
}
