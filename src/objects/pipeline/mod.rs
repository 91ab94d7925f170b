pub mod cache;
pub mod serialize;
pub mod shader;
pub mod state;
