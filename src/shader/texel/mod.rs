//! Converts between the bits of a texel and its four components, as IR.
//!
//! It takes a `Format` and either side, and gives the other. Components are floats, or integers for an integer format.
//! A texel is `Format::words` words. Attachments, sampling, vertex fetch and transfers all convert here. Only
//! `memory.rs` touches memory, and only the bytes of the texel.
//!
//! - `bit_layout.rs`: the fields of floats, large and small.
//! - `srgb.rs`: the sRGB transfer function, in both directions.
//! - `decode.rs`: from bits to components.
//! - `encode.rs`: from components to bits.
//! - `memory.rs`: loads and stores of texels of any size.

mod bit_layout;
mod decode;
mod encode;
mod memory;
mod srgb;
#[cfg(test)]
mod tests;

pub use decode::{decode, decode_channel, defaults, one, unit_step};
pub use encode::{encode, encode_clear_value};
pub use memory::{load, load_words, store};
