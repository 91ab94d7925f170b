pub mod logical;
pub mod messenger;
