//! Finds which arguments and captured values are uniform, or constant, wherever they are written.
//!
//! A caller always writes a whole vector, so what is learnt here changes only how the callee reads it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::jit::analysis::shape::Shapes;
use crate::jit::ir::{Function, Op};

#[derive(Clone, Copy, PartialEq)]
pub enum Passed {
    Constant(u32),
    Uniform,
    Varying,
}

impl Passed {
    fn join(self, other: Self) -> Self {
        if self == other {
            self
        } else if self == Self::Varying || other == Self::Varying {
            Self::Varying
        } else {
            Self::Uniform
        }
    }
}

pub struct PassedShapes {
    places: Range<u32>,
    /// By offset in scratch memory.
    known: FxHashMap<u32, Passed>,
}

impl PassedShapes {
    pub fn new(places: Range<u32>) -> Self {
        Self {
            places,
            known: FxHashMap::default(),
        }
    }

    /// Notes all that a function passes. It must have come through `ssa`.
    pub fn learn_from(&mut self, caller: &Function) {
        let shapes = Shapes::uniformity(caller);
        for inst in &caller.insts {
            if let Op::WriteVector { disp: 0 } = inst.op
                && let [pointer, _, word] = *inst.args
                && let Op::Scratch(place) = caller.op(pointer)
                && self.places.contains(&place)
            {
                let passed = match caller.word(word) {
                    Some(bits) => Passed::Constant(bits),
                    None if shapes.is_uniform(word) => Passed::Uniform,
                    None => Passed::Varying,
                };
                let known = self.known.entry(place).or_insert(passed);
                *known = known.join(passed);
            }
        }
    }

    /// What holds of a place, once every function that writes it has been seen.
    pub fn at(&self, place: u32) -> Passed {
        // A place that nothing writes is read only by code that cannot run.
        self.known
            .get(&place)
            .copied()
            .unwrap_or(Passed::Constant(0))
    }
}
