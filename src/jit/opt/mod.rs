//! Optimisations: each takes a function in either form, and gives one in the same form that means the same.
//!
//! The folder may use the IR, the builder, the analyses and [`rewrite`](super::rewrite).
//! [`passes`](super::passes) says when each pass runs.
//!
//! | File | What it does |
//! | --- | --- |
//! | `copier` | Nothing by itself: it copies code for the passes that add constructs. |
//! | [`ssa`] | Turns variables and small arrays into SSA values and phis, and drops needless constructs. |
//! | [`dce`] | Removes what nothing observes. |
//! | [`unroll`] | Unrolls short loops with a constant trip count. |
//! | [`hoist`] | Moves invariant code out of loops. |

mod copier;
pub mod dce;
pub mod hoist;
pub mod ssa;
pub mod unroll;
