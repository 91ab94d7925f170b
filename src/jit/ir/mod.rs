//! The IR: a flat list of typed SSA instructions, with structured control flow marked in line.
//!
//! A function runs one vector of lanes, and exists in two forms.
//!
//! - **Source form** is what a [`Builder`](crate::jit::Builder) makes. Control flow is per lane: each lane
//!   follows its own path, and only active lanes access memory or change variables. A value may be used
//!   wherever its definition has certainly run, even after the end of the construct that holds it.
//! - **Machine form** is what the passes leave, and what the interpreter and the back ends take. Every
//!   `If` has a uniform condition, masks are explicit, and no operation marked "source form only" remains.
//!   A value is used only inside the arm or body that defines it, except for those that
//!   [`Op::is_literal`], which are valid everywhere. Variables are phis: each has one `Get`, straight after
//!   an `End` or a `Loop`, and a `Set` straight before each edge that leads there (before the `Break`,
//!   `Else`, `End` or `Loop`). The `Set`s of one edge take effect together. Every `If` has an `Else`.
//!
//! Source form may hold *subroutines*. The passes make a function of each, and so machine form is a [`Unit`].
//!
//! A pointer is the same in all lanes, in both forms. So no pointer may leave a construct in which lanes
//! diverge; make it again from words instead.
//!
//! This folder is plain data, which the rest of `jit` makes and reads. It uses nothing but `cpu` and `ids`.
//!
//! | File | Its job |
//! | --- | --- |
//! | `value.rs` | Types, and the IDs of values, variables and arrays. |
//! | `arithmetic.rs` | The operations that each lane computes by itself. |
//! | `memory.rs` | What describes an access to memory. |
//! | `op.rs` | Every operation, with its operands. |
//! | `function.rs` | Instructions and functions. |
//! | `eval.rs` | The bits that each arithmetic operation gives. |
//! | `text/` | The text form, with an example. |

mod arithmetic;
pub mod eval;
mod function;
mod memory;
mod op;
mod text;
mod value;

pub use arithmetic::{Binary, Compare, Double, Fused, Logic, Unary};
pub use function::{Function, Inst, Operands, Unit};
pub use memory::{Access, Atomic, Bounds, MAX_ELEMENTS, Memory, PADDING, Sharing, Width};
pub use op::{HostFn, Op};
pub use value::{Array, LaneWords, MAX_LANES, MAX_MEMBERS, PARAMS, SubroutineId, Type, Value, Var};
