//! Copies, fills, clears, blits and resolves, on the thread pool when they are large.
//!
//! Each takes addresses or [`Surface`](crate::format::Surface)s, and returns when the work is done. The caller
//! cuts a surface to the region with `window` and `slices`, and describes a buffer's side of a copy with
//! `Surface::packed`. Nothing outside a surface is touched.
//!
//! In reading order:
//! - `jobs`: cuts a transfer into jobs for the pool.
//! - `copy`, `fill`: the transfers that only move bytes, in plain Rust.
//! - `kernel`: compiles a function of a texel's position, and runs it over a surface.
//! - `blit`, `resolve`: the transfers that compute texels, as kernels.

mod blit;
mod copy;
mod fill;
mod jobs;
mod kernel;
mod resolve;
#[cfg(test)]
mod tests;

pub use blit::{Blit, blit};
pub use copy::{copy, copy_bytes};
pub use fill::{clear, fill};
pub use resolve::resolve;
