//! Runs functions: it takes a back end's image or a function in machine form, and gives something to call.
//!
//! All of `jit`'s `unsafe` is here, apart from the calls to it in `routine.rs`. Executable memory comes from `os`.
//!
//! | File | Its job |
//! | --- | --- |
//! | `frames.rs` | The memory that a routine spills to while it runs. |
//! | `image.rs` | What a back end makes, the frame that its code expects, and the saved form. |
//! | `executable.rs` | An image in executable memory, and the call into it. |
//! | `interpreter/` | Runs machine form without generating code. |

pub mod executable;
pub mod frames;
pub mod image;
pub mod interpreter;
