//! Checks the arithmetic against Rust's. Constant operands make the builder run each operation to the bit.

use std::f64::consts::PI;

use proptest::prelude::{any, proptest};
use spirv::FPRoundingMode::{RTE, RTN, RTP, RTZ};

use super::{Math, Num, convert, elementary};
use crate::cpu::Target;
use crate::jit::{Builder, Value};

type Function = fn(&Builder, Value) -> Value;

fn builder() -> Builder {
    Builder::new(Target::PORTABLE)
}

fn word(b: &Builder, x: Num) -> u32 {
    b.as_word(x.low).expect("constants fold")
}

fn evaluate(function: Function, x: f32) -> f32 {
    let b = builder();
    f32::from_bits(word(&b, function(&b, b.constant(x)).into()))
}

/// The distance between the singles around a number.
fn ulp(exact: f64) -> f64 {
    2f64.powi(exact.abs().log2().ceil().max(-125.0) as i32 - 24)
}

/// Evenly spaced numbers, with both ends.
fn between(low: f64, high: f64) -> impl Iterator<Item = f64> {
    const STEPS: u32 = 20_000;
    (0..=STEPS).map(move |step| low + (high - low) * f64::from(step) / f64::from(STEPS))
}

/// `bound` gives the error allowed for an argument and its exact result.
#[track_caller]
fn check(
    function: Function,
    exact: fn(f64) -> f64,
    arguments: impl Iterator<Item = f64>,
    bound: fn(f64, f64) -> f64,
) {
    for argument in arguments {
        let x = f64::from(argument as f32);
        let found = f64::from(evaluate(function, x as f32));
        let expected = exact(x);
        assert!(
            (found - expected).abs() <= bound(x, expected),
            "at {x}: found {found}, expected {expected}"
        );
    }
}

#[test]
fn exponentials_meet_their_bound() {
    let bound = |x: f64, y| (3.0 + 2.0 * x.abs()) * ulp(y);
    let arguments = |low, high| between(low, high).chain(between(-1.0, 1.0));
    check(
        elementary::exp2,
        f64::exp2,
        arguments(-126.0, 127.99),
        bound,
    );
    check(elementary::exp, f64::exp, arguments(-87.0, 88.0), bound);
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
        let every_magnitude = between(-126.0, 127.99).map(f64::exp2);
        every_magnitude.chain(between(0.1, 8.0))
    };
    check(elementary::log2, f64::log2, arguments(), bound);
    check(elementary::log, f64::ln, arguments(), bound);
}

#[test]
fn trigonometry_is_well_within_its_bounds() {
    let near_zero = |_, _| 2e-6;
    check(elementary::sin, f64::sin, between(-PI, PI), near_zero);
    check(elementary::cos, f64::cos, between(-PI, PI), near_zero);

    let far_out = |_, _| 2f64.powi(-11);
    check(elementary::sin, f64::sin, between(-1e3, 1e3), far_out);

    let inverse = |_, y| 128.0 * ulp(y);
    check(elementary::atan, f64::atan, between(-20.0, 20.0), inverse);
    check(elementary::asin, f64::asin, between(-1.0, 1.0), inverse);
    check(elementary::acos, f64::acos, between(-1.0, 1.0), inverse);

    let hyperbolic = |_, _| 3e-7;
    check(elementary::tanh, f64::tanh, between(-1e2, 1e2), hyperbolic);
}

#[test]
fn edge_cases_are_exact() {
    assert_eq!(evaluate(elementary::exp2, 10.0), 1024.0);
    assert_eq!(evaluate(elementary::exp2, f32::NEG_INFINITY), 0.0);
    assert_eq!(evaluate(elementary::exp2, 200.0), f32::INFINITY);
    assert_eq!(evaluate(elementary::log2, 0.125), -3.0);
    assert_eq!(evaluate(elementary::log2, 0.0), f32::NEG_INFINITY);
    assert_eq!(evaluate(elementary::cos, 0.0), 1.0);

    let hundredth_root: Function = |b, x| elementary::pow(b, x, b.constant(0.01));
    let fifth_power: Function = |b, x| elementary::pow(b, x, b.constant(5.0));
    assert_eq!(evaluate(hundredth_root, 0.0), 0.0);
    assert_eq!(evaluate(fifth_power, 3.0), 243.0);
}

