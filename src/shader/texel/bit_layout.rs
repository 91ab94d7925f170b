//! The fields of the numbers that texels hold.

pub const FLOAT_BIAS: u32 = 127;
pub const FLOAT_MANTISSA_BITS: u32 = 23;

/// An unsigned small float is a half without its sign, and with fewer of these bits.
pub const HALF_MAGNITUDE_BITS: u32 = 15;

/// `E5B9G9R9`: three mantissas with no hidden bit, from the lowest bit up, and then the exponent that they share.
pub mod shared_exponent {
    pub const MANTISSA_BITS: u32 = 9;
    pub const EXPONENT_SHIFT: u32 = 3 * MANTISSA_BITS;
    /// The exponent's bias where a mantissa is read as a whole number.
    pub const BIAS: u32 = 15 + MANTISSA_BITS;
    /// The greatest mantissa, at the greatest exponent.
    pub const MAX: f32 = 511.0 * 128.0;
}

/// The greatest unsigned number of 1 to 32 bits.
pub fn max_code(bits: u32) -> u32 {
    u32::MAX >> (32 - bits)
}
