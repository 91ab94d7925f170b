//! Checks the arithmetic against Rust's. Constant operands make the builder run each operation to the bit.

use std::f64::consts::PI;

use proptest::prelude::{any, proptest};
use spirv::FPRoundingMode;

use super::{Math, Num, convert, elementary};
use crate::jit::{Builder, Value};

const STEPS: u32 = 20_000;

type Function = fn(&Builder, Value) -> Value;

fn run(function: Function, x: f32) -> f32 {
    let b = Builder::new(crate::cpu::Target::PORTABLE);
    f32::from_bits(
        b.as_word(function(&b, b.constant(x)))
            .expect("constants fold"),
    )
}

fn ulp(exact: f64) -> f64 {
    2f64.powi(exact.abs().log2().ceil().max(-125.0) as i32 - 24)
}

/// `bound` gives the error allowed for an argument and its exact result.
#[track_caller]
fn check(
    function: Function,
    exact: fn(f64) -> f64,
    arguments: impl Iterator<Item = f64>,
    bound: fn(f64, f64) -> f64,
) {
    for x in arguments.map(|x| f64::from(x as f32)) {
        let found = f64::from(run(function, x as f32));
        assert!(
            (found - exact(x)).abs() <= bound(x, exact(x)),
            "at {x}: found {found}, expected {}",
            exact(x)
        );
    }
}

fn between(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..=STEPS).map(move |step| low + (high - low) * f64::from(step) / f64::from(STEPS))
}

#[test]
fn exponentials_meet_their_bound() {
    let bound = |x: f64, y| (3.0 + 2.0 * x.abs()) * ulp(y);
    check(
        elementary::exp2,
        f64::exp2,
        between(-126.0, 127.99).chain(between(-1.0, 1.0)),
        bound,
    );
    check(
        elementary::exp,
        f64::exp,
        between(-87.0, 88.0).chain(between(-1.0, 1.0)),
        bound,
    );
}

#[test]
fn logarithms_meet_their_bound() {
    let bound = |x, y| {
        if (0.5..=2.0).contains(&x) {
            2f64.powi(-21)
        } else {
            3.0 * ulp(y)
        }
    };
    let arguments = || {
        between(-126.0, 127.99)
            .map(f64::exp2)
            .chain(between(0.1, 8.0))
    };
    check(elementary::log2, f64::log2, arguments(), bound);
    check(elementary::log, f64::ln, arguments(), bound);
}

#[test]
fn trigonometry_is_well_within_its_bounds() {
    check(elementary::sin, f64::sin, between(-PI, PI), |_, _| 2e-6);
    check(elementary::cos, f64::cos, between(-PI, PI), |_, _| 2e-6);
    check(elementary::sin, f64::sin, between(-1e3, 1e3), |_, _| {
        2f64.powi(-11)
    });
    check(elementary::atan, f64::atan, between(-20.0, 20.0), |_, y| {
        128.0 * ulp(y)
    });
    check(elementary::asin, f64::asin, between(-1.0, 1.0), |_, y| {
        128.0 * ulp(y)
    });
    check(elementary::acos, f64::acos, between(-1.0, 1.0), |_, y| {
        128.0 * ulp(y)
    });
    check(
        elementary::tanh,
        f64::tanh,
        between(-100.0, 100.0),
        |_, _| 3e-7,
    );
}

#[test]
fn edge_cases_are_exact() {
    let cases: [(Function, f32, f32); 8] = [
        (elementary::exp2, 10.0, 1024.0),
        (elementary::exp2, f32::NEG_INFINITY, 0.0),
        (elementary::exp2, 200.0, f32::INFINITY),
        (elementary::log2, 0.125, -3.0),
        (elementary::log2, 0.0, f32::NEG_INFINITY),
        (elementary::cos, 0.0, 1.0),
        (|b, x| elementary::pow(b, x, b.constant(0.01)), 0.0, 0.0),
        (|b, x| elementary::pow(b, x, b.constant(5.0)), 3.0, 243.0),
    ];
    cases
        .into_iter()
        .for_each(|(function, x, expected)| assert_eq!(run(function, x), expected, "at {x}"));
}

#[test]
fn halves_round_in_each_direction() {
    use FPRoundingMode::{RTE, RTN, RTP, RTZ};
    let b = Builder::new(crate::cpu::Target::PORTABLE);
    let math = Math::new(&b);
    let half = |x: f64, mode| {
        b.as_word(convert::float_to_float(&math, math.wide_constant(x.to_bits()), 64, 16, mode).low)
    };
    assert_eq!(
        [RTE, RTZ, RTP, RTN].map(|mode| half(-1.000_488_281_251, mode)),
        [0xbc01, 0xbc00, 0xbc00, 0xbc01].map(Some)
    );
    assert_eq!(
        [RTE, RTZ, RTP, RTN].map(|mode| half(1e9, mode)),
        [0x7c00, 0x7bff, 0x7c00, 0x7bff].map(Some)
    );
}

