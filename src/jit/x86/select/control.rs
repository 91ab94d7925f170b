//! Turns structured control flow into labels and jumps.
//!
//! The likelier arm of an `If` comes first, so that it decides the registers at the join. The other goes out of
//! line if it is cold, or if it only jumps.

use super::operands::Preheader;
use super::{NONE, Selector};
use crate::jit::ir::{Logic, Op, Type, Value, Var};
use crate::jit::regalloc::lir::{Class, Home, Kind, Label, Node, Place, Reg};
use crate::jit::x86::instruction::Instruction;

/// How many levels of `and` and `or` become branches of their own.
const SHORT_CIRCUIT_DEPTH: u32 = 2;

struct Construct {
    opener: Value,
    exit: Label,
    /// The header of a loop.
    header: Option<Label>,
    /// The arm that is still to come, and the instruction before it.
    other_arm: Option<(Label, Value)>,
    outer_scope: u32,
}

impl Selector<'_> {
    pub(super) fn walk(&mut self) {
        let mut open: Vec<Construct> = Vec::new();
        let mut phis = vec![NONE; self.function.vars.len()];
        let (mut at, mut first_phi, mut left) = (0, 0, false);
        while let Some(inst) = self.function.insts.raw.get(at) {
            self.current = Value(at as u32);
            let mut jump = |this: &mut Self, label: Label| {
                let end = this.code.phis.len() as u32;
                this.push(Node::new(Kind::Jump(
                    label,
                    std::mem::replace(&mut first_phi, end)..end,
                )));
            };
            match inst.op {
                op if op.is_literal() => {}
                Op::Set(var) => self.set(&mut phis[var.index()], var, inst.args[0]),
                Op::Get(var) => {
                    let phi = self.phi(&mut phis[var.index()], self.current);
                    let register = &mut self.code.registers[phi.index()];
                    (register.loops, register.cold_arms) =
                        (self.loops.len() as u32, self.place.cold_arms);
                    self.bind(self.current, phi);
                }
                Op::Block => open.push(self.open(None, None)),
                Op::Loop => {
                    let header = self.code.add_label(Place {
                        is_loop: true,
                        ..self.place
                    });
                    self.loops.push(Preheader {
                        run: self.run,
                        scope: self.scope,
                        cold_arms: self.place.cold_arms,
                    });
                    self.run = self.code.runs.len();
                    self.code.runs.push(Vec::new());
                    jump(self, header);
                    self.label(header);
                    open.push(self.open(Some(header), None));
                }
                Op::If { cold } => {
                    let (first, other_arm) = self.fork(inst.args[0], cold);
                    open.push(self.open(None, Some(other_arm)));
                    at = first.index();
                }
                Op::Break(opener) => {
                    jump(
                        self,
                        open[open.partition_point(|construct| construct.opener < opener)].exit,
                    );
                    left = true;
                }
                Op::Else | Op::End => {
                    let construct = open.last_mut().expect("a construct is open");
                    if !std::mem::take(&mut left) {
                        jump(self, construct.header.unwrap_or(construct.exit));
                    }
                    self.leave_scope(construct.outer_scope);
                    if let Some((label, marker)) = construct.other_arm.take() {
                        self.label(label);
                        self.enter_scope();
                        at = marker.index();
                    } else if let Some(Construct {
                        opener,
                        exit,
                        header,
                        ..
                    }) = open.pop()
                    {
                        if header.is_some() {
                            self.push(Node::new(Kind::LoopEnd));
                            self.loops.pop();
                        }
                        self.label(exit);
                        at = self.end_of(opener).index();
                    }
                }
                _ => self.compute(self.current, inst),
            }
            at += 1;
        }
    }

    fn end_of(&self, opener: Value) -> Value {
        let next = self.facts.get(opener).partner;
        if self.function.op(next) == Op::Else {
            self.facts.get(next).partner
        } else {
            next
        }
    }

    fn open(&mut self, header: Option<Label>, other_arm: Option<(Label, Value)>) -> Construct {
        let exit = self.code.add_label(self.place);
        Construct {
            opener: self.current,
            exit,
            header,
            other_arm,
            outer_scope: self.enter_scope(),
        }
    }

    /// Gives the scope that was current.
    fn enter_scope(&mut self) -> u32 {
        self.scopes.push(true);
        std::mem::replace(&mut self.scope, self.scopes.len() as u32 - 1)
    }

    fn leave_scope(&mut self, outer: u32) {
        self.scopes[self.scope as usize] = false;
        self.scope = outer;
    }

    fn label(&mut self, label: Label) {
        self.place = Place {
            is_loop: false,
            ..self.code.labels[label.index()]
        };
        self.push(Node::new(Kind::Label(label)));
    }

    fn phi(&mut self, phi: &mut Reg, get: Value) -> Reg {
        if !phi.is_some() {
            let class = match self.inst(get).ty {
                ty if ty == Type::Ptr || self.facts.get(get).scalar => Class::Scalar,
                Type::Bool => self.mask_class,
                _ => Class::Vector,
            };
            *phi = self.register(class, Home::Slot);
        }
        *phi
    }

    fn set(&mut self, phi: &mut Reg, var: Var, value: Value) {
        let Some(get) = self.facts.phi(var.index()) else {
            return;
        };
        let phi = self.phi(phi, get);
        let source = match self.code.register(phi).class {
            Class::Scalar => self.scalar(value),
            _ => self.lanes(value),
        };
        self.code.phis.push((phi, source));
    }

    /// If the arm after `marker` only feeds phis and jumps, whether that jump is a `Break`.
    fn only_jumps(&self, marker: Value) -> Option<bool> {
        let mut arm = self.function.insts.raw[marker.index() + 1..]
            .iter()
            .map(|inst| inst.op);
        match arm.find(|op| !op.is_literal() && !matches!(op, Op::Set(_)))? {
            Op::Break(_) => Some(true),
            Op::Else | Op::End => Some(false),
            _ => None,
        }
    }

    /// Branches to the arm that comes second. Gives the instruction before the first, and the second's label and marker.
    fn fork(&mut self, condition: Value, cold: bool) -> (Value, (Label, Value)) {
        let (then, otherwise) = (self.current, self.facts.get(self.current).partner);
        let swapped = cold
            || self
                .only_jumps(then)
                .is_some_and(|leaves| leaves || self.only_jumps(otherwise).is_none());
        let (first, second) = if swapped {
            (otherwise, then)
        } else {
            (then, otherwise)
        };
        let section = self.place.section + u32::from(cold || self.only_jumps(second).is_some());
        let label = self.code.add_label(Place {
            section,
            cold_arms: self.place.cold_arms + u32::from(cold),
            is_loop: false,
        });
        self.branch(condition, swapped, label, SHORT_CIRCUIT_DEPTH);
        (first, (label, second))
    }

    /// Goes to `label` if the condition is `wanted`.
    fn branch(&mut self, condition: Value, wanted: bool, label: Label, depth: u32) {
        let inst = self.inst(condition);
        let (decisive, second_negated) = match inst.op {
            _ if depth == 0 || !self.is_local(condition) => (None, false),
            Op::Not => return self.branch(inst.args[0], !wanted, label, depth),
            Op::Logic(Logic::Or) => (Some(true), false),
            Op::Logic(Logic::And) => (Some(false), false),
            Op::Logic(Logic::AndNot) => (Some(false), true),
            _ => (None, false),
        };
        let Some(decisive) = decisive else {
            let holds = self.flags(condition);
            let test = Instruction::Test(if wanted { holds } else { holds.negated() });
            return self.push(Node::new(Kind::Branch(test, label)));
        };
        let skip = (decisive != wanted).then(|| self.code.add_label(self.place));
        self.branch(inst.args[0], decisive, skip.unwrap_or(label), depth - 1);
        let outer = self.enter_scope();
        self.branch(inst.args[1], wanted != second_negated, label, depth - 1);
        self.leave_scope(outer);
        if let Some(skip) = skip {
            self.push(Node::new(Kind::Jump(skip, 0..0)));
            self.label(skip);
        }
    }
}
