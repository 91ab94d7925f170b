//! The pipeline: every pass between source form and machine form, in the order in which they run.
//!
//! | Step | Passes | What it does |
//! | --- | --- | --- |
//! | 1 | [`opt::ssa`], [`opt::dce`] | Builds SSA form, folds constants, and removes dead code. |
//! | 2 | [`opt::unroll`], then step 1 | Unrolls short loops, from the innermost outwards. |
//! | 3 | [`opt::hoist`] | Only if a gang is possible: moves what its members can share out of the loops. |
//! | 4 | [`lower`] | Turns divergent control flow into masks, and accesses into those of the machine. |
//! | 5 | step 1 | Builds SSA form for the variables that lowering made. |
//! | 6 | [`opt::hoist`] | Moves invariant code out of loops, including the bounds checks of step 4. |
//! | 7 | [`verify`] | With debug assertions, checks that the result is in machine form. |
//!
//! If the function has subroutines, [`outline`] first makes a function of each, and each goes through these steps.
//!
//! Each pass has tests in a folder of `tests/ir/`, which are also its examples.
//!
//! Constant folding and value numbering are not passes: the builder does both whenever a pass copies a function.

use super::analysis::{gang, verify};
use super::ir::{Function, Unit};
use super::lower::{self, Ganging};
use super::opt;
use super::outline::{self, Pipeline};
use crate::ids::Table;

/// One run of a pass can expose work for another, but shaders seldom gain from more runs than this.
const MAX_REPEATS: usize = 4;

/// Is shown the name of each pass and the function that it gave.
type Observer<'a> = &'a mut dyn FnMut(&str, &Function);

/// Optimises and lowers `function`, showing it to `observe` after each pass.
pub fn run(function: Function, observe: Observer<'_>) -> Unit {
    let mut passes = Passes { observe };
    if outline::has_subroutines(&function) {
        return outline::run(&function, &mut passes);
    }
    let optimised = passes.optimise(function);
    Unit {
        subroutines: Table::new(),
        main: passes.lower(optimised),
    }
}

struct Passes<'a> {
    observe: Observer<'a>,
}

impl Pipeline for Passes<'_> {
    fn optimise(&mut self, function: Function) -> Function {
        let function = simplify(function, self.observe);
        unroll_loops(function, self.observe)
    }

    fn lower(&mut self, mut function: Function) -> Function {
        let observe = &mut *self.observe;
        let ganging = if gang::is_possible(&function) {
            function = hoist(function, observe);
            Ganging::IfProfitable
        } else {
            Ganging::Never
        };
        function = lower::run(&function, ganging);
        observe("lower", &function);

        function = simplify(function, observe);
        function = hoist(function, observe);
        debug_assert_eq!(verify::machine_form(&function), Ok(()), "{function:#}");
        function
    }
}

fn simplify(mut function: Function, observe: Observer<'_>) -> Function {
    for _ in 0..MAX_REPEATS {
        let outcome = opt::ssa::run(&function);
        observe("to_ssa", &outcome.function);
        function = opt::dce::run(outcome.function);
        observe("opt_dce", &function);
        if !outcome.worth_repeating {
            break;
        }
    }
    function
}

/// Each run unrolls innermost loops only, after which the loops around them are innermost.
fn unroll_loops(mut function: Function, observe: Observer<'_>) -> Function {
    for _ in 0..MAX_REPEATS {
        let Some(unrolled) = opt::unroll::run(&function) else {
            break;
        };
        observe("opt_unroll", &unrolled);
        function = simplify(unrolled, observe);
    }
    function
}

fn hoist(function: Function, observe: Observer<'_>) -> Function {
    let function = opt::hoist::run(function);
    observe("opt_hoist", &function);
    function
}
