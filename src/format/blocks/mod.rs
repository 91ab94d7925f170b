//! Decodes one block of a compressed format, as the Khronos Data Format Specification defines it.
//!
//! It takes the bits of a block, and gives its texels row by row. Every block has a result, legal or not. It touches
//! nothing but the texels that it is handed.
//!
//! - `decode.rs`: `Format::decode_block`, which picks the decoder.
//! - `bits.rs`: the fields of a block.
//! - `bc.rs`: BC4 to BC6H. The other BC formats are left to `bcdec_rs`.
//! - `etc2.rs`: ETC2's colour blocks.
//! - `eac.rs`: EAC's blocks of one channel.
//! - `astc/`: ASTC.

mod astc;
mod bc;
mod bits;
mod decode;
mod eac;
mod etc2;
#[cfg(test)]
mod tests;
