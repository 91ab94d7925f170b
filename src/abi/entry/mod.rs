//! How the application finds the entry points.
//!
//! It takes the name of a command, and gives a C function. It names every entry point, and so lies
//! above all the other folders of `abi`. It holds the library's only exported symbols.
//!
//! - `table`: the one table of commands.
//! - `lookup`: which names an instance or a device can find in it.
//! - `exports`: the exported symbols, and [`entry()`].

mod exports;
mod lookup;
mod table;

pub use exports::entry;
