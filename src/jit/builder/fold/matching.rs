//! Asks how an operand was computed. Each answer is a copy, so that the caller may go on to build.

use crate::jit::builder::state::Builder;
use crate::jit::ir::{Binary, Op, Value};

#[inline]
pub fn op_of(b: &Builder, value: Value) -> Op {
    b.function().op(value)
}

/// The operands of `value`, if `op` computes it.
#[inline]
pub fn operands_of<const N: usize>(b: &Builder, value: Value, op: Op) -> Option<[Value; N]> {
    let function = b.function();
    let inst = function.inst(value);
    if inst.op != op {
        return None;
    }
    inst.args.first_chunk().copied()
}

/// `x` and `c`, if `value` is `x op c` for a constant `c`.
pub fn with_constant(b: &Builder, value: Value, op: Binary) -> Option<(Value, u32)> {
    let [x, y] = operands_of(b, value, Op::Binary(op))?;
    Some((x, b.as_word(y)?))
}

/// Whether `value`, read as unsigned, is known not to exceed `limit`.
pub fn is_at_most(b: &Builder, value: Value, limit: u32) -> bool {
    b.bits(value).max <= limit
}
