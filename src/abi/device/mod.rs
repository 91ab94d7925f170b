pub mod debug;
pub mod formats;
pub mod instance;
pub mod logical;
pub mod properties;
