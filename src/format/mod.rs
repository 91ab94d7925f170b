//! One table that describes every format, and where texels lie in memory.
//!
//! It takes a `vk::Format` or the shape of an image, and gives plain descriptions: channels, features, sizes and
//! addresses. It uses nothing else of the driver. It computes addresses, but never reads or writes what is there.
//!
//! - `description.rs`: [`Format`], which says what is known about one format.
//! - `parse.rs`: reads a description out of a format's name.
//! - `table.rs`: the names of the supported formats, and the look-up.
//! - `features.rs`: what each format can be used for.
//! - `surface.rs`: where the texels of one mip level lie.
//! - `layout.rs`: where the planes and levels of a whole image lie.
//! - `blocks/`: the decoders of compressed formats.

mod blocks;
mod description;
mod features;
mod layout;
mod parse;
mod surface;
mod table;
#[cfg(test)]
mod tests;

pub use description::{Channel, Encoding, Format, Numeric, Plane};
pub use layout::{ImageLayout, ImageShape, MAX_IMAGE_BYTES, MAX_LEVELS, TAIL_BYTES};
pub use surface::Surface;
pub use table::{all, describe};
