//! The work of each pass, and the size of its result, follow the size of the function.

use super::compare::{check, targets};
use super::random::Random;
use crate::cpu::Target;
use crate::jit::analysis::gang::Gang;
use crate::jit::analysis::nesting::Nesting;
use crate::jit::analysis::shape::{Precision, Shapes};
use crate::jit::ir::{Function, Op};
use crate::jit::{Builder, Label, Memory, Value, Var, opt, passes, work, x86};

const USUAL_SIZE: u32 = 70;
/// What ten times the size may cost. It leaves room for a logarithm, and a square would cost 100.
const MAX_GROWTH: usize = 20;

#[track_caller]
fn assert_about_linear(cost_at: impl Fn(u32) -> usize) {
    let usual = cost_at(USUAL_SIZE);
    let tenfold = cost_at(10 * USUAL_SIZE);
    assert!(usual > 0);
    assert!(tenfold <= MAX_GROWTH * usual, "from {usual} to {tenfold}");
}

fn in_ssa_form(function: &Function) -> Function {
    opt::dce::run(opt::ssa::run(function).function)
}

fn varying_input(b: &Builder) -> Value {
    b.read_vector(b.param(0), 0, Memory::Constant)
}

/// Writes a word that depends on every variable, and on their order.
fn write_digest(b: &Builder, vars: &[Var]) {
    let mut digest = b.constant(0);
    for &var in vars {
        digest = b.add(b.mul(digest, 3), b.get(var));
    }
    b.write_vector(b.param(3), 0, digest);
}

/// A loop in which each variable takes the value of the next, and the last takes `input`. So what is known of `input`
/// travels backwards through the code, one variable at a time.
fn shift_register(b: &Builder, length: u32, input: Value) {
    let vars: Vec<Var> = (0..length).map(|n| b.var(n)).collect();
    let rounds = b.and(b.member(b.param(1), 0), 0xff);
    b.for_range(0, rounds, 1, |_| {
        for pair in vars.windows(2) {
            b.set(pair[0], b.get(pair[1]));
        }
        b.set(vars[vars.len() - 1], input);
    });
    write_digest(b, &vars);
}

#[test]
fn shapes_travel_backwards_in_linear_work() {
    assert_about_linear(|length| {
        let b = Builder::new(Target::AVX2);
        shift_register(&b, length, varying_input(&b));
        let function = in_ssa_form(&b.finish());
        let nesting = Nesting::of(&function);
        work::measure(|| Shapes::of(&function, &nesting, Precision::Linear))
    });
}

/// The condition turns varying only when the sweeps are long over.
#[test]
fn late_divergence_reaches_the_phis_after_a_loop() {
    for target in targets() {
        let b = Builder::new(target);
        let vars: Vec<Var> = (0..10).map(|n| b.var(n)).collect();
        let result = b.var(0);
        b.block(|done| {
            b.for_range(
                0,
                b.or(b.and(b.member(b.param(1), 0), 15), 16),
                1,
                |round| {
                    b.set(result, round);
                    b.leave_if(b.ult(1000, b.get(vars[0])), done);
                    for pair in vars.windows(2) {
                        b.set(pair[0], b.get(pair[1]));
                    }
                    b.set(vars[vars.len() - 1], varying_input(&b));
                },
            );
        });
        write_digest(&b, &[result]);
        check(&b.finish(), 0..8, "late divergence");
    }
}

#[test]
fn a_gang_is_planned_in_linear_work() {
    assert_about_linear(|length| {
        let b = Builder::new(Target::AVX2);
        b.for_each_in_gangs(4, |index| shift_register(&b, length / 2, index));
        let function = opt::hoist::run(in_ssa_form(&b.finish()));
        let nesting = Nesting::of(&function);
        let shapes = Shapes::of(&function, &nesting, Precision::Linear);
        work::measure(|| Gang::plan(&function, &nesting, &shapes).expect("a gang pays"))
    });
}

