//! Analyses: each takes a function, and gives tables of facts about its values, variables and constructs.
//!
//! Nothing here changes a function. The folder may use the IR, and the builder's known bits.
//!
//! | File | What it finds |
//! | --- | --- |
//! | [`order`] | The instructions before and after a given one. |
//! | [`nesting`] | The construct that each instruction lies in, and where that ends. |
//! | `worklist` | The instructions that a divergence analysis must visit again. |
//! | [`shape`] | Which values are uniform, linear or varying, and which constructs are divergent. |
//! | [`gang`] | How many vectors run side by side, and in which loops. |
//! | [`verify`] | Whether a function is in machine form. |
//! | [`facts`] | What a back end needs to know to select instructions. |
//!
//! A *construct* is a `Block`, a `Loop` or an `If`, and is named by its first instruction, its *opener*. An *arm* is
//! either half of an `If`, or the body of a `Block` or a `Loop`.

pub mod facts;
pub mod gang;
pub mod nesting;
pub mod order;
pub mod shape;
pub mod verify;
mod worklist;
