//! Rules for what makes or takes a Bool. Throughout, `c` is a constant.

use super::matching::{is_at_most, op_of, operands_of};
use crate::jit::builder::state::Builder;
use crate::jit::ir::Compare::{Eq, FEq, FLe, FLt, FNe, Ne, SLe, SLt, ULe, ULt};
use crate::jit::ir::{Compare, Logic, Op, Value, eval};

pub fn compare(b: &Builder, op: Compare, x: Value, y: Value) -> Option<Value> {
    // A float may be a NaN, which does not equal itself.
    let of_integers = matches!(op, Eq | Ne | SLt | SLe | ULt | ULe);
    if of_integers && x == y {
        return Some(b.constant(eval::compare(op, 0, 0)));
    }
    if let Some(c) = b.as_word(y) {
        return compare_with_constant(b, op, x, c);
    }
    let c = b.as_word(x)?;
    match op {
        Eq | Ne => Some(b.compare(op, y, x)),
        ULt | ULe if c > b.bits(y).max => Some(b.constant(false)),
        _ => None,
    }
}

fn compare_with_constant(b: &Builder, op: Compare, x: Value, c: u32) -> Option<Value> {
    match op {
        ULt if c == 0 => Some(b.constant(false)),
        ULt if is_at_most(b, x, c - 1) => Some(b.constant(true)),
        ULe if is_at_most(b, x, c) => Some(b.constant(true)),
        _ => {
            // A choice between two constants is a choice between two answers.
            let [condition, yes, no] = operands_of(b, x, Op::Select)?;
            let if_true = eval::compare(op, b.as_word(yes)?, c);
            let if_false = eval::compare(op, b.as_word(no)?, c);
            Some(b.select(condition, if_true, if_false))
        }
    }
}

pub fn logic(b: &Builder, op: Logic, x: Value, y: Value) -> Option<Value> {
    if let Some(c) = b.as_bool(x) {
        return Some(function_of(b, y, |y| eval::logic(op, c, y)));
    }
    if let Some(c) = b.as_bool(y) {
        return Some(function_of(b, x, |x| eval::logic(op, x, c)));
    }
    if x == y {
        return Some(function_of(b, x, |x| eval::logic(op, x, x)));
    }
    match op {
        Logic::And => {
            if let Some([not_y]) = operands_of(b, y, Op::Not) {
                return Some(b.but_not(x, not_y));
            }
            let [not_x] = operands_of(b, x, Op::Not)?;
            Some(b.but_not(y, not_x))
        }
        Logic::AndNot => {
            let [not_y] = operands_of(b, y, Op::Not)?;
            Some(b.both(x, not_y))
        }
        Logic::Or | Logic::Xor => None,
    }
}

/// Any function of one Bool is that Bool, its negation or a constant.
fn function_of(b: &Builder, x: Value, function: impl Fn(bool) -> bool) -> Value {
    let if_true = function(true);
    if if_true == function(false) {
        b.constant(if_true)
    } else if if_true {
        x
    } else {
        b.not(x)
    }
}

pub fn not(b: &Builder, value: Value) -> Option<Value> {
    if let Some([original]) = operands_of(b, value, Op::Not) {
        return Some(original);
    }
    let Op::Compare(op) = op_of(b, value) else {
        return None;
    };
    let [x, y] = operands_of(b, value, Op::Compare(op))?;
    match op {
        Eq => Some(b.ne(x, y)),
        Ne => Some(b.eq(x, y)),
        FEq => Some(b.fne(x, y)),
        FNe => Some(b.feq(x, y)),
        SLt => Some(b.sge(x, y)),
        SLe => Some(b.sgt(x, y)),
        ULt => Some(b.uge(x, y)),
        ULe => Some(b.ugt(x, y)),
        // For a NaN, these and their opposites are both false.
        FLt | FLe => None,
    }
}

pub fn select(b: &Builder, condition: Value, yes: Value, no: Value) -> Option<Value> {
    let known = b.as_bool(condition);
    if yes == no || known == Some(true) || op_of(b, no) == Op::Undef {
        return Some(yes);
    }
    if known == Some(false) || op_of(b, yes) == Op::Undef {
        return Some(no);
    }
    if let Some([opposite]) = operands_of(b, condition, Op::Not) {
        return Some(b.select(opposite, no, yes));
    }
    select_as_logic(b, condition, yes, no).or_else(|| merge_selects(b, condition, yes, no))
}

/// A choice in which one side is a constant Bool.
fn select_as_logic(b: &Builder, condition: Value, yes: Value, no: Value) -> Option<Value> {
    match b.as_bool(yes) {
        Some(true) => Some(b.either(condition, no)),
        Some(false) => Some(b.but_not(no, condition)),
        None if b.as_bool(no) == Some(false) => Some(b.both(condition, yes)),
        None => None,
    }
}

/// An inner select on the same condition always goes the way of the outer one.
fn merge_selects(b: &Builder, condition: Value, yes: Value, no: Value) -> Option<Value> {
    if let Some([inner, inner_yes, _]) = operands_of(b, yes, Op::Select)
        && inner == condition
    {
        return Some(b.select(condition, inner_yes, no));
    }
    if let Some([inner, _, inner_no]) = operands_of(b, no, Op::Select)
        && inner == condition
    {
        return Some(b.select(condition, yes, inner_no));
    }
    None
}

/// The ballot of a Bool that was made from bits is those bits.
pub fn ballot(b: &Builder, x: Value) -> Option<Value> {
    let [bits] = operands_of(b, x, Op::FromBits)?;
    let all_lanes = (1u32 << b.lanes()) - 1;
    Some(b.and(bits, all_lanes))
}

pub fn any(b: &Builder, x: Value) -> Option<Value> {
    let bits = ballot(b, x)?;
    Some(b.ne(bits, 0))
}
