//! Random programs give the bits that the reference evaluator does.

use std::ops::Range;

use super::compare::{check, targets};
use super::generator::{self, Kind, Size};
use super::random::Random;
use crate::settings;

/// `SCORIA_TEST_SEEDS=first,end` runs other seeds than the usual ones.
fn seeds(usual: Range<u64>) -> Range<u64> {
    let parse = |text: &str| {
        let (first, end) = text.split_once(',')?;
        Some(first.parse().ok()?..end.parse().ok()?)
    };
    settings::variable("SCORIA_TEST_SEEDS", "two numbers", parse).unwrap_or(usual)
}

fn check_programs(generate: Kind, size: Size, usual_seeds: Range<u64>) {
    for seed in seeds(usual_seeds) {
        for target in targets() {
            let function = generate(Random::new(seed), target, size);
            check(&function, seed..seed + 1, &format!("seed {seed}"));
        }
    }
}

#[test]
fn small_programs_match_the_reference() {
    let size = Size {
        statements: 12,
        depth: 3,
        live_values: 6,
    };
    check_programs(generator::program, size, 0..600);
}

#[test]
fn gangs_match_the_reference() {
    let size = Size {
        statements: 30,
        depth: 4,
        live_values: 5,
    };
    check_programs(generator::gang_program, size, 0..400);
}

#[test]
fn gangs_in_lockstep_match_the_reference() {
    let size = Size {
        statements: 20,
        depth: 3,
        live_values: 5,
    };
    check_programs(generator::lockstep_program, size, 0..400);
}

#[test]
fn deeply_nested_programs_match_the_reference() {
    let size = Size {
        statements: 80,
        depth: 6,
        live_values: 10,
    };
    check_programs(generator::program, size, 0..150);
}

#[test]
fn programs_with_many_live_values_match_the_reference() {
    let size = Size {
        statements: 400,
        depth: 3,
        live_values: 100,
    };
    check_programs(generator::program, size, 0..30);
}

#[test]
fn programs_with_subroutines_match_the_reference() {
    let size = Size {
        statements: 50,
        depth: 5,
        live_values: 12,
    };
    check_programs(generator::program_with_subroutines, size, 0..200);
}
