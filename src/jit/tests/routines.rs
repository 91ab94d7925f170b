//! What a routine does as a whole: cancelling, nested calls, saving, and very large functions.

use std::sync::atomic::{AtomicU32, Ordering};
use std::{ptr, thread};

use super::buffers::Buffers;
use super::compare::{check, targets};
use super::generator::{self, SUBGROUPS, Size};
use super::random::Random;
use crate::cpu::{Isa, Target};
use crate::jit::ir::{Function, MAX_LANES, PARAMS};
use crate::jit::{Builder, Frames, Memory, Routine};

#[test]
fn polling_ends_every_subgroup() {
    for target in targets() {
        let b = Builder::new(target);
        let counter = b.trusted(b.param(0), Memory::Mutable);
        let flag = b.trusted(b.param(1), Memory::Mutable);
        b.repeat(|_| {
            b.barrier();
            let count = b.add(b.load(counter, 0), 1);
            b.store(counter, 0, count);
            b.when(b.eq(count, 100), || b.store(flag, 0, 1));
            b.poll(flag.base);
        });
        let routine = Routine::compile("poll", b.finish());

        let words = [const { AtomicU32::new(0) }; PARAMS];
        let params = words
            .each_ref()
            .map(|word| word.as_ptr().cast_const().cast());
        // SAFETY: the routine touches one word at each parameter.
        unsafe { routine.run(params, SUBGROUPS, &mut Frames::default()) };
        assert_eq!(words[0].load(Ordering::Relaxed), 100);
    }
}

/// Triples the vector at parameter 0.
fn triple(target: Target) -> Function {
    let b = Builder::new(target);
    let vector = b.param(0);
    let tripled = b.mul(b.read_vector(vector, 0, Memory::Mutable), 3);
    b.write_vector(vector, 0, tripled);
    b.finish()
}

/// Runs the routine at parameter 0 on a copy of the vector at parameter 1, and adds the result to that vector.
fn add_result_of_call(target: Target) -> Function {
    unsafe extern "C" fn run_routine(routine: *mut u8, vector: *mut u8, _: *mut u8) {
        let params = [vector.cast_const(); PARAMS];
        // SAFETY: the test passes a routine, and a vector for it to change.
        unsafe { (*routine.cast::<Routine>()).run(params, 1, &mut Frames::default()) }
    }

    let b = Builder::new(target);
    let copy = b.scratch(64);
    let live_across_call = b.read_vector(b.param(1), 0, Memory::Mutable);
    b.write_vector(copy, 0, live_across_call);
    b.call(run_routine, [b.param(0), copy, copy]);
    let result = b.read_vector(copy, 0, Memory::Mutable);
    b.write_vector(b.param(1), 0, b.add(live_across_call, result));
    b.finish()
}

#[test]
fn a_call_may_run_another_routine() {
    for target in targets() {
        let inner = Routine::compile("inner", triple(target));
        let outer = Routine::compile("outer", add_result_of_call(target));
        let mut words = [5u32; MAX_LANES];
        let vector = words.as_mut_ptr().cast_const().cast();
        let params = [ptr::from_ref(&inner).cast(), vector, vector, vector];
        // SAFETY: the parameters are what the routine expects.
        unsafe { outer.run(params, 1, &mut Frames::default()) };
        let lanes = target.lanes as usize;
        assert_eq!(words[..lanes], vec![20; lanes]);
    }
}

#[test]
fn saved_code_runs_as_it_did() {
    let size = Size {
        statements: 200,
        depth: 3,
        live_values: 10,
    };
    for target in targets() {
        for seed in 0..10 {
            let function = generator::program(Random::new(seed), target, size);
            let original = Routine::compile("original", function);
            let Some(saved) = original.save() else {
                assert_eq!(target.isa, Isa::Portable);
                continue;
            };
            let expected = Buffers::new(seed);
            let actual = Buffers::new(seed);
            // SAFETY: the bytes come from `save`, and generated programs stay inside their buffers.
            unsafe {
                original.run(expected.params(), SUBGROUPS, &mut Frames::default());
                drop(original);
                let loaded = Routine::load("loaded", &saved).unwrap();
                loaded.run(actual.params(), SUBGROUPS, &mut Frames::default());
            }
            assert_eq!(actual.first_difference(&expected), None);
        }
    }
}

/// Branches that diverge, each inside the one before.
fn nested_branches(target: Target, depth: u32) -> Function {
    let b = Builder::new(target);
    let word = b.var(b.read_vector(b.param(0), 0, Memory::Mutable));
    for level in 0..depth {
        b.begin_if(b.ne(b.and(b.get(word), 1023), level));
        b.set(word, b.add(b.mul(b.get(word), 5), level));
    }
    for _ in 0..depth {
        b.end();
    }
    b.write_vector(b.param(3), 0, b.get(word));
    b.finish()
}

#[test]
fn huge_and_deep_functions_compile_on_a_small_stack() {
    let compile_and_run = || {
        let target = targets()[0];
        let size = Size {
            statements: 30_000,
            depth: 4,
            live_values: 30,
        };
        let huge = generator::program(Random::new(1), target, size);
        assert!(huge.insts.len() > 100_000);
        check(&huge, 0..1, "a huge function");
        check(&nested_branches(target, 2000), 0..1, "a deep function");
    };
    let small_stack = thread::Builder::new().stack_size(256 << 10);
    small_stack.spawn(compile_and_run).unwrap().join().unwrap();
}
