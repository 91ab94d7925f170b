//! The fixed-function stages, written as IR.
//!
//! Each stage takes a key, which holds all that its routine is specialised on, and gives the compiled routine. It
//! also defines the `#[repr(C)]` arguments that the routine takes. Nothing here runs a routine or owns its memory:
//! `raster` and `compute` do.
//!
//! What the stages share, in reading order:
//! - `idioms`: small pieces of IR.
//! - `call`: a routine's parameters, and how its code reads them.
//! - `triangle`: a triangle's vertices, area and extent.
//! - `lines`, `vertex_record`: what the geometry stages leave for each vertex.
//! - `tile/`: how a tile, and a batch of triangles within it, lie in memory.
//!
//! The stages, in the order in which a draw runs:
//!
//! | Stage | From | To |
//! | --- | --- | --- |
//! | `geometry/` | vertex buffers | vertex records, and the triangles that may be seen |
//! | `rasterize/` | a batch of triangles in one tile | the covered samples that pass the early tests |
//! | `fragment/` | those samples | colours in the tile |
//! | `resolve` | a tile's samples | one value for each pixel |
//!
//! `compute` is the only stage of a dispatch.

mod call;
pub mod compute;
pub mod fragment;
mod geometry;
mod idioms;
pub mod lines;
mod rasterize;
pub mod resolve;
pub mod tile;
mod triangle;
mod vertex_record;

pub(crate) use call::params;
pub use call::{Environment, pad_with_nulls};
pub use fragment::varyings;
pub use geometry::{amplify, cull, output, project, vertex};
pub use rasterize::{coverage, depth_stencil, setup};
