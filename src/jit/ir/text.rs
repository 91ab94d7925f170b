//! The text form of the IR, for dumps and for the messages of failed tests.

use std::fmt;

use super::{Function, Op, Type, Value};

impl Function {
    fn write_operand(&self, out: &mut fmt::Formatter<'_>, value: Value) -> fmt::Result {
        match self.op(value) {
            Op::Word(bits) if (bits as i32).unsigned_abs() < 1 << 20 => {
                write!(out, "{}", bits as i32)
            }
            Op::Word(bits) => write!(out, "{bits:#x}({:e})", f32::from_bits(bits)),
            Op::Bool(truth) => write!(out, "{truth}"),
            Op::Lanes(index) => write!(
                out,
                "{:x?}",
                &self.patterns[index as usize][..self.target.lanes as usize]
            ),
            op if op.is_literal() => write!(out, "{op:?}"),
            _ => write!(out, "%{}", value.index()),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut depth = 0usize;
        for (value, inst) in self.iter().filter(|(_, inst)| !inst.op.is_literal()) {
            depth = depth.saturating_sub(matches!(inst.op, Op::Else | Op::End).into());
            write!(out, "{:1$}", "", depth * 2)?;
            match inst.ty {
                Type::Void if !matches!(inst.op, Op::Block | Op::Loop) => {}
                Type::Void => write!(out, "%{}: ", value.index())?,
                ty => write!(out, "%{}: {ty:?} = ", value.index())?,
            }
            match inst.op {
                Op::Unary(op) => write!(out, "{op:?}"),
                Op::Binary(op) => write!(out, "{op:?}"),
                Op::Compare(op) => write!(out, "{op:?}"),
                Op::Logic(op) => write!(out, "{op:?}"),
                Op::Fma(op) => write!(out, "{op:?}"),
                Op::Get(var) => write!(out, "Get v{}", var.index()),
                Op::Set(var) => write!(out, "Set v{}", var.index()),
                Op::Break(label) => write!(out, "Break %{}", label.index()),
                op => write!(out, "{op:?}"),
            }?;
            for (n, &arg) in inst.args.iter().enumerate() {
                out.write_str(if n == 0 { " " } else { ", " })?;
                self.write_operand(out, arg)?;
            }
            writeln!(out)?;
            depth += usize::from(inst.op.opens() || inst.op == Op::Else);
        }
        Ok(())
    }
}
