//! Program order. A [`Value`] is also the position of its instruction, so of two values the lesser comes first.

use std::ops::Range;

use crate::jit::ir::{Function, Inst, Value};

/// The position of a function's first instruction.
pub const FIRST: Value = Value(0);

pub fn after(position: Value) -> Value {
    Value(position.0 + 1)
}

pub fn before(position: Value) -> Value {
    Value(position.0 - 1)
}

/// Each position in the range.
pub fn positions(
    range: Range<Value>,
) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
    (range.start.0..range.end.0).map(Value)
}

/// The instructions in the range but for the literals, which may stand anywhere and so separate nothing.
pub fn non_literals(
    function: &Function,
    range: Range<Value>,
) -> impl DoubleEndedIterator<Item = (Value, &Inst)> {
    positions(range)
        .map(|value| (value, function.inst(value)))
        .filter(|(_, inst)| !inst.op.is_literal())
}
