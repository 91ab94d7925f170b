//! Seeded property tests: every way of running a function must give the bits that its source form means.

mod files;
mod folding;
mod generator;
mod named_passes;
mod operations;
mod reference;
mod routines;
mod support;
mod text;

use std::ops::Range;

use super::Frames;
use super::Routine;
use super::ir::Function;
use crate::cpu::Target;
use generator::{SUBGROUPS, Shape};
use support::{Buffers, Random};

/// Each instruction set that this CPU has, and the interpreter at each lane count.
fn targets() -> Vec<Target> {
    Target::available()
        .chain([Target::AVX512.interpreted()])
        .collect()
}

/// Runs the function through the reference evaluator and compiled, on buffers filled from each seed.
fn check(function: &Function, seeds: Range<u64>, case: &str) {
    let routine = Routine::compile(case, function.clone());
    for seed in seeds {
        let [expected, actual] = [0; 2].map(|_| Buffers::new(Random::new(seed)));
        // SAFETY: the tests' functions stay inside their buffers, or check their accesses.
        unsafe {
            reference::run(function, expected.params(), SUBGROUPS);
            routine.run(actual.params(), SUBGROUPS, &mut Frames::default());
        }
        assert_eq!(
            actual.first_difference(&expected),
            None,
            "{case} on {:?}",
            function.target
        );
    }
}

/// `SCORIA_TEST_SEEDS=first,end` runs other seeds than the usual ones.
fn check_programs(program: fn(Random, Target, Shape) -> Function, shape: Shape, count: u64) {
    let parse = |text: &str| {
        text.split_once(',')
            .and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?))
    };
    for seed in
        crate::settings::variable("SCORIA_TEST_SEEDS", "two numbers", parse).unwrap_or(0..count)
    {
        for target in targets() {
            let function = program(Random::new(seed), target, shape);
            check(&function, seed..seed + 1, &format!("seed {seed}"));
        }
    }
}

#[test]
fn small_programs_match_the_reference() {
    check_programs(
        generator::program,
        Shape {
            statements: 12,
            depth: 3,
            window: 6,
        },
        600,
    );
}

#[test]
fn gangs_match_the_reference() {
    check_programs(
        generator::gang_program,
        Shape {
            statements: 30,
            depth: 4,
            window: 5,
        },
        400,
    );
    check_programs(
        generator::in_step_program,
        Shape {
            statements: 20,
            depth: 3,
            window: 5,
        },
        400,
    );
}

#[test]
fn deeply_nested_programs_match_the_reference() {
    check_programs(
        generator::program,
        Shape {
            statements: 80,
            depth: 6,
            window: 10,
        },
        150,
    );
}

#[test]
fn programs_with_many_live_values_match_the_reference() {
    check_programs(
        generator::program,
        Shape {
            statements: 400,
            depth: 3,
            window: 100,
        },
        30,
    );
}
