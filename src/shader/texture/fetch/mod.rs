//! Loads the bits of texels.
//!
//! It takes a view, a level and integer positions, and gives each texel's words, which `shader::texel` can decode. It
//! checks no bounds: positions must be inside the level in every lane, active or not. It reads the view's texels and
//! the padding after them, and writes only scratch memory and the thread's own cache.
//!
//! - `taps.rs`: the two texels that a filter reads along one axis.
//! - `level.rs`: where a texel lies, and the loads of single texels and of pairs.
//! - `compressed.rs`: the call that reads compressed texels.
//! - `block_cache.rs`: the cache of decoded blocks behind that call.

mod block_cache;
mod compressed;
mod level;
mod taps;

pub use level::{Level, Words, replace_if};
pub use taps::Taps;
