//! What the files under `tests/ir/fold/` run: the builder alone, with no pass around it.

use rustc_hash::FxHashMap;

use crate::ids::Table;
use crate::jit::ir::{Function, Op, Type, Value};
use crate::jit::{Builder, Label};

/// Copies the function through a builder, which folds and numbers its values.
pub fn rebuild(function: &Function) -> Function {
    copy_into_builder(function).finish()
}

/// The text of the rebuilt function, with what is known about each word.
pub fn known_bits(function: &Function) -> String {
    let b = copy_into_builder(function);
    let rebuilt = b.function();
    rebuilt.annotated(|value| {
        if rebuilt.inst(value).ty != Type::Word {
            return None;
        }
        let bits = b.bits(value);
        Some(format!(
            "at most {:#x}, {} low zeros",
            bits.max, bits.trailing_zeros
        ))
    })
}

fn copy_into_builder(function: &Function) -> Builder {
    let b = Builder::like(function);
    for &ty in &function.vars {
        b.unset_var(ty);
    }
    let mut copies: Table<Value, Value> = function.insts.keys().collect();
    let mut labels: FxHashMap<Value, Label> = FxHashMap::default();
    for (value, inst) in function.iter() {
        let args: Vec<Value> = inst.args.iter().map(|&arg| copies[arg]).collect();
        match inst.op {
            Op::Block => {
                labels.insert(value, b.begin_block());
            }
            Op::Loop => {
                labels.insert(value, b.begin_loop());
            }
            Op::If { cold } => b.begin_if_hinted(args[0], cold),
            Op::Else => b.begin_else(),
            Op::End => b.end(),
            Op::Break(label) => b.leave(labels[&label]),
            op => copies[value] = b.emit(op, inst.ty, &args),
        }
    }
    b
}
