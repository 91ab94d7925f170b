pub mod features;
pub mod formats;
pub mod limits;
#[cfg(test)]
mod manual_tests;
pub mod profile;
