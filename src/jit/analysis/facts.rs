//! What instruction selection needs to know about each value of a function in machine form.

use super::shape::uniform_values;
use crate::jit::builder::bits::Bits;
use crate::jit::ir::{Binary, Compare, Function, Inst, Op, Type, Unary, Value};

#[derive(Clone, Copy, Default)]
pub struct Fact {
    pub uniform: bool,
    /// Whether an address, a branch or a mask's bits depend on it, so that it is wanted in a scalar register.
    pub scalar: bool,
    pub uses: u32,
    /// Its last user; for an `If` its `Else`, and for that its `End`.
    pub partner: Value,
    /// Instructions have the same stretch if no control flow and no effect lies between them.
    pub stretch: u32,
}

pub struct Facts {
    values: Vec<Fact>,
    bits: Vec<Bits>,
    /// The `Get` of each variable.
    phis: Vec<Option<Value>>,
}

/// Whether the scalar unit can compute it, given uniform operands.
pub fn has_scalar_form(op: Op) -> bool {
    use Binary::{Add, And, Mul, Or, SMax, SMin, Sar, Shl, Shr, Sub, UMax, UMin, UMulHigh, Xor};
    match op {
        Op::Unary(op) => matches!(op, Unary::Clz | Unary::Ctz | Unary::Popcount),
        Op::Binary(
            Add | Sub | Mul | UMulHigh | And | Or | Xor | Shl | Shr | Sar | SMin | SMax | UMin
            | UMax,
        ) => true,
        Op::Compare(op) => !matches!(
            op,
            Compare::FEq | Compare::FNe | Compare::FLt | Compare::FLe
        ),
        _ => matches!(op, Op::Logic(_) | Op::Not | Op::Select),
    }
}

fn scalar_operands(inst: &Inst) -> &[Value] {
    match inst.op {
        Op::If { .. } | Op::PtrAdd | Op::PtrFromWords | Op::FromBits | Op::Write { .. } => {
            &inst.args
        }
        Op::Select if inst.ty == Type::Ptr => &inst.args,
        Op::Extract => &inst.args[1..],
        _ => &[],
    }
}

impl Facts {
    pub fn of(function: &Function) -> Self {
        let fresh = |uniform| Fact {
            uniform,
            ..Fact::default()
        };
        let mut values: Vec<Fact> = uniform_values(function).into_iter().map(fresh).collect();
        let mut phis = vec![None; function.vars.len()];
        // The `Set`s of each variable form a chain, through their partners.
        let mut last_set = vec![None; function.vars.len()];
        let (mut wanted, mut open, mut stretch) = (Vec::new(), Vec::new(), 0);
        let mut bits: Vec<Bits> = Vec::with_capacity(values.len());
        for (value, inst) in function.iter() {
            bits.push(Bits::of(function, inst, |arg| bits[arg.index()]));
            for arg in &inst.args {
                values[arg.index()].uses += 1;
                values[arg.index()].partner = value;
            }
            wanted.extend_from_slice(scalar_operands(inst));
            values[value.index()].stretch = stretch;
            match inst.op {
                Op::Get(var) => phis[var.index()] = Some(value),
                Op::Set(var) => {
                    values[value.index()].partner =
                        last_set[var.index()].replace(value).unwrap_or(value)
                }
                Op::Else | Op::End => open
                    .pop()
                    .into_iter()
                    .for_each(|at: Value| values[at.index()].partner = value),
                _ => {}
            }
            open.extend((inst.op.opens() || inst.op == Op::Else).then_some(value));
            stretch += u32::from(
                inst.op.has_effect() || inst.op.opens() || matches!(inst.op, Op::Else | Op::End),
            );
        }
        while let Some(value) = wanted.pop() {
            if std::mem::replace(&mut values[value.index()].scalar, true) {
                continue;
            }
            let inst = function.inst(value);
            if let Op::Get(var) = inst.op {
                let earlier = |set: &Value| {
                    Some(values[set.index()].partner).filter(|earlier| earlier != set)
                };
                wanted.extend(
                    std::iter::successors(last_set[var.index()], earlier)
                        .map(|set| function.inst(set).args[0]),
                );
            } else if has_scalar_form(inst.op) {
                wanted.extend_from_slice(&inst.args);
            }
        }
        Self { values, bits, phis }
    }

    pub fn get(&self, value: Value) -> &Fact {
        &self.values[value.index()]
    }

    pub fn bits(&self, value: Value) -> Bits {
        self.bits[value.index()]
    }

    pub fn phi(&self, var: usize) -> Option<Value> {
        self.phis[var]
    }
}
