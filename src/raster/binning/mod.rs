//! The binner: from shaded primitives to lists of triangles for each tile.
//!
//! It takes batches of points, lines or triangles with their vertex records, and gives each tile
//! the triangles that may touch it, in the order of drawing. It writes only its thread's [`Bins`]
//! and new records in the arena, and counts for queries.
//!
//! ```text
//! filled triangles -> cull, a vector at a time -----------------------------+-> bins
//!                          | must be clipped                                |
//!                          v                                                |
//! all the others -------> clip -> cull -> fan, or widen points and lines ---+
//!
//! tile (3, 1), thread A:  0.0 0.1 0.7         2.4 2.5      Each is job.count.
//!              thread B:              1.2 1.3         3.0
//!              merged:    0.0 0.1 0.7 1.2 1.3 2.4 2.5 3.0
//! ```
//!
//! # Phases
//! 1. `batch.rs` is what comes in. `binner.rs` culls it, and chooses each primitive's path.
//! 2. `clip.rs` clips what crosses a clipping plane or the guard band, which is rare.
//! 3. `points.rs` and `lines.rs` widen points and lines into triangles. `outline.rs` feeds them the
//!    corners or edges of a polygon that is not filled.
//! 4. `bins.rs` gives each triangle its [`Order`], and appends it to the list of each tile that its
//!    bounding box touches. A large one goes to the lists for groups of tiles.
//! 5. `merge.rs` runs later, on the thread that draws a tile, and merges all the threads' lists.
//!
//! # Invariants
//! - A binned triangle is clockwise on the screen, has an area, and lies within the guard band. Its
//!   first record has the flat varyings, and that offset carries its facing.
//! - Every list is sorted by order, since a thread takes its jobs in rising order.
//! - No two threads have the same order, so merging gives the order of drawing, and no thread waits
//!   for another while it bins.
//! - Every order that a list holds is covered by a label, which says what draw or clear it is of.

mod batch;
mod binner;
mod bins;
mod clip;
mod lines;
mod merge;
mod outline;
mod points;

pub use batch::{Extras, PrimitiveBatch, SPARE_CORNERS, ShadedVertices};
pub use binner::{Binner, StippleCounters, max_records_per_primitive};
pub use bins::{BinLists, BinnedDraw, Bins, Command, MAX_JOBS, Order};
pub use lines::MAX_LINE_WIDTH;
pub use merge::Merge;
pub use points::MAX_POINT_SIZE;
