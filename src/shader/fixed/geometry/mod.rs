//! The stages before binning: from vertex buffers to the triangles that may be seen.
//!
//! These routines read vertex buffers, lists of vertex numbers and what their shaders reach. They write vertex
//! records and lists of triangles, and never touch a tile. One lane is one vertex, invocation or triangle.
//! Primitive assembly, the tessellator and the clipper run between them, as plain Rust in `raster`.
//!
//! In the order in which they run:
//! - `vertex`: attribute fetch and the vertex shader.
//! - `amplify`: the tessellation and geometry shaders, where there are any.
//! - `output`: the end of each of those routines, which writes its vertices.
//! - `project`: the end of the last of them, which takes a vertex to the screen.
//! - `cull`: drops triangles, and finds the tiles of the rest.

pub mod amplify;
pub mod cull;
pub mod output;
pub mod project;
pub mod vertex;
