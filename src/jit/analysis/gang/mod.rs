//! Decides whether several vectors run side by side as a *gang*, and where.
//!
//! A shader's loop is mostly one chain of dependent instructions, which leaves the vector units waiting. The same
//! loop for two or four vectors at once fills them, and shares what is the same for all. This is unroll-and-jam, or
//! thread coarsening. Each vector is a *member* of the gang, and each construct gets a [`Schedule`]:
//!
//! ```text
//! %all: Loop                      ; joint
//!   %first = Get first            ; shared: computed once for the gang
//!   ...
//!   %index = Add %first, Member   ; each member in turn
//!   ...
//!   %inner: Loop                  ; interleaved
//!     %i = Get i                  ; shared
//!     %x = Get x
//!     %square = Mul %x, %x        ; one copy for each member, side by side
//!     ...
//!   End
//!   If %c                         ; serial, since it has an effect
//!     Write(Word, 0) Param(2), %result
//!   Else
//!   End
//!   ...
//! End
//! ```
//!
//! The folder takes a function in source form that has come through [`hoist`](crate::jit::opt::hoist), with its
//! shapes, and gives a [`Gang`]. It changes nothing: [`lower`](crate::jit::lower) makes the copies.
//!
//! # Phases
//!
//! 1. [`speculation`] finds the code that is safe to run for a member with no active lane.
//! 2. [`size`] weighs the outermost loops of such code against the registers and the compile time, and chooses the
//!    number of members.
//! 3. [`schedule`] interleaves those loops, and makes the constructs around them joint. In a function that runs
//!    *in lockstep*, it also interleaves all the code before the first instruction that cannot be speculated.
//! 4. [`sharing`] finds the values that are the same for all members, and the constructs that members leave at
//!    different times.
//!
//! # Invariants
//!
//! - Interleaved code runs for every member as long as any member needs it, so all of it is speculatable.
//! - Whatever lies in an interleaved construct is interleaved, and whatever lies in a serial one is serial.
//! - The members have their effects in the order of their indices, within each stretch of joint code.

mod schedule;
mod sharing;
mod size;
mod speculation;

use super::nesting::Nesting;
use super::shape::Shapes;
use crate::jit::ir::{Function, Op, Value, Var};
pub use schedule::Schedule;
use schedule::Schedules;
use sharing::Sharing;
use speculation::Speculation;

/// The plan for two or more members.
pub struct Gang {
    size: usize,
    schedules: Schedules,
    sharing: Sharing,
}

impl Gang {
    /// `None` if the function is best run for one vector at a time.
    pub fn plan(function: &Function, nesting: &Nesting, shapes: &Shapes) -> Option<Self> {
        let speculation = Speculation::of(function, nesting);
        let loops = speculation.outermost_loops(function, nesting);
        let size = size::choose(function, nesting, shapes, &speculation, &loops)?;
        let schedules = Schedules::of(function, nesting, &speculation, &loops);
        let sharing = Sharing::of(function, nesting, shapes, &schedules);
        Some(Self {
            size,
            schedules,
            sharing,
        })
    }

    /// The number of members.
    pub fn size(&self) -> usize {
        self.size
    }

    /// How the members run the inside of a construct.
    pub fn schedule_inside(&self, opener: Value) -> Schedule {
        self.schedules.inside(opener)
    }

    /// How the members run an instruction.
    pub fn schedule_at(&self, nesting: &Nesting, value: Value) -> Schedule {
        self.schedules.at(nesting, value)
    }

    /// Whether the instruction runs once for the whole gang. It must not be control flow.
    pub fn is_shared(&self, value: Value) -> bool {
        self.sharing.is_shared(value)
    }

    /// Whether members or lanes may reach the end of a joint or interleaved construct at different times.
    pub fn is_divergent(&self, opener: Value) -> bool {
        self.sharing.is_divergent(opener)
    }

    /// Whether members may reach the variable's phi at different times.
    pub fn is_divergent_phi(&self, var: Var) -> bool {
        self.sharing.is_divergent_phi(var)
    }
}

/// A quick test that the function allows a gang, and may gain from one.
pub fn is_possible(function: &Function) -> bool {
    let allows_gang = function.insts.iter().any(|inst| inst.op == Op::Member);
    allows_gang && (function.lockstep || has_loop_without_effects(function))
}

/// A `Poll` does not count, since one serves the whole gang.
fn has_loop_without_effects(function: &Function) -> bool {
    let mut openers: Vec<Value> = Vec::new();
    let mut last_effect: Option<Value> = None;
    for (value, inst) in function.iter() {
        if inst.op.opens() {
            openers.push(value);
        } else if inst.op.has_effect() && inst.op != Op::Poll {
            last_effect = Some(value);
        } else if inst.op == Op::End
            && let Some(opener) = openers.pop()
            && function.op(opener) == Op::Loop
            && last_effect.is_none_or(|effect| effect < opener)
        {
            return true;
        }
    }
    false
}
