//! What a routine does as a whole: its bounds, cancelling, nested calls, saving, and very large functions.

use std::sync::atomic::{AtomicU32, Ordering};

use super::generator::{self, SUBGROUPS, Shape};
use super::support::{Buffers, CHECKED_BYTES, Random};
use super::{check, targets};
use crate::jit::ir::{Atomic, PADDING, Sharing};
use crate::jit::{Builder, Frames, Memory, Routine, Value, Width};

/// Buffer 1 ends at a guard page and buffer 2 starts at one, so a stray access ends the test.
#[test]
fn checked_accesses_touch_nothing_outside() {
    type Access = fn(&Builder, crate::jit::Region, Value, usize) -> Value;
    let accesses: [Access; 4] = [
        |b, region, at, n| {
            b.load_words(region, at, n + 1)
                .into_iter()
                .fold(b.constant(0), |a, c| b.xor(a, c))
        },
        |b, region, at, n| {
            b.store_words(region, at, &[at; 4][..=n]);
            at
        },
        |b, region, at, n| {
            let width = [Width::Byte, Width::Half][n % 2];
            b.store_narrow(
                region,
                at,
                width,
                b.add(b.load_narrow(region, at, width), 1),
            );
            at
        },
        |b, region, at, _| {
            b.atomic(
                Atomic::Add,
                Sharing::Device,
                region,
                b.and(at, !3),
                [at, at],
            )
        },
    ];
    let around = [(1, CHECKED_BYTES), (2, 0), (1, 1 << 31)];
    for (target, access) in targets()
        .into_iter()
        .flat_map(|target| accesses.map(|access| (target, access)))
    {
        for (n, (param, edge)) in (0..4).flat_map(|n| around.map(|place| (n, place))) {
            let b = Builder::new(target);
            let (region, sum) = (
                b.checked(b.param(param), CHECKED_BYTES, Memory::Mutable),
                b.var(0),
            );
            b.for_range(-270, 20, 3, |distance| {
                for stride in [0, 1, 4, 4 + 4 * n as u32] {
                    let linear = b.add(b.add(distance, edge), b.mul(b.lane_index(), stride));
                    for offset in [linear, b.smax(linear, b.add(distance, edge))] {
                        b.set(sum, b.add(b.get(sum), access(&b, region, offset, n)));
                    }
                }
            });
            b.store(
                b.trusted(b.param(3), Memory::Mutable),
                b.mul(b.lane_index(), 4),
                b.get(sum),
            );
            check(&b.finish(), 0..1, "the edge of a buffer");
        }
    }
}

/// Buffer 1 ends at a guard page, and the last offsets leave just the padding before it.
#[test]
fn padded_loads_give_the_same_words_however_their_lanes_lie() {
    let shapes = [
        (1, 1),
        (1, 2),
        (2, 2),
        (2, 4),
        (4, 4),
        (4, 8),
        (8, 8),
        (8, 16),
        (16, 16),
    ];
    for (target, (stride, bytes)) in targets()
        .into_iter()
        .flat_map(|target| shapes.map(|shape| (target, shape)))
    {
        let b = Builder::new(target);
        b.expect_rows(2);
        let (region, results) = (
            b.padded(b.param(1), Memory::ReadOnly, stride),
            b.trusted(b.param(3), Memory::Mutable),
        );
        let (stride, last) = (u32::from(stride), CHECKED_BYTES - PADDING as u32);
        b.for_range(0, 256, 1, |case| {
            // In quarters of a texel: the step to the right, and that between the rows, which may be negative.
            let (across, down) = (b.and(case, 15), b.mul(b.sub(b.shr(case, 4), 6), 23));
            let [x, y] = [
                b.pattern(|lane| lane / 4 * 2 + lane % 2),
                b.pattern(|lane| lane / 2 % 2),
            ];
            let texel = b.sar(
                b.add(
                    b.add(b.mul(x, across), b.mul(y, down)),
                    b.mul(case, 16 / stride),
                ),
                2,
            );
            let offset = b.mul(b.sclamp(texel, 0, last / stride), stride);
            let words = match bytes {
                1 => [b.load_narrow(region, offset, Width::Byte); 4],
                2 => [b.load_narrow(region, offset, Width::Half); 4],
                _ => b.load_words(region, offset, bytes / 4),
            };
            b.store_words(
                results,
                b.shl(b.add(b.mul(case, target.lanes), b.lane_index()), 4),
                &words,
            );
        });
        check(
            &b.finish(),
            0..1,
            &format!("{bytes} bytes at multiples of {stride}"),
        );
    }
}

