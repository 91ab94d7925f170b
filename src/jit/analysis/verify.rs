//! Checks that a function is in machine form:
//!
//! 1. No operation is of source form only.
//! 2. Each operand is a literal, or was defined earlier in an arm or body that is still open.
//! 3. Operands have the types that their operation takes.
//! 4. Conditions of branches, pointers, and the operands marked uniform in [`Op`] are uniform.
//! 5. Constructs nest, each `If` has one `Else`, and a `Break` names an open `Block` or `Loop` and ends its arm.
//! 6. Each variable has one `Get`, straight after an `End` or a `Loop`, and its `Set`s come straight before edges.
//! 7. A `Part` follows its load.

use super::shape::uniform_values;
use crate::jit::ir::{Binary, Function, Inst, Op, Type, Value};

/// The types of the leading operands; any further ones repeat the last. `None` stands for the result's type.
fn operand_types(op: Op) -> &'static [Option<Type>] {
    const B: Option<Type> = Some(Type::Bool);
    const W: Option<Type> = Some(Type::Word);
    const P: Option<Type> = Some(Type::Ptr);
    match op {
        Op::Logic(_) | Op::Not | Op::Any | Op::Ballot | Op::If { .. } => &[B],
        Op::Select => &[B, None],
        Op::PtrAdd | Op::Write { .. } => &[P, W],
        Op::Read { .. } | Op::ReadPtr { .. } | Op::ReadQuads { .. } | Op::Call | Op::Poll => &[P],
        Op::Prefetch { .. } => &[P],
        Op::ReadVector { .. } | Op::WriteVector { .. } => &[P, B, W],
        Op::WriteQuads { .. } | Op::Compress => &[B, W, P],
        Op::Gather { .. } | Op::Scatter { .. } | Op::AtomicLanes(..) => &[P, W, B, W],
        _ => &[W],
    }
}

fn must_be_uniform(inst: &Inst) -> &[Value] {
    match inst.op {
        Op::If { .. } | Op::PtrAdd | Op::PtrFromWords | Op::FromBits | Op::Write { .. } => {
            &inst.args
        }
        Op::Extract => &inst.args[1..],
        _ => &[],
    }
}

fn is_source_only(op: Op) -> bool {
    matches!(
        op,
        Op::Active | Op::Load(_) | Op::Store(_) | Op::Atomic(..) | Op::Binary(Binary::UDiv)
    ) || matches!(
        op,
        Op::ClearArray(_) | Op::GetElement(_) | Op::SetElement(_)
    )
}

pub fn machine_form(function: &Function) -> Result<(), String> {
    let uniform = uniform_values(function);
    let mut visible = vec![false; function.insts.len()];
    let mut read = vec![false; function.vars.len()];
    // Each open construct, the start of its current arm, and whether an `Else` is due.
    let mut open: Vec<(Value, usize, bool)> = Vec::new();
    let mut previous = Op::Undef;
    for (value, inst) in function.iter().filter(|(_, inst)| !inst.op.is_literal()) {
        let check = |holds: bool, rule: &str| {
            holds
                .then_some(())
                .ok_or_else(|| format!("%{}: {rule}", value.index()))
        };
        check(!is_source_only(inst.op), "source form only")?;
        let types = operand_types(inst.op);
        for (n, &arg) in inst.args.iter().enumerate() {
            check(
                visible[arg.index()] || function.op(arg).is_literal(),
                "an operand is out of scope",
            )?;
            let expected = match inst.op {
                Op::Set(var) => function.vars[var],
                _ => types[n.min(types.len() - 1)].unwrap_or(inst.ty),
            };
            check(
                function.inst(arg).ty == expected,
                "an operand has the wrong type",
            )?;
        }
        check(
            must_be_uniform(inst).iter().all(|arg| uniform[arg.index()]),
            "an operand is not uniform",
        )?;
        check(
            inst.ty != Type::Ptr || uniform[value.index()],
            "a pointer is not uniform",
        )?;
        let closes = matches!(inst.op, Op::Else | Op::End);
        check(
            closes || !matches!(previous, Op::Break(_)),
            "code follows a break",
        )?;
        let edge = closes || matches!(inst.op, Op::Set(_) | Op::Break(_) | Op::Loop);
        check(
            edge || !matches!(previous, Op::Set(_)),
            "a set is not on an edge",
        )?;
        match inst.op {
            op if op.opens() => open.push((value, value.index(), matches!(op, Op::If { .. }))),
            Op::Else | Op::End => {
                let (opener, start, else_due) = open.pop().ok_or("nothing is open")?;
                check(
                    else_due == (inst.op == Op::Else),
                    "an `If` needs one `Else`",
                )?;
                visible[start..value.index()].fill(false);
                open.extend(else_due.then_some((opener, value.index(), false)));
            }
            Op::Break(label) => {
                let leavable = matches!(function.op(label), Op::Block | Op::Loop);
                check(
                    leavable && open.iter().any(|&(opener, ..)| opener == label),
                    "the label is not open",
                )?;
            }
            Op::Get(var) => {
                let first = !std::mem::replace(&mut read[var.index()], true);
                check(
                    first && matches!(previous, Op::End | Op::Loop | Op::Get(_)),
                    "a get is not a phi",
                )?;
            }
            Op::Part(_) => check(
                matches!(previous, Op::Gather { .. } | Op::Part(_)),
                "a part has left its load",
            )?,
            _ => {}
        }
        visible[value.index()] = true;
        previous = inst.op;
    }
    open.is_empty()
        .then_some(())
        .ok_or_else(|| "a construct is left open".into())
}
