//! Extreme but ordinary numbers: w from 0.001 to 1,000,000, slivers, the largest targets, reversed and infinite depth,
//! and huge texture coordinates.
//!
//! - `exact`: what the specification's formulas give for a primitive, in doubles.
//! - `strip`: draws many primitives side by side, and holds all that is interpolated to `exact`.
//! - `primitives`: the seeded primitives that it is given.
//! - `ground`: whole pictures of the scenes that editors and games draw.
//! - `textures`: sampling far from the origin.
//!
//! `SCORIA_TEST_SHAPES` takes a seed, and gives other primitives.

mod exact;
mod ground;
mod primitives;
mod strip;
mod textures;