#[test]
fn halves_round_in_each_direction() {
    let b = builder();
    let math = Math::new(&b);
    let halves = |x: f64| {
        let x = math.wide_constant(x.to_bits());
        [RTE, RTZ, RTP, RTN].map(|mode| word(&b, convert::float_to_float(&math, x, 64, 16, mode)))
    };
    let just_past_a_tie = -1.000_488_281_251;
    assert_eq!(halves(just_past_a_tie), [0xbc01, 0xbc00, 0xbc00, 0xbc01]);
    assert_eq!(halves(1e9), [0x7c00, 0x7bff, 0x7c00, 0x7bff]);
}

#[test]
fn doubles_compare_as_in_rust() {
    let b = builder();
    let math = Math::new(&b);
    let r = math.floats(64, true);
    let least_denormal = f64::from_bits(1);
    let barely_nan = f64::from_bits(f64::INFINITY.to_bits() + 1);
    let magnitudes = [
        0.0,
        least_denormal,
        f64::MIN_POSITIVE,
        1.0,
        1f64.next_up(),
        f64::MAX,
        f64::INFINITY,
        barely_nan,
        f64::NAN,
    ];
    let edges = magnitudes.map(|x| [x, -x]).concat();
    for &x in &edges {
        for &y in &edges {
            let [left, right] = [x, y].map(|value| r.constant(value));
            let found = [
                r.equal(left, right),
                r.less(left, right),
                r.less_or_equal(left, right),
            ];
            let expected = [x == y, x < y, x <= y].map(Some);
            assert_eq!(found.map(|truth| b.as_bool(truth)), expected, "{x} and {y}");
        }
    }
}

#[track_caller]
fn assert_rounded_toward_zero(b: &Builder, found: Num, exact: f64) {
    let found = f32::from_bits(word(b, found)).abs();
    let rounds_to_found = f64::from(found)..f64::from(found.next_up());
    assert!(
        rounds_to_found.contains(&exact.abs()),
        "found {found} for {exact}"
    );
}

fn check_rounding_toward_zero(x: f32, y: f32, integer: i32) {
    let b = builder();
    let math = Math::new(&b);
    let r = math.floats(32, true).rounding_toward_zero();
    let [left, right] = [x, y].map(|value| Num::from(b.constant(value)));
    assert_rounded_toward_zero(&b, r.sub(left, right), f64::from(x) - f64::from(y));
    assert_rounded_toward_zero(&b, r.mul(left, right), f64::from(x) * f64::from(y));
    let converted = convert::int_to_float(&math, b.constant(integer).into(), 32, 32, true, RTZ);
    assert_rounded_toward_zero(&b, converted, integer.into());
}

/// Cuts the operands to `bits`, and compares each signed operation with Rust's on 128 bits. `y` must be odd.
fn check_integers(bits: u32, x: i64, y: i64, count: u32) {
    let b = builder();
    let math = Math::new(&b);
    let i = math.ints(bits);
    let unused_bits = 64 - bits;
    let [x, y] = [x, y].map(|value| i128::from(value << unused_bits >> unused_bits));
    let [left, right] = [x, y].map(|value| i.constant(value as i64));
    let by = Num::from(b.constant(count));
    let max = (1i128 << (bits - 1)) - 1;
    let saturated_sum = (x + y).clamp(-max - 1, max);
    let reversed = i128::from((x as u64).reverse_bits() >> unused_bits);
    let cases = [
        (i.add(left, right), x + y),
        (i.sub(left, right), x - y),
        (i.mul(left, right), x * y),
        (i.mul_high(left, right, true), (x * y) >> bits),
        (i.sdiv(left, right), x / y),
        (i.srem(left, right), x % y),
        (i.smod(left, right), (x % y + y) % y),
        (i.shift_left(left, by), x << count),
        (i.shift_right(left, by, true), x >> count),
        (i.min(left, right, true), x.min(y)),
        (i.saturating_add(left, right, true), saturated_sum),
        (i.reverse(left), reversed),
    ];
    for (index, (found, expected)) in cases.into_iter().enumerate() {
        let agrees = i.equal(found, i.constant(expected as i64));
        assert_eq!(b.as_bool(agrees), Some(true), "case {index}, {bits} bits");
    }
}

