//! The fixed-function tessellator.
//!
//! It takes a mode and the levels of one patch, and gives a [`Pattern`]: vertices in (u, v), and
//! the primitives between them. It touches nothing else.
//!
//! ```text
//! +-----+-----+-----+     The outer ring has each side cut by that edge's own outer level.
//! |                 |
//! |    +---+---+    |     The inside is cut by the inner levels: into a grid for a quad, and
//! +    |   |   |    +     into concentric rings for a triangle.
//! |    +---+---+    |
//! |                 |     The gap between two rings is stitched with triangles, side by side.
//! +--------+--------+
//! ```
//!
//! # Phases
//! 1. `spacing.rs` rounds each level, and cuts the unit interval into that many segments.
//! 2. `pattern.rs` places the outer ring, fills the inside, and stitches the gaps.
//! 3. `cache.rs` applies point mode and winding, and keeps the pattern for the next patch.
//!
//! # Invariants
//! - Coordinates lie on a grid of 2^-21, so that `1 - x` is always exact.
//! - An edge's cuts are symmetric, and depend only on its own level. So neighbouring patches meet
//!   without cracks, whichever way each runs along the edge.
//! - The triangles tile the domain, and all wind the same way.

mod cache;
mod pattern;
mod spacing;
#[cfg(test)]
mod tests;

pub use cache::Tessellator;
pub use pattern::Pattern;
pub use spacing::MAX_TESSELLATION_LEVEL;
