//! The generator, and what is in scope.

use crate::jit::tests::random::Random;
use crate::jit::{Array, Builder, Label, SubroutineId, Value, Var};

/// How many subgroups the tests run a function for.
pub const SUBGROUPS: u32 = 3;
/// The most vectors that one subgroup of a gang program loops over.
pub const MAX_VECTORS: u32 = 7;

#[derive(Clone, Copy)]
pub struct Size {
    pub statements: u32,
    /// How deeply constructs may nest.
    pub depth: u32,
    /// How many of the latest values may be operands, which sets the register pressure.
    pub live_values: usize,
}

#[derive(Clone, Copy)]
pub struct Subroutine {
    pub id: SubroutineId,
    /// Whether it may hold barriers and operations across lanes.
    pub needs_all_lanes: bool,
    pub result: Var,
}

/// What the current arm or body can use.
#[derive(Clone, Default)]
pub struct Scope {
    pub words: Vec<Value>,
    pub uniforms: Vec<Value>,
    pub bools: Vec<Value>,
    pub word_vars: Vec<Var>,
    pub bool_vars: Vec<Var>,
    pub arrays: Vec<Array>,
    pub labels: Vec<Label>,
    pub subroutines: Vec<Subroutine>,
    pub depth: u32,
    pub loop_depth: u32,
    /// Whether some lanes may be inactive.
    pub divergent: bool,
}

pub struct Generator<'a> {
    pub b: &'a Builder,
    pub random: Random,
    pub size: Size,
    pub scope: Scope,
    /// How many results have been recorded.
    pub results: u32,
    /// Which vector this is: the subgroup, or the index in a gang's loop.
    pub vector: Value,
    /// Whether other vectors may run side by side with this one, so that it must have no effect on them.
    pub in_gang: bool,
    pub has_subroutines: bool,
}

impl Generator<'_> {
    /// Runs `body` in a scope of its own.
    pub fn nested<R>(&mut self, body: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.scope.clone();
        self.scope.depth += 1;
        let result = body(self);
        self.scope = outer;
        result
    }
}
