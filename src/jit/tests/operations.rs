//! Each operation on edge values and random ones, with its operands in every place that they can be.

use super::buffers::CHECKED_BYTES;
use super::compare::{check, targets};
use super::generator::{BINARY, COMPARE, FUSED, SUBGROUPS, UNARY};
use super::random::EDGES;
use crate::jit::ir::Double;
use crate::jit::{Builder, Memory, Region, Value};

/// How many random fillings of the buffers each operation meets.
const FILLINGS: u64 = 3;
const INPUT_WORDS: u32 = CHECKED_BYTES / 4;
const EDGE_COUNT: u32 = EDGES.len() as u32;
/// Room for the results of one mix of operands.
const BYTES_PER_MIX: u32 = 8192;

/// Builds the operation under test, on as many of the three operands as it needs.
type Operation<'a> = &'a dyn Fn(&Builder, [Value; 3]) -> Value;

/// Where operands come from.
struct Sources<'a> {
    b: &'a Builder,
    input: Region,
    edges: Region,
    invocation: Value,
}

impl Sources<'_> {
    fn random_word(&self, index: Value) -> Value {
        let b = self.b;
        b.load(self.input, b.mul(b.and(index, INPUT_WORDS - 1), 4))
    }

    fn edge(&self, index: Value) -> Value {
        let b = self.b;
        b.load(self.edges, b.mul(b.urem(index, EDGE_COUNT), 4))
    }

    /// The results of the operation on each mix of operands, for one iteration of the test's loop.
    fn apply(&self, operation: Operation<'_>, iteration: Value) -> [Value; 7] {
        let b = self.b;
        let invocation = self.invocation;
        let vectors = [1, 5, 9].map(|step| {
            let start = b.mul(b.add(iteration, step), step * 7);
            self.random_word(b.add(invocation, start))
        });
        let uniforms =
            [1, 2, 3].map(|step| self.random_word(b.add(b.mul(iteration, step * 3), b.subgroup())));

        let of_uniforms = operation(b, uniforms);
        let of_vectors = operation(b, vectors);
        let varying_edge = self.edge(invocation);
        let uniform_edge = self.edge(iteration);
        let third_edge = self.edge(b.add(b.shr(invocation, 1), iteration));
        let of_edges = operation(b, [varying_edge, uniform_edge, third_edge]);
        let of_both_shapes = operation(b, [uniform_edge, vectors[1], uniforms[2]]);
        let of_uniform_edge = operation(b, [uniforms[1], uniform_edge, uniforms[0]]);
        // Its bits go through a mask, so it is computed in scalar registers if it can be.
        let scalar_bits = b.lanes_of(b.shr(of_uniforms, b.mul(b.subgroup(), 12)));
        let as_scalar = b.select(scalar_bits, 1, 0);
        let is_odd = b.test(invocation, 1);
        let rotated = operation(b, [vectors[2], vectors[0], vectors[1]]);
        let under_mask = b.select(is_odd, rotated, vectors[1]);
        let of_constants = operation(b, [vectors[0], b.constant(13), b.constant(0.75f32)]);
        [
            of_vectors,
            of_edges,
            of_both_shapes,
            of_uniform_edge,
            as_scalar,
            under_mask,
            of_constants,
        ]
    }
}

/// Runs `operation` on each pair of edge values, and on the buffers' words as vectors and as uniforms.
fn check_operation(name: &str, operation: impl Fn(&Builder, [Value; 3]) -> Value) {
    for target in targets() {
        let b = Builder::new(target);
        let sources = Sources {
            b: &b,
            input: b.trusted(b.param(0), Memory::Constant),
            edges: b.trusted(b.table(bytemuck::cast_slice(&EDGES)), Memory::Constant),
            invocation: b.add(b.mul(b.subgroup(), target.lanes), b.lane_index()),
        };
        b.for_range(0, EDGE_COUNT, 1, |iteration| {
            let results = sources.apply(&operation, iteration);
            let index = b.add(
                b.mul(iteration, SUBGROUPS * target.lanes),
                sources.invocation,
            );
            let output = b.trusted(b.param(3), Memory::Mutable);
            for (mix, result) in (0..).zip(results) {
                b.store(output, b.add(b.mul(index, 4), mix * BYTES_PER_MIX), result);
            }
        });
        check(&b.finish(), 0..FILLINGS, name);
    }
}

#[test]
fn unary_operations_give_their_defined_bits() {
    for op in UNARY {
        check_operation(&format!("{op:?}"), |b, [x, ..]| b.unary(op, x));
    }
}

#[test]
fn binary_operations_give_their_defined_bits() {
    for op in BINARY {
        check_operation(&format!("{op:?}"), |b, [x, y, _]| b.binary(op, x, y));
    }
}

#[test]
fn fused_operations_give_their_defined_bits() {
    for op in FUSED {
        check_operation(&format!("{op:?}"), |b, [x, y, z]| b.fused(op, x, y, z));
    }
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
    let check_double = |op: Double, arity: usize| {
        check_operation(&format!("{op:?}"), |b, words| {
            chain_of_doubles(b, op, arity, words)
        });
    };
    for op in [Sqrt, Floor, Ceil, Trunc, RoundEven] {
        check_double(op, 1);
    }
    for op in [Add, Sub, Mul, Div, Min, Max] {
        check_double(op, 2);
    }
    check_double(MulAdd, 3);
}

/// Uses a first result as an operand in a branch, after that branch, and in the next iteration of a loop. Gives a
/// hash of all the results.
fn chain_of_doubles(b: &Builder, op: Double, arity: usize, [x, y, z]: [Value; 3]) -> Value {
    let first = b.double(op, &[[z, x], [x, y], [y, z]][..arity]);
    let again = |from: [Value; 2]| b.double(op, &[from, first, [z, x]][..arity]);

    let after_branch = b.choose(b.any(b.test(y, 1)), || again(first), || first);
    let carried = after_branch.map(|word| b.var(word));
    let get_carried = || carried.map(|var| b.get(var));
    b.for_range(0, b.and(b.first(x), 3), 1, |_| {
        let [low, high] = again(get_carried());
        b.set(carried[0], low);
        b.set(carried[1], high);
    });

    let mut hash = x;
    for word in [first, again(first), get_carried()].concat() {
        hash = b.add(b.mul(hash, 3), word);
    }
    hash
}
