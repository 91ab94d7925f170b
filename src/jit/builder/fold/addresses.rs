//! Rules for pointers and reads. They move constants out of an offset, and into the displacement of the access.
//!
//! ```text
//! %offset = Add %i, 8                         %p = PtrAdd %base, %i
//! %p = PtrAdd %base, %offset           ->     Read(Word, Constant, 12) %p
//! Read(Word, Constant, 4) %p
//! ```

use super::matching::{op_of, operands_of, with_constant};
use crate::jit::builder::state::Builder;
use crate::jit::ir::{Binary, Op, Operands, Type, Value, Width};

/// Constants up to this move out of an offset. An offset wraps at 32 bits and an address does not, but that changes
/// only an address within this distance of two gibibytes below its pointer.
const MAX_MOVED_TERM: u32 = 1 << 20;
/// The magnitude of a displacement stays below this.
const DISPLACEMENT_LIMIT: u32 = 1 << 30;

/// `x + y`, with their constant terms added last, where an address can absorb them.
pub fn add_constants_last(b: &Builder, x: Value, y: Value) -> Value {
    let split = |sum: Value| with_constant(b, sum, Binary::Add).unwrap_or((sum, 0));
    let (x_rest, x_term) = split(x);
    let (y_rest, y_term) = split(y);
    b.add(b.add(x_rest, y_rest), x_term.wrapping_add(y_term))
}

pub fn ptr_add(b: &Builder, pointer: Value, offset: Value) -> Option<Value> {
    if b.as_word(offset) == Some(0) {
        return Some(pointer);
    }
    let (rest, term) = with_constant(b, offset, Binary::Add)?;
    if term > MAX_MOVED_TERM {
        return None;
    }
    Some(b.ptr_add(b.ptr_add(pointer, rest), term))
}

/// `op` is a read whose first operand is its pointer.
pub fn read(b: &Builder, op: Op, args: &[Value]) -> Option<Value> {
    match op_of(b, *args.first()?) {
        Op::PtrAdd => absorb_constant_offset(b, op, args),
        Op::Data(start) => read_constant_table(b, op, start),
        _ => None,
    }
}

fn absorb_constant_offset(b: &Builder, mut op: Op, args: &[Value]) -> Option<Value> {
    let [base, offset] = operands_of(b, args[0], Op::PtrAdd)?;
    let (disp, ty) = match &mut op {
        Op::Read { disp, .. } | Op::ReadVector { disp, .. } => (disp, Type::Word),
        Op::ReadPtr { disp, .. } => (disp, Type::Ptr),
        _ => return None,
    };
    *disp = disp.checked_add(b.as_word(offset)? as i32)?;
    if disp.unsigned_abs() >= DISPLACEMENT_LIMIT {
        return None;
    }
    let mut args = Operands::from_slice(args);
    args[0] = base;
    Some(b.emit(op, ty, &args))
}

fn read_constant_table(b: &Builder, op: Op, table_start: u32) -> Option<Value> {
    let Op::Read {
        width: Width::Word,
        disp,
        ..
    } = op
    else {
        return None;
    };
    let offset = table_start.checked_add_signed(disp)? as usize;
    let bytes = *b.function().data.get(offset..)?.first_chunk()?;
    Some(b.constant(u32::from_le_bytes(bytes)))
}
