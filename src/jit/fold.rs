//! Constant folding and algebraic identities.

use super::builder::Builder;
use super::ir::{Op, Value};

pub fn simplify(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    None
}
