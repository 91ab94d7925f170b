//! What instruction selection needs to know about each value of a function in machine form.
//!
//! 1. A forward walk counts uses, pairs each opener with what closes it, numbers the stretches of straight-line
//!    code, and finds each word's known bits.
//! 2. A worklist spreads the demand for a scalar register backwards: from addresses and branch conditions, through
//!    phis and through the operations that the scalar unit has.
//!
//! ```text
//! %n = Read(Word, Constant, 0) Param(0)   ; uses 2, uniform, scalar
//! %offset = Shl %n, 2                     ; uses 1, uniform, scalar
//! %p = PtrAdd Param(1), %offset           ; uses 1, uniform
//! %x = ReadVector(Constant, 0) %p, true   ; uses 1
//! %scale = IntToFloat %n                  ; uses 1, uniform
//! %y = FMul %x, %scale
//! ```

use super::shape::{Shapes, uniform_operands};
use crate::ids::{Table, table};
use crate::jit::builder::bits::KnownBits;
use crate::jit::ir::{Binary, Compare, Function, Inst, Op, Operands, Type, Unary, Value, Var};

#[derive(Clone, Copy, Default)]
pub struct Fact {
    pub uniform: bool,
    /// Whether an address, a branch or a mask's bits depend on it, so that it is wanted in a scalar register.
    pub scalar: bool,
    pub uses: u32,
    /// For a value, its last user. For an opener or an `Else`, the `Else` or `End` that closes the arm after it.
    pub partner: Value,
    /// Instructions have the same stretch if no control flow and no effect lies between them.
    pub stretch: u32,
}

pub struct Facts {
    values: Table<Value, Fact>,
    bits: Table<Value, KnownBits>,
    /// The `Get` of each variable.
    phis: Table<Var, Option<Value>>,
}

impl Facts {
    pub fn of(function: &Function) -> Self {
        let mut facts = Self {
            values: Table::with_capacity(function.insts.len()),
            bits: Table::with_capacity(function.insts.len()),
            phis: table![None; function.vars.len()],
        };
        facts.scan(function);
        facts.mark_scalars(function);
        facts
    }

    pub fn get(&self, value: Value) -> &Fact {
        &self.values[value]
    }

    pub fn bits(&self, value: Value) -> KnownBits {
        self.bits[value]
    }

    /// The variable's `Get`, if anything reads it.
    pub fn phi(&self, var: Var) -> Option<Value> {
        self.phis[var]
    }

    /// Finds everything but [`Fact::scalar`].
    fn scan(&mut self, function: &Function) {
        let shapes = Shapes::uniformity(function);
        // The opener or `Else` before each arm that is open.
        let mut arm_heads: Vec<Value> = Vec::new();
        let mut stretch = 0;
        for (value, inst) in function.iter() {
            self.values.push(Fact {
                uniform: shapes.is_uniform(value),
                stretch,
                ..Fact::default()
            });
            let bits = KnownBits::of(function, inst, |arg| self.bits[arg]);
            self.bits.push(bits);
            for &arg in &inst.args {
                self.values[arg].uses += 1;
                self.values[arg].partner = value;
            }
            if let Op::Get(var) = inst.op {
                self.phis[var] = Some(value);
            }

            let ends_arm = matches!(inst.op, Op::Else | Op::End);
            let starts_arm = inst.op.opens() || inst.op == Op::Else;
            if ends_arm && let Some(head) = arm_heads.pop() {
                self.values[head].partner = value;
            }
            if starts_arm {
                arm_heads.push(value);
            }
            if starts_arm || ends_arm || inst.op.has_effect() {
                stretch += 1;
            }
        }
    }

    fn mark_scalars(&mut self, function: &Function) {
        let mut worklist = Vec::new();
        let mut phi_inputs: Table<Var, Operands> = table![Operands::new(); function.vars.len()];
        for inst in &function.insts {
            worklist.extend_from_slice(scalar_operands(inst));
            if let Op::Set(var) = inst.op {
                phi_inputs[var].push(inst.args[0]);
            }
        }
        while let Some(value) = worklist.pop() {
            if self.values[value].scalar {
                continue;
            }
            self.values[value].scalar = true;
            let inst = function.inst(value);
            if let Op::Get(var) = inst.op {
                worklist.extend_from_slice(&phi_inputs[var]);
            } else if has_scalar_form(inst.op) {
                worklist.extend_from_slice(&inst.args);
            }
        }
    }
}

/// The operands that the instruction takes in scalar registers.
fn scalar_operands(inst: &Inst) -> &[Value] {
    if inst.op == Op::Select && inst.ty == Type::Ptr {
        &inst.args
    } else {
        uniform_operands(inst)
    }
}

/// Whether the scalar unit can compute it, given uniform operands.
pub fn has_scalar_form(op: Op) -> bool {
    use Binary::{Add, And, Mul, Or, SMax, SMin, Sar, Shl, Shr, Sub, UMax, UMin, UMulHigh, Xor};
    use Compare::{Eq, Ne, SLe, SLt, ULe, ULt};
    matches!(
        op,
        Op::Unary(Unary::Clz | Unary::Ctz | Unary::Popcount)
            | Op::Binary(Add | Sub | Mul | UMulHigh | SMin | SMax | UMin | UMax)
            | Op::Binary(And | Or | Xor | Shl | Shr | Sar)
            | Op::Compare(Eq | Ne | SLt | SLe | ULt | ULe)
            | Op::Logic(_)
            | Op::Not
            | Op::Select
    )
}
