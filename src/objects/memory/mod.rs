pub mod allocation;
pub mod heap;
