//! What is drawn, with which state, and into what.
//!
//! It takes the state and the draws that a command buffer records, and gives them back one [`Draw`]
//! at a time when a pass runs. It reads no buffer and no image, and runs no routine.
//!
//! - `target.rs`: the attachments of a pass.
//! - `program.rs`: the shaders, and the state that decides how they are compiled.
//! - `draw_state.rs`: all the state of a draw, with a note of which parts have changed.
//! - `topology.rs`: how vertices become primitives.
//! - `call.rs`: the arguments of draws and clears.
//! - `list.rs`: recording.
//! - `queries.rs`: the counters and the transform feedback buffers that draws write.
//! - `span.rs`: playing a list back.
//! - `pass.rs`: a target, as the threads of a running pass see it.

mod call;
mod draw_state;
mod list;
mod pass;
mod program;
mod queries;
mod span;
mod target;
mod topology;

pub use call::{Clear, DRAW_OVERHEAD, DrawCall, DrawRange, Indirect};
pub use draw_state::{DrawState, IndexBuffer, PushConstants};
pub use list::{DrawList, ViewportScissor};
pub use pass::Pass;
pub use program::{LineMode, Locations, MAX_PATCH_VERTICES, Program, RasterState};
pub use queries::{
    FEEDBACK_BUFFERS, Feedback, FeedbackBuffer, STREAMS, Statistics, StreamCounters,
};
pub use span::{Draw, Entry, Span};
pub use target::{
    Attachment, AttachmentMask, Load, RenderTarget, Resolve, attachment_bit, has_attachment,
};
pub use topology::Topology;
