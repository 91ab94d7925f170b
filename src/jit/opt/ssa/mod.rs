//! SSA construction: turns variables, arrays with constant indices, and values that are used outside their arm into
//! SSA values and phis. It also drops blocks that nothing leaves, loops that never repeat, and branches on constants.
//!
//! A phi is a variable with one `Get`, where the paths merge, and a `Set` on each edge that leads there.
//!
//! ```text
//! ; Before               ; After
//! Set x, 1               If %c
//! Set y, %n                Set x, 2
//! If %c                  Else
//!   Set x, 2               Set x, 1
//! Else                   End
//! End                    %x = Get x
//! %x = Get x             %sum = Add %x, %n
//! %y = Get y
//! %sum = Add %x, %y
//! ```
//!
//! Control flow is structured, so one forward walk is enough, with no dominance frontiers (Brandis and Mössenböck,
//! "Single-pass generation of static single-assignment form for structured languages").
//!
//! # Phases
//!
//! 1. [`slots`] gives a *slot* to everything that is to be promoted, and finds where each is read and written.
//! 2. [`phis`] lists the slots that each construct writes, and which of them need a phi at its head or after its end.
//! 3. [`jumps`] finds the `Break`s that matter, and so the blocks and loops that must stay.
//! 4. If a construct has very many exits and phis, [`funnel`] merges its exits in groups, and the phases start again.
//! 5. [`rename`] copies the function, keeping the current value of each slot. The builder folds what becomes constant.
//!
//! # Invariants
//!
//! Every `If` of the input must have an `Else`, as those from a builder do. In the result:
//!
//! - Each variable is a phi. One that proves needless is left with `Set`s alone, for [`dce`](super::dce) to remove.
//! - A value that is not a literal is used only inside the arm that defines it.
//! - A slot that is read before any write gives `Undef`.

mod funnel;
mod jumps;
mod phis;
mod rename;
mod slots;

use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::ir::{Array, Function, Op};
use jumps::Jumps;
use phis::WrittenSlots;
use rename::Renamer;
use slots::Slots;

pub struct Outcome {
    pub function: Function,
    /// Whether another run may find more: a branch was folded, or an array's last index has become constant.
    pub worth_repeating: bool,
}

/// What the first three phases find.
struct Plan {
    nesting: Nesting,
    slots: Slots,
    written: WrittenSlots,
    jumps: Jumps,
}

impl Plan {
    fn of(function: &Function) -> Self {
        let nesting = Nesting::of(function);
        let slots = Slots::of(function, &nesting);
        Self {
            written: phis::place(function, &nesting, &slots),
            jumps: Jumps::of(function, &nesting),
            nesting,
            slots,
        }
    }
}

pub fn run(function: &Function) -> Outcome {
    let plan = Plan::of(function);
    match funnel::run(function, &plan.jumps, &plan.written) {
        Some(funnelled) => promote(&funnelled, Plan::of(&funnelled)),
        None => promote(function, plan),
    }
}

fn promote(function: &Function, plan: Plan) -> Outcome {
    let mut renamer = Renamer::new(
        function,
        &plan.nesting,
        &plan.slots,
        plan.written,
        plan.jumps,
    );
    for (value, inst) in function.iter() {
        renamer.visit(value, inst);
    }
    let folded_a_branch = renamer.has_folded_a_branch();
    let function = renamer.finish();
    Outcome {
        worth_repeating: folded_a_branch || has_promotable_array(&function),
        function,
    }
}

/// Whether some array is indexed, and by constants only.
fn has_promotable_array(function: &Function) -> bool {
    let mut is_indexed: Table<Array, bool> = table![false; function.arrays.len()];
    let mut has_dynamic_index: Table<Array, bool> = table![false; function.arrays.len()];
    for inst in &function.insts {
        if let Op::GetElement(array) | Op::SetElement(array) = inst.op {
            is_indexed[array] = true;
            has_dynamic_index[array] |= function.word(inst.args[0]).is_none();
        }
    }
    is_indexed
        .keys()
        .any(|array| is_indexed[array] && !has_dynamic_index[array])
}
