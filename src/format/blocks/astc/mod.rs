//! The low dynamic range profile of ASTC, decoded to bytes.
//!
//! It takes a block of 128 bits and its extent, and gives its texels. A block has up to four *partitions*, each with
//! two colour *endpoints*. Each texel lies in one partition, and has a *weight* between those endpoints. The weights
//! are stored on a grid that may be coarser than the texels. A *dual-plane* block has a second grid for one component.
//!
//! ```text
//! bit 127                                                                                   0
//! | weights, reversed | more modes | selector | ... | endpoint values | configuration | mode |
//! ```
//!
//! - `decode.rs`: the steps in order, and the interpolation.
//! - `block_mode.rs`: the size and the range of the weight grid, and the infill from it.
//! - `configuration.rs`: the number of partitions, their endpoint modes, and where the endpoint values lie.
//! - `integer_sequence.rs`: how weights and endpoint values are packed.
//! - `unquantize.rs`: how they are widened to their full range.
//! - `endpoints.rs`: from endpoint values to colours.
//! - `partition.rs`: which partition each texel lies in.

mod block_mode;
mod configuration;
mod decode;
mod endpoints;
mod integer_sequence;
mod partition;
mod unquantize;

pub use decode::{ColorSpace, decode};
