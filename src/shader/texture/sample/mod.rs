//! Accesses through a sampler: "Image Sample Operations" in the specification.
//!
//! It takes a [`Sampling`], which is a request together with its view, its sampler and their keys, and gives the four
//! components of the result. It reads texels only through `fetch/`, and only at positions inside the level, whatever
//! the coordinates are.
//!
//! - `sampling.rs`: the access, and the point that it samples.
//! - `lod.rs`: from derivatives to mip levels, a filter, and anisotropic probes.
//! - `address.rs`: from a coordinate to two texel indices and a weight.
//! - `cube.rs`: from a direction to a face, and across the edges between faces.
//! - `footprint.rs`: fetches the texels that a filter needs from one level.
//! - `blend.rs`: the arithmetic that mixes two colours.
//! - `filter.rs`: mixes the texels, the probes and the levels. [`Sampling::sample`] ties all the steps together.
//! - `ycbcr.rs`: samples each plane of a video format, and converts the result to RGB.

mod address;
mod blend;
mod cube;
mod filter;
mod footprint;
mod lod;
mod sampling;
mod ycbcr;

pub use sampling::Sampling;
