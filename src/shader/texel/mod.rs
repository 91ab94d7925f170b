//! Converts between the bits of a texel and its four components, as IR.
//!
//! Components are floats, or integers for an integer format. A texel is [`Format::words`] words.

mod decode;
mod encode;
mod memory;
#[cfg(test)]
mod tests;

pub use decode::{decode, decode_channel, defaults, one, unit_step};
pub use encode::{encode, encode_one};
pub use memory::{load, load_words, store};

/// The bias of a shared exponent, plus the bits of each mantissa.
const SHARED_EXPONENT_BIAS: u32 = 15 + 9;
const SHARED_EXPONENT_BIT: u32 = 27;
const FLOAT_BIAS: u32 = 127;
const FLOAT_MANTISSA_BITS: u32 = 23;
/// An unsigned small float is a half without its sign, and with fewer of these bits.
const HALF_MAGNITUDE_BITS: u32 = 15;

fn largest(bits: u32) -> u32 {
    u32::MAX >> (32 - bits)
}
