//! Runs machine form without generating code: the oracle for the back ends, and the fallback for other processors.
//!
//! It takes a function in machine form, and gives a [`Program`]: a list of steps in which each jump is resolved and
//! each value has a *cell*, which holds one word for each lane. It touches only the frames that it is given and the
//! memory that the function addresses.
//!
//! | File | Its job |
//! | --- | --- |
//! | `address.rs` | Host addresses, and every access through one. |
//! | `program.rs` | Steps, cells and the layout of a frame. |
//! | `liveness.rs` | When each value's cell may be reused. |
//! | `translate.rs` | A function to a program. |
//! | `subgroup.rs` | The state of one running subgroup. |
//! | `compute.rs` | The steps that touch only cells. |
//! | `access.rs` | The steps that touch memory. |
//! | `execute.rs` | Control flow, and the switch between subgroups at a barrier. |

mod access;
mod address;
mod compute;
mod execute;
mod liveness;
mod program;
mod subgroup;
mod translate;

pub use program::Program;
