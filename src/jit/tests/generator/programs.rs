//! Whole random functions.

use super::state::{Generator, MAX_VECTORS, SUBGROUPS, Scope, Size};
use crate::cpu::Target;
use crate::jit::ir::Function;
use crate::jit::tests::random::Random;
use crate::jit::{Builder, Memory, Value};

/// One of the functions below.
pub type Kind = fn(Random, Target, Size) -> Function;

pub const EVERY_KIND: [Kind; 4] = [
    program,
    gang_program,
    lockstep_program,
    program_with_subroutines,
];

/// A function that works on one vector for each subgroup.
pub fn program(random: Random, target: Target, size: Size) -> Function {
    let b = Builder::new(target);
    write_body(&b, random, size, Setting::Plain);
    b.finish()
}

/// As [`program`], with subroutines.
pub fn program_with_subroutines(random: Random, target: Target, size: Size) -> Function {
    let b = Builder::new(target);
    write_body(&b, random, size, Setting::WithSubroutines);
    b.finish()
}

/// A function that loops over independent vectors, so that they may run side by side.
pub fn gang_program(random: Random, target: Target, size: Size) -> Function {
    let b = Builder::new(target);
    b.for_each_in_gangs(vector_count(&b), |index| {
        write_body(&b, random, size, Setting::InGangLoop(index))
    });
    b.finish()
}

/// As [`gang_program`], where the code outside loops may run in lockstep too.
pub fn lockstep_program(random: Random, target: Target, size: Size) -> Function {
    let b = Builder::new(target);
    b.for_each_in_lockstep(vector_count(&b), |index| {
        write_body(&b, random, size, Setting::InGangLoop(index))
    });
    b.finish()
}

/// It differs between the subgroups, so that their last gangs lack different numbers of members.
fn vector_count(b: &Builder) -> Value {
    let last_subgroup = SUBGROUPS - 1;
    b.add(b.subgroup(), MAX_VECTORS - last_subgroup)
}

#[derive(Clone, Copy, PartialEq)]
enum Setting {
    Plain,
    WithSubroutines,
    /// With the loop's index.
    InGangLoop(Value),
}

fn write_body(b: &Builder, random: Random, size: Size, setting: Setting) {
    let input = b.trusted(b.param(0), Memory::Constant);
    let vector = match setting {
        Setting::InGangLoop(index) => index,
        Setting::Plain | Setting::WithSubroutines => b.subgroup(),
    };
    let invocation = b.add(b.mul(vector, b.lanes()), b.lane_index());
    let consecutive = b.load(input, b.mul(invocation, 4));
    let strided = b.load(input, b.mul(invocation, 8));
    let scope = Scope {
        words: vec![invocation, consecutive, strided],
        uniforms: vec![vector, b.member(b.param(0), 4)],
        bools: vec![b.test(consecutive, 2)],
        word_vars: vec![b.var(strided), b.var(0)],
        bool_vars: vec![b.var(false)],
        arrays: vec![b.array(3)],
        ..Scope::default()
    };
    let mut generator = Generator {
        b,
        random,
        size,
        scope,
        results: 0,
        vector,
        in_gang: matches!(setting, Setting::InGangLoop(_)),
        has_subroutines: setting == Setting::WithSubroutines,
    };
    generator.statements(size.statements);
    record_final_state(&mut generator);
}

/// Records the latest words and every variable, so that the code which made them is not dead.
fn record_final_state(generator: &mut Generator<'_>) {
    let b = generator.b;
    let scope = generator.scope.clone();
    for &word in scope.words.iter().rev().take(generator.size.live_values) {
        generator.record(word);
    }
    for var in scope.word_vars {
        generator.record(b.get(var));
    }
    for var in scope.bool_vars {
        generator.record(b.select(b.get(var), 1, 2));
    }
}
