//! What the steps of lowering share: the old function, its analyses, and the builder of the new one.

use crate::jit::analysis::gang::Gang;
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::Shapes;
use crate::jit::builder::Builder;
use crate::jit::ir::{Function, Value};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub function: &'a Function,
    pub nesting: &'a Nesting,
    pub shapes: &'a Shapes,
    /// `None` if one vector runs alone, as the only member.
    pub gang: Option<&'a Gang>,
    pub b: &'a Builder,
}

impl Context<'_> {
    pub fn member_count(&self) -> usize {
        self.gang.map_or(1, Gang::size)
    }

    /// Whether there is a gang, and the instruction runs once for all its members.
    pub fn is_shared(&self, value: Value) -> bool {
        self.gang.is_some_and(|gang| gang.is_shared(value))
    }

    /// Whether lanes, of one member or of several, may reach the construct's end at different times.
    pub fn is_divergent(&self, opener: Value) -> bool {
        self.shapes.is_divergent(opener) || self.gang.is_some_and(|gang| gang.is_divergent(opener))
    }
}
