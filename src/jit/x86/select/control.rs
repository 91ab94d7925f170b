//! The walk over a function, which turns structured control flow into labels and jumps.
//!
//! The likelier arm of an `If` comes first, so that it decides the registers at the join. The other goes out of line if
//! it is cold, or if it only jumps. So the walk may take an `If`'s arms in either order:
//!
//! ```text
//! if cold c                     branch (c) rare
//!     A                         B
//! else                          jump join
//!     B                     rare:                     in the next section
//! end                           A
//!                               jump join
//!                           join:
//! ```

use super::selector::{Preheader, Scope, Selector};
use crate::ids::{Table, table};
use crate::jit::ir::{Logic, Op, Type, Value, Var};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Home, Kind, Label, LabelKind, Node, PhiMoves, VirtReg};
use crate::jit::x86::instruction::Instruction;

/// How many levels of `and` and `or` become branches of their own.
const SHORT_CIRCUIT_DEPTH: u32 = 2;

/// A `Block`, `Loop` or `If` that is open.
struct Construct {
    opener: Value,
    exit: Label,
    /// Only a loop has one.
    header: Option<Label>,
    /// The arm of an `If` that is still to come.
    second_arm: Option<Arm>,
    outer_scope: Scope,
}

struct Arm {
    label: Label,
    /// The `If` or `Else` that comes before it.
    marker: Value,
}

/// What an arm does, besides feeding phis.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ArmContents {
    Nothing,
    OnlyBreak,
    Work,
}

/// An `and` or an `or`, as two tests in a row.
struct ShortCircuit {
    /// The truth of the first operand that settles the result, which is then the same.
    decisive: bool,
    second_is_negated: bool,
}

impl ShortCircuit {
    fn of(op: Op) -> Option<Self> {
        match op {
            Op::Logic(logic @ (Logic::Or | Logic::And | Logic::AndNot)) => Some(Self {
                decisive: logic == Logic::Or,
                second_is_negated: logic == Logic::AndNot,
            }),
            _ => None,
        }
    }
}

struct Walk {
    /// The instruction to select next.
    next: Value,
    /// Outermost first.
    open: Vec<Construct>,
    phis: Table<Var, Option<VirtReg>>,
    /// Whether the current arm or body has ended with a `Break`.
    has_broken: bool,
}

fn after(value: Value) -> Value {
    Value(value.0 + 1)
}

