//! The fragment stage: from a batch's covered samples to colours in the tile.
//!
//! It takes the records that coverage has left, the batch's columns and the vertex records. It writes the tile's
//! planes and whatever the shader writes. One lane is one pixel.
//!
//! A small routine runs first, once for each batch:
//! - `varyings`: turns the varyings of its triangles into columns.
//!
//! All the rest is one routine:
//! - `key`: what it is specialised on, and its arguments.
//! - `routine`: its loop, and its phases in order. Start here.
//! - `vector`: reads the records that fill one vector.
//! - `interpolate`: the shader's inputs.
//! - `line_coverage`: stippled and smooth lines.
//! - `color`: logic operations, write masks, and the writing of colours.
//! - `blend`, `advanced_blend`: the blend equations.

mod advanced_blend;
mod blend;
mod color;
mod interpolate;
mod key;
mod line_coverage;
mod routine;
pub mod varyings;
mod vector;

pub use color::ColorOutput;
pub use key::{Args, Key, Packing};
