//! Each operation on edge values and random ones, with its operands in every place that they can be.

use super::generator::{BINARY, COMPARE, FUSED, SUBGROUPS, UNARY};
use super::support::{CHECKED_BYTES, EDGES};
use super::{check, targets};
use crate::jit::ir::Double;
use crate::jit::{Builder, Memory, Value};

/// How many random fillings of the buffers each operation meets.
const FILLINGS: u64 = 3;
const WORDS: u32 = CHECKED_BYTES / 4;

/// Runs `operation` on each pair of edge values, and on the buffers' words as vectors and as uniforms.
fn check_operation(name: &str, operation: impl Fn(&Builder, [Value; 3]) -> Value) {
    for target in targets() {
        let b = Builder::new(target);
        let input = b.trusted(b.param(0), Memory::Constant);
        let edges = b.trusted(b.table(bytemuck::cast_slice(&EDGES)), Memory::Constant);
        let thread = b.add(b.mul(b.subgroup(), target.lanes), b.lane_index());
        let count = EDGES.len() as u32;
        b.for_range(0, count, 1, |round| {
            let pick = |index: Value| b.load(input, b.mul(b.and(index, WORDS - 1), 4));
            let vectors =
                [1, 5, 9].map(|step| pick(b.add(thread, b.mul(b.add(round, step), step * 7))));
            let uniforms = [1, 2, 3].map(|step| pick(b.add(b.mul(round, step * 3), b.subgroup())));
            let edge = |index: Value| b.load(edges, b.mul(b.urem(index, count), 4));
            // Its bits go through a mask, so it is computed in scalar registers if it can be.
            let scalar = operation(&b, uniforms);
            let results = [
                operation(&b, vectors),
                operation(
                    &b,
                    [
                        edge(thread),
                        edge(round),
                        edge(b.add(b.shr(thread, 1), round)),
                    ],
                ),
                operation(&b, [edge(round), vectors[1], uniforms[2]]),
                operation(&b, [uniforms[1], edge(round), uniforms[0]]),
                b.select(b.lanes_of(b.shr(scalar, b.mul(b.subgroup(), 12))), 1, 0),
                b.select(
                    b.test(thread, 1),
                    operation(&b, [vectors[2], vectors[0], vectors[1]]),
                    vectors[1],
                ),
                operation(&b, [vectors[0], b.constant(13), b.constant(0.75f32)]),
            ];
            let row = b.add(b.mul(round, SUBGROUPS * target.lanes), thread);
            for (result, n) in results.into_iter().zip(0..) {
                b.store(
                    b.trusted(b.param(3), Memory::Mutable),
                    b.add(b.mul(row, 4), n * 8192),
                    result,
                );
            }
        });
        check(&b.finish(), 0..FILLINGS, name);
    }
}

#[test]
fn unary_operations_give_their_defined_bits() {
    UNARY
        .into_iter()
        .for_each(|op| check_operation(&format!("{op:?}"), |b, [x, ..]| b.unary(op, x)));
}

#[test]
fn binary_operations_give_their_defined_bits() {
    BINARY
        .into_iter()
        .for_each(|op| check_operation(&format!("{op:?}"), |b, [x, y, _]| b.binary(op, x, y)));
}

#[test]
fn comparisons_give_their_defined_bits() {
    for op in COMPARE {
        check_operation(&format!("{op:?}"), |b, [x, y, z]| {
            b.select(b.compare(op, x, y), z, 7)
        });
        check_operation(&format!("not {op:?}"), |b, [x, y, z]| {
            b.select(b.but_not(b.test(z, 2), b.compare(op, y, x)), z, 7)
        });
    }
}

#[test]
fn operations_on_doubles_give_their_defined_bits() {
    use Double::{Add, Ceil, Div, Floor, Max, Min, Mul, MulAdd, RoundEven, Sqrt, Sub, Trunc};
    let by_operands: [&[Double]; 3] = [
        &[Sqrt, Floor, Ceil, Trunc, RoundEven],
        &[Add, Sub, Mul, Div, Min, Max],
        &[MulAdd],
    ];
    for (count, op) in (1..)
        .zip(by_operands)
        .flat_map(|(count, ops)| ops.iter().map(move |&op| (count, op)))
    {
        check_operation(&format!("{op:?}"), |b, [x, y, z]| {
            // The first result is an operand in a branch, after that branch, and in the next round of a loop.
            let first = b.double(op, &[[z, x], [x, y], [y, z]][..count]);
            let again = |from: [Value; 2]| b.double(op, &[from, first, [z, x]][..count]);
            let carried = b
                .choose(b.any(b.test(y, 1)), || again(first), || first)
                .map(|word| b.var(word));
            b.for_range(0, b.and(b.first(x), 3), 1, |_| {
                carried
                    .into_iter()
                    .zip(again(carried.map(|var| b.get(var))))
                    .for_each(|(var, word)| b.set(var, word));
            });
            [first, again(first), carried.map(|var| b.get(var))]
                .concat()
                .into_iter()
                .fold(x, |a, c| b.add(b.mul(a, 3), c))
        });
    }
}

#[test]
fn fused_operations_give_their_defined_bits() {
    FUSED
        .into_iter()
        .for_each(|op| check_operation(&format!("{op:?}"), |b, [x, y, z]| b.fused(op, x, y, z)));
}
