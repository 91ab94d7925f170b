//! Checks that a function is in machine form, whose invariants are these:
//!
//! 1. No operation is of source form only.
//! 2. Each operand is a literal, or was defined earlier in an arm that is still open.
//! 3. Operands have the types that their operation takes.
//! 4. Conditions of branches, pointers, and the operands marked uniform in [`Op`] are uniform.
//! 5. A `Break` is the last instruction of its arm, and names an open `Block` or `Loop`.
//! 6. Each variable is a phi: its `Set`s come straight before edges, and it has one `Get`, straight after an `End` or
//!    a `Loop`.
//! 7. Constructs nest, and each `If` has one `Else`.
//! 8. A `Part` follows its load.
//!
//! Literals may stand anywhere, so "straight before" and "straight after" ignore them. One forward walk checks
//! everything, and stops at the first error:
//!
//! ```text
//! If %c
//!   %square = Mul %n, %n
//! Else
//!   Write(Word, 0) Param(2), %square   ; an operand is out of scope
//! End
//! ```

use super::order::{FIRST, non_literals};
use super::shape::{Shapes, uniform_operands};
use crate::ids::{Table, table};
use crate::jit::ir::{Binary, Function, Inst, Op, Type, Value, Var};

/// The error names the first instruction that breaks a rule.
pub fn machine_form(function: &Function) -> Result<(), String> {
    let mut verifier = Verifier {
        function,
        shapes: Shapes::uniformity(function),
        in_scope: table![false; function.insts.len()],
        has_get: table![false; function.vars.len()],
        open_arms: Vec::new(),
        previous: Op::Undef,
    };
    for (value, inst) in non_literals(function, FIRST..function.insts.next_key()) {
        verifier.check(value, inst)?;
    }
    if !verifier.open_arms.is_empty() {
        return Err("a construct is left open".into());
    }
    Ok(())
}

struct OpenArm {
    opener: Value,
    /// The opener or `Else` that the arm follows.
    head: Value,
}

struct Verifier<'a> {
    function: &'a Function,
    shapes: Shapes,
    in_scope: Table<Value, bool>,
    has_get: Table<Var, bool>,
    /// Outermost first.
    open_arms: Vec<OpenArm>,
    /// The last operation that was not a literal.
    previous: Op,
}

fn require(holds: bool, at: Value, complaint: &str) -> Result<(), String> {
    if holds {
        Ok(())
    } else {
        Err(format!("%{}: {complaint}", at.0))
    }
}

impl Verifier<'_> {
    fn check(&mut self, value: Value, inst: &Inst) -> Result<(), String> {
        require(!is_source_only(inst.op), value, "source form only")?;
        self.check_operands(value, inst)?;
        self.check_uniformity(value, inst)?;
        self.check_sequence(value, inst.op)?;
        self.check_nesting(value, inst.op)?;
        self.in_scope[value] = true;
        self.previous = inst.op;
        Ok(())
    }

    fn check_operands(&self, value: Value, inst: &Inst) -> Result<(), String> {
        for (n, &arg) in inst.args.iter().enumerate() {
            let operand = self.function.inst(arg);
            let in_scope = self.in_scope[arg] || operand.op.is_literal();
            require(in_scope, value, "an operand is out of scope")?;
            let well_typed = operand.ty == operand_type(self.function, inst, n);
            require(well_typed, value, "an operand has the wrong type")?;
        }
        Ok(())
    }

    fn check_uniformity(&self, value: Value, inst: &Inst) -> Result<(), String> {
        for &arg in uniform_operands(inst) {
            let is_uniform = self.shapes.is_uniform(arg);
            require(is_uniform, value, "an operand is not uniform")?;
        }
        if inst.ty == Type::Ptr {
            let is_uniform = self.shapes.is_uniform(value);
            require(is_uniform, value, "a pointer is not uniform")?;
        }
        Ok(())
    }

    /// Checks that the operation may follow the one before it.
    fn check_sequence(&mut self, value: Value, op: Op) -> Result<(), String> {
        let ends_arm = matches!(op, Op::Else | Op::End);
        match self.previous {
            Op::Break(_) => require(ends_arm, value, "code follows a break")?,
            Op::Set(_) => {
                let on_edge = ends_arm || matches!(op, Op::Set(_) | Op::Break(_) | Op::Loop);
                require(on_edge, value, "a set is not on an edge")?;
            }
            _ => {}
        }
        match op {
            Op::Get(var) => {
                let at_merge = matches!(self.previous, Op::End | Op::Loop | Op::Get(_));
                require(at_merge && !self.has_get[var], value, "a get is not a phi")?;
                self.has_get[var] = true;
            }
            Op::Part(_) => {
                let follows_load = matches!(self.previous, Op::Gather { .. } | Op::Part(_));
                require(follows_load, value, "a part has left its load")?;
            }
            _ => {}
        }
        Ok(())
    }

    fn check_nesting(&mut self, value: Value, op: Op) -> Result<(), String> {
        match op {
            Op::Block | Op::Loop | Op::If { .. } => self.open_arms.push(OpenArm {
                opener: value,
                head: value,
            }),
            Op::Else | Op::End => {
                let OpenArm { opener, head } = self.open_arms.pop().ok_or("nothing is open")?;
                let needs_else = matches!(self.function.op(head), Op::If { .. });
                let is_else = op == Op::Else;
                require(is_else == needs_else, value, "an `If` needs one `Else`")?;
                self.in_scope[head..value].fill(false);
                if is_else {
                    self.open_arms.push(OpenArm {
                        opener,
                        head: value,
                    });
                }
            }
            Op::Break(label) => {
                let is_label = matches!(self.function.op(label), Op::Block | Op::Loop);
                let is_open = self.open_arms.iter().any(|arm| arm.opener == label);
                require(is_label && is_open, value, "the label is not open")?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn is_source_only(op: Op) -> bool {
    matches!(
        op,
        Op::Active
            | Op::Subroutine
            | Op::Argument(_)
            | Op::Binary(Binary::UDiv)
            | Op::Load(_)
            | Op::Store(_)
            | Op::Atomic(..)
            | Op::ClearArray(_)
            | Op::GetElement(_)
            | Op::SetElement(_)
    )
}

/// The type that the instruction's operand `n` must have.
fn operand_type(function: &Function, inst: &Inst, n: usize) -> Type {
    use Type::{Bool, Ptr, Word};
    let leading: &[Type] = match inst.op {
        Op::Set(var) => &[function.vars[var]],
        Op::Select => &[Bool, inst.ty],
        Op::Logic(_) | Op::Not | Op::Any | Op::Ballot | Op::If { .. } => &[Bool],
        Op::Read { .. } | Op::ReadPtr { .. } | Op::ReadQuads { .. } => &[Ptr],
        Op::Prefetch { .. } | Op::Call | Op::Poll | Op::WritePtr => &[Ptr],
        Op::PtrAdd | Op::Write { .. } => &[Ptr, Word],
        Op::ReadVector { .. } | Op::WriteVector { .. } => &[Ptr, Bool, Word],
        Op::WriteQuads { .. } | Op::Compress => &[Bool, Word, Ptr],
        Op::Gather { .. } | Op::Scatter { .. } | Op::AtomicLanes(..) => &[Ptr, Word, Bool, Word],
        _ => &[Word],
    };
    // Any further operands repeat the last type.
    leading[n.min(leading.len() - 1)]
}
