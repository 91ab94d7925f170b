//! The sampler's precision, and the limits that the device reports for it.

/// `subTexelPrecisionBits` and `mipmapPrecisionBits`: the fraction of a fixed-point position or level.
pub const FRACTION_BITS: u32 = 8;
pub const FRACTION_MASK: u32 = (1 << FRACTION_BITS) - 1;
/// Fixed-point steps in one texel, or between two levels.
pub const STEPS: f32 = (1 << FRACTION_BITS) as f32;

/// `maxSamplerLodBias`.
pub const MAX_LOD_BIAS: f32 = 15.0;
/// `maxSamplerAnisotropy`.
pub const MAX_ANISOTROPY: f32 = 16.0;
