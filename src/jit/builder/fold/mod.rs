//! Constant folding and algebraic identities. Every rule gives the bits that the operation would have.
//!
//! It takes an instruction that is about to be appended, and gives a simpler value for it, or nothing. A rule builds
//! its result with the builder's own methods, so that result is folded in turn. The rules keep to a canonical form,
//! which ends that recursion and lets value numbering find more:
//!
//! - A constant is the second operand of a commutative operation.
//! - `x - c` is `x + -c`, and a product or quotient by a power of two is a shift.
//! - A constant term is added last, where an address can absorb it.
//! - A `Not` is absorbed by the comparison below it, or by the `And` or `Select` above it.
//!
//! `tests/ir/fold/` shows the rules at work.
//!
//! | File | Its job |
//! | --- | --- |
//! | `matching.rs` | Asks how an operand was computed. |
//! | `constants.rs` | Evaluates an instruction whose operands are all constant. |
//! | `words.rs` | Rules for arithmetic. |
//! | `bools.rs` | Rules for comparisons, logic, selects and ballots. |
//! | `addresses.rs` | Rules for pointers and reads. |

mod addresses;
mod bools;
mod constants;
mod matching;
mod words;

pub use addresses::add_constants_last;

use super::state::Builder;
use crate::jit::ir::{Op, Value};

/// A simpler value that equals the instruction, if there is one.
pub(super) fn simplify(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    if op.is_pure()
        && args.iter().all(|&arg| constants::may_be_constant(b, arg))
        && let Some(constant) = constants::evaluate(b, op, args)
    {
        return Some(constant);
    }
    match (op, args) {
        (Op::Unary(op), &[x]) => words::unary(b, op, x),
        (Op::Binary(op), &[x, y]) => words::binary(b, op, x, y),
        (Op::Fma(op), &[x, y, z]) => words::fma(b, op, x, y, z),
        (Op::Compare(op), &[x, y]) => bools::compare(b, op, x, y),
        (Op::Logic(op), &[x, y]) => bools::logic(b, op, x, y),
        (Op::Not, &[x]) => bools::not(b, x),
        (Op::Select, &[condition, yes, no]) => bools::select(b, condition, yes, no),
        (Op::Any, &[x]) => bools::any(b, x),
        (Op::Ballot, &[x]) => bools::ballot(b, x),
        // Every lane of a constant word is the same.
        (Op::Extract | Op::Shuffle, &[x, _]) if b.as_word(x).is_some() => Some(x),
        (Op::QuadShuffle([0, 1, 2, 3]), &[x, y]) if x == y => Some(x),
        (Op::PtrAdd, &[pointer, offset]) => addresses::ptr_add(b, pointer, offset),
        (Op::Read { .. } | Op::ReadPtr { .. } | Op::ReadVector { .. }, _) => {
            addresses::read(b, op, args)
        }
        _ => None,
    }
}
