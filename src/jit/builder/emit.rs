//! The way in for every instruction but control flow: it is dropped, folded, reused or appended.

use super::fold;
use super::state::Builder;
use crate::jit::ir::{Memory, Op, Type, Value};

impl Builder {
    /// Adds any instruction that is not control flow, and gives a value that equals it.
    pub fn emit(&self, op: Op, ty: Type, args: &[Value]) -> Value {
        if !op.is_literal() {
            if !self.is_reachable() {
                return self.emit(Op::Undef, ty, &[]);
            }
            if let Some(simpler) = fold::simplify(self, op, args) {
                return simpler;
            }
        }
        let state = &mut *self.state_mut();
        if is_reusable(op)
            && let Some(earlier) =
                state
                    .numbering
                    .find_or_record(&state.function.insts, op, ty, args)
        {
            return earlier;
        }
        state.push(op, ty, args)
    }
}

/// Whether an equal instruction in an enclosing scope gives the same result.
///
/// A load gives nothing in inactive lanes. It can still be reused, since the active lanes of an inner construct are
/// a subset of the outer one's.
#[inline]
fn is_reusable(op: Op) -> bool {
    op.is_literal() || op.is_pure() || op.reads().is_some_and(|memory| memory != Memory::Mutable)
}
