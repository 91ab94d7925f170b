//! The passes that take a function from source form to machine form.

mod gang;
mod lower_array;
mod lower_control;
mod lower_divide;
mod lower_memory;
mod lower_pattern;
mod lower_value;
mod lower_window;
mod nesting;
mod opt_dce;
mod opt_hoist;
mod opt_unroll;
mod rewrite;
mod shape;
mod to_ssa;

use super::ir::Function;
use super::verify;

/// One round of folding can expose another, but shaders seldom gain from more than this.
const MAX_ROUNDS: usize = 4;

type Observer<'a> = &'a mut dyn FnMut(&str, &Function);

/// Optimises and lowers `function`, showing it to `observe` after each pass.
pub fn run(function: Function, observe: Observer<'_>) -> Function {
    let mut function = simplify(function, observe);
    for _ in 0..MAX_ROUNDS {
        let Some(unrolled) = opt_unroll::run(&function) else {
            break;
        };
        observe("opt_unroll", &unrolled);
        function = simplify(unrolled, observe);
    }
    let may_gang = gang::is_possible(&function);
    if may_gang {
        function = opt_hoist::run(function);
        observe("opt_hoist", &function);
    }
    function = lower_control::run(&function, may_gang);
    observe("lower", &function);
    function = opt_hoist::run(simplify(function, observe));
    observe("opt_hoist", &function);
    debug_assert_eq!(verify::machine_form(&function), Ok(()), "{function}");
    function
}

/// Which values of a function in machine form are the same in all lanes.
pub fn uniform_values(function: &Function) -> Vec<bool> {
    shape::Shapes::of(
        function,
        &nesting::Nesting::of(function),
        shape::Precision::Uniformity,
    )
    .uniform_values()
}

fn simplify(mut function: Function, observe: Observer<'_>) -> Function {
    for _ in 0..MAX_ROUNDS {
        let (next, worth_repeating) = to_ssa::run(&function);
        observe("to_ssa", &next);
        function = opt_dce::run(next);
        observe("opt_dce", &function);
        if !worth_repeating {
            break;
        }
    }
    function
}
