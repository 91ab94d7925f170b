//! The driver's boundary of trust.
//!
//! It takes raw pointers, handles and file descriptors, and gives references, slices and files, so
//! that entry points are safe Rust. It is the only code that reads or writes a command's arguments,
//! and it is private to `abi`.
//!
//! # The contract
//!
//! Every pointer, count and handle given to this folder is an argument of the running command, or
//! is reached from one, and is one that the specification does not tell the driver to ignore. Valid
//! usage then makes it good until the command returns, and nothing that is lent here is kept for
//! longer.
//!
//! - `adapter`: makes a C entry point of a Rust function.
//! - `guest`: reads and writes the application's memory.
//! - `handle`: the objects behind handles, and their allocation.
//! - `file`: file descriptors that change owner.

pub mod adapter;
#[cfg(test)]
mod adapter_tests;
pub mod file;
pub mod guest;
pub mod handle;
