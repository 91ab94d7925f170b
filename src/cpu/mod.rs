//! The processor: what it has, and the few instructions that Rust has no portable name for.
//!
//! Code above this folder asks a [`Target`] for each fact that it needs, and never derives one fact from another.
//! Nothing here uses the rest of the driver.

mod float_mode;
mod prefetch;
mod target;

pub use float_mode::DefaultFloatMode;
pub use prefetch::{prefetch_to_read, prefetch_to_write};
#[allow(unused_imports)] // REMOVE
pub use target::{Convention, Isa, Masks, Target};