#[test]
fn doubles_compare_as_in_rust() {
    let b = Builder::new(crate::cpu::Target::PORTABLE);
    let math = Math::new(&b);
    let (r, least) = (math.reals(64, true), f64::from_bits(1));
    let barely_nan = f64::from_bits(f64::INFINITY.to_bits() + 1);
    let magnitudes = [
        0.0,
        least,
        f64::MIN_POSITIVE,
        1.0,
        1f64.next_up(),
        f64::MAX,
        f64::INFINITY,
        barely_nan,
        f64::NAN,
    ];
    let edges = magnitudes.map(|x| [x, -x]).concat();
    for (&x, &y) in edges.iter().flat_map(|x| edges.iter().map(move |y| (x, y))) {
        let (a, c) = (r.constant(x), r.constant(y));
        let found =
            [r.equal(a, c), r.less(a, c), r.less_or_equal(a, c)].map(|truth| b.as_bool(truth));
        assert_eq!(found, [x == y, x < y, x <= y].map(Some), "{x} and {y}");
    }
}

proptest! {
    #[test]
    fn rounding_toward_zero_never_grows(x in -1e3..1e3f32, y in -1e3..1e3f32, n in any::<i32>()) {
        let b = Builder::new(crate::cpu::Target::PORTABLE);
        let math = Math::new(&b);
        let (r, [a, c]) = (math.reals(32, true).rounding_toward_zero(), [x, y].map(|x| Num::from(b.constant(x))));
        let converted = convert::int_to_float(&math, b.constant(n).into(), 32, 32, true, FPRoundingMode::RTZ);
        let (x, y) = (f64::from(x), f64::from(y));
        for (found, exact) in [(r.minus(a, c), x - y), (r.times(a, c), x * y), (converted, n.into())] {
            let found = f32::from_bits(b.as_word(found.low).expect("constants fold")).abs();
            assert!((found.into()..found.next_up().into()).contains(&exact.abs()), "found {found} for {exact}");
        }
    }

    #[test]
    fn integers_of_every_width_match_rust(x in any::<i64>(), y in any::<i64>(), shrink in 0..64u32, count in 0..64u32) {
        let b = Builder::new(crate::cpu::Target::PORTABLE);
        let math = Math::new(&b);
        for bits in [8, 16, 32, 64] {
            let i = math.ints(bits);
            let signed = |n: i64| i128::from(n << (64 - bits) >> (64 - bits));
            let (x, y, count) = (signed(x), signed(y >> shrink | 1), count % bits);
            let (a, c, by) = (i.constant(x as i64), i.constant(y as i64), Num::from(b.constant(count)));
            let limit = (1i128 << (bits - 1)) - 1;
            let cases = [
                (i.plus(a, c), x + y),
                (i.minus(a, c), x - y),
                (i.times(a, c), x * y),
                (i.times_high(a, c, true), (x * y) >> bits),
                (i.sdiv(a, c), x / y),
                (i.srem(a, c), x % y),
                (i.smod(a, c), (x % y + y) % y),
                (i.shift_left(a, by), x << count),
                (i.shift_right(a, by, true), x >> count),
                (i.min(a, c, true), x.min(y)),
                (i.saturating_plus(a, c, true), (x + y).clamp(-limit - 1, limit)),
                (i.reverse(a), i128::from((x as u64).reverse_bits() >> (64 - bits))),
            ];
            for (index, (found, expected)) in cases.into_iter().enumerate() {
                assert_eq!(b.as_bool(i.equal(found, i.constant(expected as i64))), Some(true), "case {index}, {bits} bits");
            }
        }
    }
}

proptest! {
    #[test]
    fn doubles_convert_as_in_rust(word: u32, exponent in 0u64..2048, near in 860u64..1160, cleared in 0u32..53, bits: u64) {
        let b = Builder::new(crate::cpu::Target::PORTABLE);
        let (math, rounding) = (Math::new(&b), FPRoundingMode::RTE);
        let same = |found: f64, expected: f64| found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
        let double = |x: Num| f64::from_bits(math.known(x).unwrap());
        for word in [word, word >> 9, word | 0x7f80_0000, word & 0xff80_0000, word & 1 << 31, 0xff80_0000] {
            let x = b.constant(word).into();
            assert!(same(double(convert::float_to_float(&math, x, 32, 64, rounding)), f32::from_bits(word).into()));
            assert!(same(double(convert::int_to_float(&math, x, 32, 64, false, rounding)), word.into()));
            assert!(same(double(convert::int_to_float(&math, x, 32, 64, true, rounding)), (word as i32).into()));
        }
        // Clearing low bits makes ties, and setting them makes carries.
        let fractions = [bits >> cleared << cleared, bits | ((1 << cleared) - 1), bits >> 29 << 29 | 1 << 28];
        for (exponent, bits) in [exponent, near, 896, 1150, 2047].into_iter().flat_map(|e| fractions.map(|f| (e, f))) {
            let exact = f64::from_bits(bits & !(2047 << 52) | exponent << 52);
            let (x, word) = (math.wide_constant(exact.to_bits()), |x: Num| b.as_word(x.low).unwrap());
            let single = f32::from_bits(word(convert::float_to_float(&math, x, 64, 32, rounding)));
            assert!(same(single.into(), (exact as f32).into()), "{exact:e} gave {single:e}");
            if !exact.is_nan() {
                assert_eq!(word(convert::float_to_int(&math, x, 64, 32, true)) as i32, exact as i32);
                assert_eq!(word(convert::float_to_int(&math, x, 64, 32, false)), exact as u32);
            }
        }
        let quotient = math.ints(64).udiv(math.wide_constant(bits), math.wide_constant(1 << cleared));
        assert_eq!(math.known(quotient), Some(bits >> cleared));
    }
}
