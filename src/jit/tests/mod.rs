//! The compiler's tests. Most are seeded property tests: every way of running a function must give the bits that its
//! source form means. They may use any part of `jit`.
//!
//! | File | Its job |
//! | --- | --- |
//! | `random.rs`, `buffers.rs` | Random numbers, and buffers between guard pages. |
//! | `generator/` | Makes random programs. |
//! | `reference.rs` | Evaluates source form directly. |
//! | `compare.rs` | Compares a compiled function with that reference. |
//! | `operations.rs` | Tests each operation on edge values. |
//! | `programs.rs` | Tests random programs. |
//! | `bounds.rs` | Tests accesses at the edges of buffers. |
//! | `routines.rs` | Tests cancelling, nested calls, saving and very large functions. |
//! | `scaling.rs` | Tests that the work of each pass follows the size of the function. |
//! | `machine_code.rs` | Decodes the code for each instruction set, whether or not this processor has it. |
//! | `text.rs` | Tests that the text form reads back. |
//! | `folding.rs`, `named_passes.rs`, `files.rs` | Run the builder and the passes on the files under `tests/ir/`. |

mod bounds;
mod buffers;
mod compare;
mod files;
mod folding;
mod generator;
mod machine_code;
mod named_passes;
mod operations;
mod programs;
mod random;
mod reference;
mod routines;
mod scaling;
mod text;
