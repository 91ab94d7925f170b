//! The back end: one thread draws one tile, in memory that stays in its cache.
//!
//! It takes a tile's runs of binned triangles and their vertex records, and gives the tile's pixels.
//! It runs the application's fragment shaders and counts for queries, and it is the only stage that
//! loads or stores attachments. `shader::fixed::tile` lays a tile out.
//!
//! - `attachments.rs`: loading, clearing, resolving and storing.
//! - `swizzle.rs`: between the rows of a surface and the quads of a tile.
//! - `rasterizer.rs`: triangle setup, coverage and the early tests, a batch at a time.
//! - `records.rs`: the block records that coverage leaves.
//! - `shading.rs`: deferred shading of the batches that wait.
//! - `hidden.rs`: drops the samples that later triangles hide.
//! - `quads.rs`: packs the quads of small triangles into full vectors.

mod attachments;
mod hidden;
mod quads;
mod rasterizer;
mod records;
mod shading;
mod swizzle;

pub use attachments::{LoadStoreOps, Round, Tile};
pub use rasterizer::{Rasterizer, Scratch};
