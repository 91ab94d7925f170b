pub mod adapter;
pub mod guest;
pub mod handle;
