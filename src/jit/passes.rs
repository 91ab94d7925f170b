//! The passes that take a function from source form to machine form.

use super::analysis::{gang, verify};
use super::ir::Function;
use super::{lower, opt};

/// One round of folding can expose another, but shaders seldom gain from more than this.
const MAX_ROUNDS: usize = 4;

type Observer<'a> = &'a mut dyn FnMut(&str, &Function);

/// Optimises and lowers `function`, showing it to `observe` after each pass.
pub fn run(function: Function, observe: Observer<'_>) -> Function {
    let mut function = simplify(function, observe);
    for _ in 0..MAX_ROUNDS {
        let Some(unrolled) = opt::unroll::run(&function) else {
            break;
        };
        observe("opt_unroll", &unrolled);
        function = simplify(unrolled, observe);
    }
    let may_gang = gang::is_possible(&function);
    if may_gang {
        function = opt::hoist::run(function);
        observe("opt_hoist", &function);
    }
    function = lower::control::run(&function, may_gang);
    observe("lower", &function);
    function = opt::hoist::run(simplify(function, observe));
    observe("opt_hoist", &function);
    debug_assert_eq!(verify::machine_form(&function), Ok(()), "{function}");
    function
}

fn simplify(mut function: Function, observe: Observer<'_>) -> Function {
    for _ in 0..MAX_ROUNDS {
        let (next, worth_repeating) = opt::ssa::run(&function);
        observe("to_ssa", &next);
        function = opt::dce::run(next);
        observe("opt_dce", &function);
        if !worth_repeating {
            break;
        }
    }
    function
}
