//! Image, sampler and texel buffer access, as IR.
//!
//! It takes a shader's image instruction, as a call on a [`Texture`], and gives the IR that performs it. That IR
//! touches the descriptors, the [`View`] and the [`Sampler`] that they point to, and the view's texels. No coordinate,
//! level, sample or offset can reach memory outside the view.
//!
//! # One sample, from the shader to a colour
//!
//! Take `texture(image, uv)` with a trilinear sampler.
//!
//! 1. **The request.** `instructions.rs` has a method for each image instruction. It turns the call into plain data,
//!    which `request.rs` defines: an operation and its operands.
//! 2. **The keys.** `descriptor/` sums up the view and the sampler in two keys, which hold all that changes the code.
//!    If they are known now, `specialize.rs` inlines code for just those keys. If not, `shared.rs` calls a routine
//!    that is compiled from the same source for the keys found at run time.
//! 3. **The level of detail.** `sample/lod.rs` goes from the derivatives of `uv` to two mip levels and their weight.
//! 4. **Addressing.** In each level, `sample/address.rs` goes from each coordinate to two texel indices and their
//!    weight, and `sample/footprint.rs` combines the axes into a square of four texels.
//! 5. **The fetch.** `fetch/` loads the bits of those texels, through a cache of decoded blocks if they are compressed.
//! 6. **The filter.** `sample/filter.rs` blends the four texels of each level, then the two levels, and applies the
//!    view's swizzle.
//!
//! An access by integer coordinates needs no sampler, and goes from step 2 to `unfiltered.rs`. `limits.rs` has the
//! precision and the limits that the device reports.

mod descriptor;
mod fetch;
mod instructions;
mod limits;
mod request;
mod sample;
mod shared;
mod specialize;
#[cfg(test)]
mod tests;
mod unfiltered;

pub use descriptor::{Conversion, Sampler, SamplerInfo, View, ViewInfo};
pub use instructions::Texture;
pub use limits::{FRACTION_BITS, MAX_ANISOTROPY, MAX_LOD_BIAS};
pub use request::{Dim, Lod, Lookup, Position};
