//! Compares a compiled function with the reference evaluator.

use std::ops::Range;

use super::buffers::Buffers;
use super::generator::SUBGROUPS;
use super::reference;
use crate::cpu::Target;
use crate::jit::ir::Function;
use crate::jit::{Frames, Routine};

/// Each instruction set that this processor has, and the interpreter at each lane count.
pub fn targets() -> Vec<Target> {
    Target::available()
        .chain([Target::AVX512.interpreted()])
        .collect()
}

/// Runs the function through the reference evaluator and compiled, on buffers filled from each seed.
pub fn check(function: &Function, seeds: Range<u64>, case: &str) {
    let routine = Routine::compile(case, function.clone());
    for seed in seeds {
        let expected = Buffers::new(seed);
        let actual = Buffers::new(seed);
        // SAFETY: the tests' functions stay inside their buffers, or check their accesses.
        unsafe {
            reference::run(function, expected.params(), SUBGROUPS);
            routine.run(actual.params(), SUBGROUPS, &mut Frames::default());
        }
        let difference = actual.first_difference(&expected);
        assert_eq!(difference, None, "{case} on {:?}", function.target);
    }
}
