//! Cuts a pass into jobs of about equal cost, for the threads of the front end.
//!
//! It takes the spans of a pass, and gives one [`Job`] at a time, in the order of drawing. It reads
//! the application's indirect, count and index buffers, and writes none of its memory.
//!
//! - `indices.rs`: reading an index buffer.
//! - `segment.rs`: a stretch of a draw's indices that can be assembled on its own.
//! - `part.rs`: some instances of a segment. Indirect draws are read here.
//! - `planner.rs`: splitting large draws, and grouping small ones.

mod indices;
mod part;
mod planner;
mod segment;

pub use indices::Indices;
pub use part::DrawPart;
pub use planner::{Job, Planner, Task, estimate_count};
pub use segment::Segment;
