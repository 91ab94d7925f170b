//! The processor: what it has, and the few instructions that Rust has no portable name for.
//!
//! Code above this folder asks a [`Target`] for each fact that it needs, and never derives one fact from another.
//! Nothing here uses the rest of the driver.
//!
//! In reading order:
//! - `target`: the machines that routines are compiled for, and which of them this processor is.
//! - `float_mode`: the guard that holds the default floating-point mode.
//! - `prefetch`: hints to the cache.

mod float_mode;
mod prefetch;
mod target;

pub use float_mode::DefaultFloatMode;
pub use prefetch::{prefetch_to_read, prefetch_to_write};
pub use target::{Convention, Isa, Masks, Target};
