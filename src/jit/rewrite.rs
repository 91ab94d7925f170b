//! The two ways in which a pass makes its result from its input.
//!
//! A pass that only drops or moves instructions calls [`reorder`]. Any other feeds a new [`Builder`], which folds as
//! it goes, and calls [`copy`] for the instructions that it leaves alone.

use crate::ids::{Table, table};
use crate::jit::builder::Builder;
use crate::jit::ir::{Function, Inst, Op, Operands, Type, Value};

/// The function with just the instructions that `order` names, in that order, and renumbered.
///
/// Each operand becomes its `replacement`, which must come earlier in `order`. A value that stays is its own
/// replacement.
pub fn reorder(
    mut function: Function,
    order: impl Iterator<Item = Value>,
    replacement: impl Fn(Value) -> Value,
) -> Function {
    let mut old = std::mem::take(&mut function.insts);
    let mut renamed: Table<Value, Value> = table![Value::default(); old.len()];
    function.insts.reserve(old.len());
    for value in order {
        let placeholder = Inst {
            op: Op::Undef,
            ty: Type::Void,
            args: Operands::new(),
        };
        let mut inst = std::mem::replace(&mut old[value], placeholder);
        for arg in &mut inst.args {
            *arg = renamed[replacement(*arg)];
        }
        if let Op::Break(label) = &mut inst.op {
            *label = renamed[*label];
        }
        renamed[value] = function.insts.push_and_get_key(inst);
    }
    function
}

/// Copies an instruction that is not control flow. `operand` gives the new value for each old operand.
pub fn copy(b: &Builder, inst: &Inst, operand: impl Fn(Value) -> Value) -> Value {
    // The usual lengths need no list, which saves compile time.
    match *inst.args {
        [] => b.emit(inst.op, inst.ty, &[]),
        [x] => b.emit(inst.op, inst.ty, &[operand(x)]),
        [x, y] => b.emit(inst.op, inst.ty, &[operand(x), operand(y)]),
        [x, y, z] => b.emit(inst.op, inst.ty, &[operand(x), operand(y), operand(z)]),
        _ => {
            let args: Operands = inst.args.iter().map(|&arg| operand(arg)).collect();
            b.emit(inst.op, inst.ty, &args)
        }
    }
}

pub fn undef(b: &Builder, ty: Type) -> Value {
    b.emit(Op::Undef, ty, &[])
}
