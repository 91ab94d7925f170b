pub mod descriptor;
pub mod image;
pub mod memory;
