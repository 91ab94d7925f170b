//! Facts about a function.

pub mod facts;
pub mod gang;
pub mod nesting;
pub mod shape;
pub mod verify;