#[test]
fn phis_in_memory_are_moved_in_linear_work() {
    let shifting = |target, length| {
        let b = Builder::new(target);
        shift_register(&b, length, varying_input(&b));
        b.finish()
    };
    assert_about_linear(|length| {
        let function = passes::run(shifting(Target::AVX2, length), &mut |_, _| {});
        work::measure(|| x86::compile(&function))
    });
    for target in targets() {
        check(&shifting(target, USUAL_SIZE), 0..8, "a shift register");
    }
}

/// A loop that changes one variable after another, and may be left after each. All are read after it.
fn many_exits(target: Target, count: u32) -> Function {
    let b = Builder::new(target);
    let vars: Vec<Var> = (0..count).map(|n| b.var(n)).collect();
    let state = b.var(varying_input(&b));
    b.repeat(|done| {
        for &var in &vars {
            // A generator with a full period, so that every lane leaves in the end.
            b.set(state, b.add(b.mul(b.get(state), 1_664_525), 1_013_904_223));
            b.set(var, b.add(b.get(var), b.get(state)));
            b.leave_if(b.ult(b.get(state), u32::MAX / count), done);
        }
    });
    write_digest(&b, &vars);
    b.finish()
}

#[test]
fn exits_do_not_multiply_with_variables() {
    assert_about_linear(|count| {
        let mut largest = 0;
        passes::run(many_exits(Target::AVX2, count), &mut |_, function| {
            largest = largest.max(function.insts.len());
        });
        largest
    });
    for target in targets() {
        check(&many_exits(target, 3 * USUAL_SIZE), 0..8, "many exits");
    }
}

/// Random assignments, branches and exits, some of them uniform.
fn tangle(b: &Builder, random: &mut Random, vars: &[Var], labels: &[Label], statements: u32) {
    for _ in 0..statements {
        let var = random.pick(vars);
        let tested = if random.one_in(4) {
            b.member(b.param(1), 4 * random.below(64) as usize)
        } else {
            b.get(var)
        };
        let hash = b.mul(b.add(tested, random.bits()), 0x9e37_79b9_u32);
        if statements > 3 && random.one_in(8) {
            b.begin_if(b.slt(hash, 0));
            tangle(b, random, vars, labels, statements / 6);
            b.begin_else();
            tangle(b, random, vars, labels, statements / 12);
            b.end();
        } else {
            b.leave_if(b.ult(hash, u32::MAX / 100), random.pick(labels));
        }
        // This value is from before the exit, so it may have to come out of a funnel.
        b.set(random.pick(vars), b.xor(hash, b.get(var)));
    }
}

#[test]
fn funnelled_exits_to_several_labels_match_the_reference() {
    for seed in 0..4 {
        for target in targets() {
            let b = Builder::new(target);
            let mut random = Random::new(seed);
            let input = varying_input(&b);
            let vars: Vec<Var> = (0..48).map(|n| b.var(b.add(input, n))).collect();
            b.block(|outer| {
                b.for_range(0, b.and(b.member(b.param(1), 0), 3), 1, |_| {
                    b.block(|inner| tangle(&b, &mut random, &vars, &[outer, inner], 70));
                });
            });
            write_digest(&b, &vars);
            let function = b.finish();

            let blocks = |function: &Function| {
                let insts = function.insts.iter();
                insts.filter(|inst| inst.op == Op::Block).count()
            };
            assert!(blocks(&in_ssa_form(&function)) > blocks(&function));
            check(&function, 0..8, &format!("seed {seed}"));
        }
    }
}

#[test]
fn a_trip_count_is_sought_in_linear_work() {
    assert_about_linear(|count| {
        let b = Builder::new(Target::AVX2);
        let counters: Vec<Var> = (0..count).map(|n| b.var(n)).collect();
        let limit = b.member(b.param(1), 0);
        b.repeat(|done| {
            for &counter in &counters {
                b.leave_if(b.eq(b.get(counter), limit), done);
                b.set(counter, b.add(b.get(counter), 1));
            }
        });
        let function = in_ssa_form(&b.finish());
        work::measure(|| opt::unroll::run(&function))
    });
}
