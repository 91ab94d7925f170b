//! Optimisations.

pub mod dce;
pub mod hoist;
pub mod ssa;
pub mod unroll;
