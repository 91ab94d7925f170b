//! The front end: from a job's draws to shaded primitives.
//!
//! It takes jobs, and gives vertex records in the arena and batches of primitives, which it hands
//! to the binner. It reads index and vertex buffers, runs the application's shaders, counts for
//! queries, and writes transform feedback buffers. It touches no attachment.
//!
//! A primitive is a few *corners*. Each corner is the *number* of a vertex, which is its place among
//! those that one run of a stage has written.
//!
//! - `front_end.rs`: one thread's loop over tasks. It calls the rest, in this order.
//! - `assemble.rs`: from indices to primitives.
//! - `vertex_cache.rs`: the distinct vertices that they use.
//! - `instancing.rs`: lays several instances out for one run of the vertex shader.
//! - `tessellation.rs`: the control and evaluation shaders.
//! - `tessellator/`: the fixed-function stage between those two.
//! - `geometry_shader.rs`: the geometry shader, and the assembly of its strips.
//! - `runner.rs`: runs any stage's routine, and delivers the last stage's primitives.
//! - `feedback.rs`: transform feedback.

mod assemble;
#[cfg(test)]
mod assemble_tests;
mod feedback;
mod front_end;
mod geometry_shader;
mod instancing;
mod runner;
mod tessellation;
mod tessellator;
mod vertex_cache;

pub use feedback::{Captured, write_feedback};
pub use front_end::{FrontEnd, Scratch};
pub use runner::Binned;
pub use tessellator::MAX_TESSELLATION_LEVEL;
