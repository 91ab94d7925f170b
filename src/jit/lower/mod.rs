//! From source form to machine form.

mod array;
pub mod control;
mod divide;
mod memory;
mod pattern;
mod value;
mod window;
