//! The passes that take a function from source form to machine form.

use super::ir::Function;

/// Optimises and lowers `function`, showing it to `observe` after each pass.
pub fn run(function: Function, observe: &mut dyn FnMut(&str, &Function)) -> Function {
    todo!()
}