#[test]
fn polling_ends_every_subgroup() {
    for target in targets() {
        let b = Builder::new(target);
        let (counter, flag) = (
            b.trusted(b.param(0), Memory::Mutable),
            b.trusted(b.param(1), Memory::Mutable),
        );
        b.repeat(|_| {
            b.barrier();
            let rounds = b.add(b.load(counter, 0), 1);
            b.store(counter, 0, rounds);
            b.when(b.eq(rounds, 100), || b.store(flag, 0, 1));
            b.poll(flag.base);
        });
        let words = [const { AtomicU32::new(0) }; 4];
        let params = words
            .each_ref()
            .map(|word| word.as_ptr().cast_const().cast());
        // SAFETY: the routine touches one word at each parameter.
        unsafe {
            Routine::compile("poll", b.finish()).run(params, SUBGROUPS, &mut Frames::default())
        };
        assert_eq!(words[0].load(Ordering::Relaxed), 100);
    }
}

unsafe extern "C" fn run_nested(routine: *mut u8, words: *mut u8, _: *mut u8) {
    // SAFETY: the test passes a routine, and a vector for it to change.
    unsafe { (*routine.cast::<Routine>()).run([words.cast_const(); 4], 1, &mut Frames::default()) }
}

#[test]
fn a_call_may_run_another_routine() {
    for target in targets() {
        let b = Builder::new(target);
        b.write_vector(
            b.param(0),
            0,
            b.mul(b.read_vector(b.param(0), 0, Memory::Mutable), 3),
        );
        let inner = Routine::compile("inner", b.finish());
        let b = Builder::new(target);
        let (scratch, kept) = (b.scratch(64), b.read_vector(b.param(1), 0, Memory::Mutable));
        b.write_vector(scratch, 0, kept);
        b.call(run_nested, [b.param(0), scratch, scratch]);
        b.write_vector(
            b.param(1),
            0,
            b.add(kept, b.read_vector(scratch, 0, Memory::Mutable)),
        );
        let mut words = [5u32; 16];
        let (routine, vector) = (
            std::ptr::from_ref(&inner).cast(),
            words.as_mut_ptr().cast_const().cast(),
        );
        // SAFETY: the parameters are what the routine expects.
        unsafe {
            Routine::compile("outer", b.finish()).run(
                [routine, vector, vector, vector],
                1,
                &mut Frames::default(),
            )
        };
        assert_eq!(
            words[..target.lanes as usize],
            [20; 16][..target.lanes as usize]
        );
    }
}

#[test]
fn saved_code_runs_as_it_did() {
    let shape = Shape {
        statements: 200,
        depth: 3,
        window: 10,
    };
    for (target, seed) in targets()
        .into_iter()
        .flat_map(|target| (0..10).map(move |seed| (target, seed)))
    {
        let original = Routine::compile(
            "original",
            generator::program(Random::new(seed), target, shape),
        );
        let Some(saved) = original.save() else {
            assert_eq!(target.isa, crate::cpu::Isa::Portable);
            continue;
        };
        let [expected, actual] = [0; 2].map(|_| Buffers::new(Random::new(seed)));
        // SAFETY: the bytes come from `save`, and generated programs stay inside their buffers.
        unsafe {
            original.run(expected.params(), SUBGROUPS, &mut Frames::default());
            drop(original);
            Routine::load("loaded", &saved).unwrap().run(
                actual.params(),
                SUBGROUPS,
                &mut Frames::default(),
            );
        }
        assert_eq!(actual.first_difference(&expected), None);
    }
}

#[test]
fn huge_and_deep_functions_compile_on_a_small_stack() {
    let compile = || {
        let target = targets()[0];
        let huge = generator::program(
            Random::new(1),
            target,
            Shape {
                statements: 30_000,
                depth: 4,
                window: 30,
            },
        );
        assert!(huge.insts.len() > 100_000);
        check(&huge, 0..1, "a huge function");
        let b = Builder::new(target);
        let word = b.var(b.read_vector(b.param(0), 0, Memory::Mutable));
        for depth in 0..2000u32 {
            b.begin_if(b.ne(b.and(b.get(word), 1023), depth));
            b.set(word, b.add(b.mul(b.get(word), 5), depth));
        }
        (0..2000).for_each(|_| b.end());
        b.write_vector(b.param(3), 0, b.get(word));
        check(&b.finish(), 0..1, "a deep function");
    };
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(compile)
        .unwrap()
        .join()
        .unwrap();
}
