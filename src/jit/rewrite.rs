//! What the passes share in copying one function into another.

use crate::jit::builder::Builder;
use crate::jit::ir::{Function, Inst, Op, Operands, Type, Value};

/// The instructions named by `order`, renumbered. An operand that is left out must have a stand-in in
/// `aliases`, which otherwise maps each value to itself.
pub fn reorder(
    mut function: Function,
    order: impl Iterator<Item = Value>,
    aliases: impl Fn(Value) -> Value,
) -> Function {
    let mut old = std::mem::take(&mut function.insts);
    let mut renamed = vec![Value::default(); old.len()];
    function.insts.reserve(old.len());
    for value in order {
        let placeholder = Inst {
            op: Op::Undef,
            ty: Type::Void,
            args: Operands::new(),
        };
        let mut inst = std::mem::replace(&mut old[value], placeholder);
        for arg in &mut inst.args {
            *arg = renamed[aliases(*arg).index()];
        }
        if let Op::Break(label) = &mut inst.op {
            *label = renamed[label.index()];
        }
        renamed[value.index()] = Value(function.insts.len() as u32);
        function.insts.push(inst);
    }
    function
}

pub fn undef(b: &Builder, ty: Type) -> Value {
    b.emit(Op::Undef, ty, &[])
}

/// Copies an instruction that is not control flow, with new operands.
pub fn copy(b: &Builder, inst: &Inst, operand: impl Fn(Value) -> Value) -> Value {
    match *inst.args {
        [] => b.emit(inst.op, inst.ty, &[]),
        [x] => b.emit(inst.op, inst.ty, &[operand(x)]),
        [x, y] => b.emit(inst.op, inst.ty, &[operand(x), operand(y)]),
        [x, y, z] => b.emit(inst.op, inst.ty, &[operand(x), operand(y), operand(z)]),
        _ => b.emit(
            inst.op,
            inst.ty,
            &inst
                .args
                .iter()
                .map(|&arg| operand(arg))
                .collect::<Operands>(),
        ),
    }
}
