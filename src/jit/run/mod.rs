//! Runs compiled functions.

pub mod executable;
pub mod frames;
pub mod image;
pub mod interpreter;