#[track_caller]
fn assert_same_double(found: f64, expected: f64) {
    assert!(
        found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan()),
        "found {found:e}, expected {expected:e}"
    );
}

/// Converts a word to a double as a single, as an unsigned integer and as a signed one.
fn check_conversions_to_double(math: &Math<'_>, bits: u32) {
    let double = |x: Num| f64::from_bits(math.as_wide_constant(x).unwrap());
    let x = math.b.constant(bits).into();
    let from_single = convert::float_to_float(math, x, 32, 64, RTE);
    let from_unsigned = convert::int_to_float(math, x, 32, 64, false, RTE);
    let from_signed = convert::int_to_float(math, x, 32, 64, true, RTE);
    assert_same_double(double(from_single), f32::from_bits(bits).into());
    assert_same_double(double(from_unsigned), bits.into());
    assert_same_double(double(from_signed), (bits as i32).into());
}

fn check_conversions_from_double(math: &Math<'_>, exact: f64) {
    let b = math.b;
    let x = math.wide_constant(exact.to_bits());
    let single = f32::from_bits(word(b, convert::float_to_float(math, x, 64, 32, RTE)));
    assert_same_double(single.into(), (exact as f32).into());
    if !exact.is_nan() {
        let signed = word(b, convert::float_to_int(math, x, 64, 32, true));
        let unsigned = word(b, convert::float_to_int(math, x, 64, 32, false));
        assert_eq!(signed as i32, exact as i32);
        assert_eq!(unsigned, exact as u32);
    }
}

proptest! {
    #[test]
    fn rounding_toward_zero_never_grows(x in -1e3..1e3f32, y in -1e3..1e3f32, integer in any::<i32>()) {
        check_rounding_toward_zero(x, y, integer);
    }

    #[test]
    fn integers_of_every_width_match_rust(x: i64, y: i64, shrink in 0..64u32, count in 0..64u32) {
        for bits in [8, 16, 32, 64] {
            check_integers(bits, x, y >> shrink | 1, count % bits);
        }
    }

    #[test]
    fn doubles_convert_as_in_rust(
        single: u32,
        any_exponent in 0u64..2048,
        near_exponent in 860u64..1160,
        low_bits in 0u32..53,
        bits: u64,
    ) {
        let b = builder();
        let math = Math::new(&b);

        let denormal = single >> 9;
        let not_finite = single | 0x7f80_0000;
        let power_of_two = single & 0xff80_0000;
        let zero = single & 1 << 31;
        for single in [single, denormal, not_finite, power_of_two, zero, f32::NEG_INFINITY.to_bits()] {
            check_conversions_to_double(&math, single);
        }

        // Clearing low bits makes ties, and setting them makes carries.
        let fractions = [bits >> low_bits << low_bits, bits | ((1 << low_bits) - 1), bits >> 29 << 29 | 1 << 28];
        // The constants are the exponents of the largest denormal single, of the largest single, and of infinity.
        for exponent in [any_exponent, near_exponent, 896, 1150, 2047] {
            for fraction in fractions {
                check_conversions_from_double(&math, f64::from_bits(fraction & !(2047 << 52) | exponent << 52));
            }
        }

        let quotient = math.ints(64).udiv(math.wide_constant(bits), math.wide_constant(1 << low_bits));
        assert_eq!(math.as_wide_constant(quotient), Some(bits >> low_bits));
    }
}