impl Selector<'_> {
    pub fn walk(&mut self) {
        let mut walk = Walk {
            next: Value::default(),
            open: Vec::new(),
            phis: table![None; self.function.vars.len()],
            has_broken: false,
        };
        while let Some(inst) = self.function.insts.get(walk.next) {
            self.current = walk.next;
            walk.next = after(self.current);
            match inst.op {
                op if op.is_literal() => {}
                Op::Set(var) => self.set_phi(&mut walk, var, inst.args[0]),
                Op::Get(var) => self.get_phi(&mut walk, var),
                Op::Block => walk.open.push(self.open_construct()),
                Op::Loop => self.open_loop(&mut walk),
                Op::If { .. } => self.open_if(&mut walk),
                Op::Break(opener) => self.break_out(&mut walk, opener),
                Op::Else | Op::End => self.end_arm(&mut walk),
                _ => self.select_instruction(self.current, inst),
            }
        }
    }

    fn open_construct(&mut self) -> Construct {
        Construct {
            opener: self.current,
            exit: self.code.add_label(LabelKind::Plain, self.placement),
            header: None,
            second_arm: None,
            outer_scope: self.open_scope(),
        }
    }

    fn open_loop(&mut self, walk: &mut Walk) {
        let header = self.code.add_label(LabelKind::LoopHeader, self.placement);
        self.preheaders.push(Preheader {
            segment: self.segment,
            scope: self.scope,
            cold_depth: self.placement.cold_depth,
        });
        self.segment = self.code.add_segment();
        self.jump(header);
        self.place_label(header);
        walk.open.push(Construct {
            header: Some(header),
            ..self.open_construct()
        });
    }

    /// Branches to the arm that comes second, and goes on with the other.
    fn open_if(&mut self, walk: &mut Walk) {
        let inst = self.inst(self.current);
        let is_cold = inst.op == Op::If { cold: true };
        let then = self.current;
        let otherwise = self.facts.get(then).partner;
        let then_is_second = is_cold
            || match self.arm_contents(then) {
                ArmContents::OnlyBreak => true,
                ArmContents::Nothing => self.arm_contents(otherwise) == ArmContents::Work,
                ArmContents::Work => false,
            };
        let (first, second) = if then_is_second {
            (otherwise, then)
        } else {
            (then, otherwise)
        };

        let mut placement = self.placement;
        if is_cold {
            placement.cold_depth += 1;
        }
        if is_cold || self.arm_contents(second) != ArmContents::Work {
            placement.section = placement.section.out_of_line();
        }
        let label = self.code.add_label(LabelKind::Plain, placement);
        self.branch_if(inst.args[0], then_is_second, label, SHORT_CIRCUIT_DEPTH);

        walk.open.push(Construct {
            second_arm: Some(Arm {
                label,
                marker: second,
            }),
            ..self.open_construct()
        });
        walk.next = after(first);
    }

    /// Looks at the arm after an `If` or an `Else`.
    fn arm_contents(&self, marker: Value) -> ArmContents {
        let mut ops = self.function.insts[after(marker)..]
            .iter()
            .map(|inst| inst.op);
        match ops.find(|op| !op.is_literal() && !matches!(op, Op::Set(_))) {
            Some(Op::Break(_)) => ArmContents::OnlyBreak,
            Some(Op::Else | Op::End) => ArmContents::Nothing,
            _ => ArmContents::Work,
        }
    }

    fn break_out(&mut self, walk: &mut Walk, opener: Value) {
        let depth = walk
            .open
            .partition_point(|construct| construct.opener < opener);
        self.jump(walk.open[depth].exit);
        walk.has_broken = true;
    }

    /// Ends an arm or a body, and goes on with the construct's other arm, or after the construct.
    fn end_arm(&mut self, walk: &mut Walk) {
        let mut construct = walk.open.pop().expect("a construct is open");
        if !walk.has_broken {
            self.jump(construct.header.unwrap_or(construct.exit));
        }
        walk.has_broken = false;
        self.close_scope(construct.outer_scope);

        if let Some(arm) = construct.second_arm.take() {
            self.place_label(arm.label);
            self.open_scope();
            walk.open.push(construct);
            walk.next = after(arm.marker);
            return;
        }
        if construct.header.is_some() {
            self.push(Node::new(Kind::LoopEnd));
            self.preheaders.pop();
        }
        self.place_label(construct.exit);
        walk.next = after(self.end_of(construct.opener));
    }

    fn end_of(&self, opener: Value) -> Value {
        let next = self.facts.get(opener).partner;
        if self.function.op(next) == Op::Else {
            self.facts.get(next).partner
        } else {
            next
        }
    }

    /// It takes the phi moves of the `Set`s before it.
    fn jump(&mut self, label: Label) {
        let moves = self.code.take_phi_moves();
        self.push(Node::new(Kind::Jump(label, moves)));
    }

    fn place_label(&mut self, label: Label) {
        self.placement = self.code.labels[label].placement;
        self.push(Node::new(Kind::Label(label)));
    }

    /// Goes to `label` if the condition's value is `truth`. Up to `depth` levels of logic become separate branches.
    fn branch_if(&mut self, condition: Value, truth: bool, label: Label, depth: u32) {
        let inst = self.inst(condition);
        if depth > 0 && self.is_local(condition) {
            if inst.op == Op::Not {
                self.branch_if(inst.args[0], !truth, label, depth);
                return;
            }
            if let Some(logic) = ShortCircuit::of(inst.op) {
                self.branch_on_each(&inst.args, logic, truth, label, depth - 1);
                return;
            }
        }
        let holds = self.set_flags_from(condition);
        let taken = if truth { holds } else { holds.negated() };
        self.push(Node::new(Kind::Branch(Instruction::Test(taken), label)));
    }

    fn branch_on_each(
        &mut self,
        operands: &[Value],
        logic: ShortCircuit,
        truth: bool,
        label: Label,
        depth: u32,
    ) {
        // Where the first operand settles that the branch is not taken, the test of the second is skipped.
        let skip = if logic.decisive == truth {
            None
        } else {
            Some(self.code.add_label(LabelKind::Plain, self.placement))
        };
        self.branch_if(operands[0], logic.decisive, skip.unwrap_or(label), depth);

        // The second test does not always run, so what it computes is not valid afterwards.
        let outer = self.open_scope();
        let second_truth = if logic.second_is_negated {
            !truth
        } else {
            truth
        };
        self.branch_if(operands[1], second_truth, label, depth);
        self.close_scope(outer);

        if let Some(skip) = skip {
            self.push(Node::new(Kind::Jump(skip, PhiMoves::NONE)));
            self.place_label(skip);
        }
    }

    /// The register of a variable, whose one `Get` is given.
    fn phi(&mut self, walk: &mut Walk, var: Var, get: Value) -> VirtReg {
        *walk.phis[var].get_or_insert_with(|| {
            let ty = self.inst(get).ty;
            let class = if ty == Type::Ptr || self.facts.get(get).scalar {
                Class::Scalar
            } else if ty == Type::Bool {
                self.mask_class()
            } else {
                Class::Vector
            };
            self.new_register(class, Home::Slot)
        })
    }

    fn set_phi(&mut self, walk: &mut Walk, var: Var, value: Value) {
        let Some(get) = self.facts.phi(var) else {
            return;
        };
        let phi = self.phi(walk, var, get);
        let source = match self.code.values[phi].class {
            Class::Scalar => self.scalar(value),
            Class::Mask | Class::Vector => self.lanes(value),
        };
        self.code.add_phi_move(phi, source);
    }

    fn get_phi(&mut self, walk: &mut Walk, var: Var) {
        let phi = self.phi(walk, var, self.current);
        // The register was made at the first `Set`, but counts as defined here.
        self.code.values[phi].loop_depth = self.loop_depth();
        self.code.values[phi].cold_depth = self.placement.cold_depth;
        self.bind(self.current, phi);
    }
}
