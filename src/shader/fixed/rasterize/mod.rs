//! From a batch of triangles in one tile to the samples that they cover.
//!
//! These routines read vertex records, and write the batch's columns and its block records. Of the tile they touch
//! only depth and stencil. They hold no shader, so every pipeline shares them.
//!
//! In the order in which they run:
//! - `setup`: each triangle's edge functions and columns.
//! - `slopes`: the part of that which concerns interpolation, and how it keeps its precision.
//! - `coverage`: the blocks and samples inside those edges.
//! - `depth_stencil`: the tests of those samples. The fragment routine uses them too, when they must follow the
//!   shader.

pub mod coverage;
pub mod depth_stencil;
pub mod setup;
mod slopes;
