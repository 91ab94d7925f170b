//! Links a draw's program with the pass that it runs in.
//!
//! It takes a draw and its pass, and gives a [`LinkedProgram`]: what each stage hands to the next,
//! the keys of the routines, and which tests come before the fragment shader. Each routine is
//! compiled when it is first run. It reads descriptor sets, and no other memory of the
//! application's.
//!
//! - `tessellation.rs`: the tessellator's mode, from the two shaders that may declare it.
//! - `stages.rs`: the chain of shaders before the rasterizer.
//! - `style.rs`: whether primitives become points, lines or triangles, and which faces are culled.
//! - `fragment.rs`: the fragment stage, and the order of its tests.
//! - `program.rs`: all of those together.
//! - `cache.rs`: finds a linked program again, for the next draw like it.

mod cache;
mod fragment;
mod program;
mod stages;
mod style;
mod tessellation;

pub use cache::LinkCache;
pub use fragment::FragmentStage;
pub use program::{LinkedDraw, LinkedProgram};
pub use stages::{PrimitiveStage, Tessellation};
pub use style::Facing;
pub use tessellation::{Domain, Spacing, TessellationMode};
