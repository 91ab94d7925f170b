//! Renaming: copies the function, replacing each read of a slot by the value that the slot holds there.
//!
//! A phi's variable is made when its construct opens, and each edge sets it. Whether the phi is needed shows only at
//! the end: if every edge brought the same value, and that is in scope, nothing reads the variable.

use rustc_hash::FxHashMap;

use super::jumps::{Jumps, falls_through};
use super::phis::{WrittenSlot, WrittenSlots};
use super::slots::{Slot, Slots};
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::builder::{Builder, Label};
use crate::jit::ir::{Function, Inst, Op, Value, Var};
use crate::jit::rewrite::{copy, undef};

/// What a construct becomes in the new function.
#[derive(Clone, Copy, PartialEq)]
enum Construct {
    Loop,
    /// A block that something jumps out of, or such a loop if it never repeats.
    Block,
    /// A block or loop that needs no label. Its body joins the arm around it.
    Inlined,
    Branch,
    /// A branch on a constant. The builder drops one arm, and the other joins the arm around it.
    FoldedBranch,
}

impl Construct {
    /// Whether several paths may meet at its end.
    fn merges(self) -> bool {
        matches!(self, Self::Loop | Self::Block | Self::Branch)
    }
}

/// A phi at the head of a loop.
struct LoopPhi {
    slot: Slot,
    var: Var,
}

/// A phi after the end of a construct.
struct ExitPhi {
    slot: Slot,
    var: Var,
    incoming: Incoming,
}

/// The distinct values that have flowed into a phi so far, `Undef` aside.
#[derive(Clone, Copy)]
enum Incoming {
    Nothing,
    One(Value),
    Several,
}

impl Incoming {
    fn add(&mut self, value: Value) {
        *self = match *self {
            Self::Nothing => Self::One(value),
            Self::One(known) if known == value => Self::One(value),
            _ => Self::Several,
        };
    }
}

/// A construct that is open.
struct Frame {
    construct: Construct,
    label: Option<Label>,
    /// The new values below this were made before the construct.
    start: Value,
    /// Each slot that the construct writes, with its value on entry.
    on_entry: Vec<(WrittenSlot, Option<Value>)>,
    loop_phis: Vec<LoopPhi>,
    exit_phis: Vec<ExitPhi>,
}

pub struct Renamer<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    slots: &'a Slots,
    written: WrittenSlots,
    jumps: Jumps,
    b: Builder,
    /// The new value for each old one.
    renamed: Table<Value, Value>,
    /// The new value that each slot holds at this point.
    current: Table<Slot, Option<Value>>,
    /// Outermost first.
    frames: Vec<Frame>,
    /// The index in `frames` of each old `Block` and `Loop`.
    depths: FxHashMap<Value, usize>,
    folded_a_branch: bool,
}

/// Instructions.
impl<'a> Renamer<'a> {
    pub fn new(
        function: &'a Function,
        nesting: &'a Nesting,
        slots: &'a Slots,
        written: WrittenSlots,
        jumps: Jumps,
    ) -> Self {
        Self {
            function,
            nesting,
            slots,
            written,
            jumps,
            b: Builder::like(function),
            renamed: table![Value::default(); function.insts.len()],
            current: table![None; slots.info.len()],
            frames: Vec::new(),
            depths: FxHashMap::default(),
            folded_a_branch: false,
        }
    }

    pub fn has_folded_a_branch(&self) -> bool {
        self.folded_a_branch
    }

    pub fn finish(self) -> Function {
        self.b.finish()
    }

    /// Takes the old function's next instruction.
    #[inline]
    pub fn visit(&mut self, value: Value, inst: &Inst) {
        match inst.op {
            Op::Block | Op::Loop => self.open_block_or_loop(value, inst.op),
            Op::If { cold } => {
                let condition = self.operand(inst.args[0], value);
                self.open_branch(value, condition);
                self.b.begin_if_hinted(condition, cold);
            }
            Op::Else => self.begin_second_arm(),
            Op::End => self.close(),
            Op::Break(label) => self.jump(value, label),
            Op::Get(var) => self.define(value, self.read(Slot::of_var(var))),
            Op::GetElement(array) if self.slots.is_promoted(array) => {
                let slot = self.slots.accessed_by(self.function, inst)[0];
                self.define(value, self.read(slot));
            }
            Op::Set(_) => self.store(value, inst),
            Op::SetElement(array) | Op::ClearArray(array) if self.slots.is_promoted(array) => {
                self.store(value, inst);
            }
            _ => {
                let new = copy(&self.b, inst, |arg| self.operand(arg, value));
                self.define(value, new);
            }
        }
    }

    /// The new value for an operand of the old instruction `user`.
    fn operand(&self, arg: Value, user: Value) -> Value {
        match self.slots.of_escaping(arg) {
            Some(slot) if self.nesting.arm_end(arg) < user => self.read(slot),
            _ => self.renamed[arg],
        }
    }

    fn define(&mut self, old: Value, new: Value) {
        self.renamed[old] = new;
        if let Some(slot) = self.slots.of_escaping(old) {
            self.write(slot, new);
        }
    }

    /// Runs a `Set`, a `SetElement` or a `ClearArray` on its slots.
    fn store(&mut self, value: Value, inst: &Inst) {
        let stored = match inst.args.last() {
            Some(&arg) => self.operand(arg, value),
            None => self.b.constant(0),
        };
        for slot in self.slots.accessed_by(self.function, inst) {
            self.write(slot, stored);
        }
    }

    fn read(&self, slot: Slot) -> Value {
        self.current[slot].unwrap_or_else(|| undef(&self.b, self.slots.info[slot].ty))
    }

    fn write(&mut self, slot: Slot, value: Value) {
        if self.b.is_reachable() {
            self.current[slot] = Some(value);
        }
    }
}

/// Control flow.
impl Renamer<'_> {
    fn open_block_or_loop(&mut self, opener: Value, op: Op) {
        let construct = if op == Op::Loop && !self.jumps.ends_in_break(opener) {
            Construct::Loop
        } else if self.jumps.count_to(opener) > 0 {
            Construct::Block
        } else {
            Construct::Inlined
        };
        let mut frame = self.enter(opener, construct);
        frame.label = match construct {
            Construct::Loop => Some(self.b.begin_loop()),
            Construct::Block => Some(self.b.begin_block()),
            _ => None,
        };
        for phi in &frame.loop_phis {
            self.write(phi.slot, self.b.get(phi.var));
        }
        self.depths.insert(opener, self.frames.len());
        self.frames.push(frame);
    }

    fn open_branch(&mut self, opener: Value, condition: Value) {
        let construct = if self.b.as_bool(condition).is_some() {
            self.folded_a_branch = true;
            Construct::FoldedBranch
        } else {
            Construct::Branch
        };
        let frame = self.enter(opener, construct);
        self.frames.push(frame);
    }

    /// Does all that comes before a construct's opener: makes the variables of its phis, and feeds those of a loop.
    fn enter(&mut self, opener: Value, construct: Construct) -> Frame {
        let written = if self.b.is_reachable() {
            self.written.remove(&opener).unwrap_or_default()
        } else {
            Vec::new()
        };
        let new_var = |slot: Slot| self.b.unset_var(self.slots.info[slot].ty);

        let mut loop_phis = Vec::new();
        if construct == Construct::Loop {
            for &WrittenSlot { slot, .. } in written.iter().filter(|it| it.loop_carried) {
                let var = new_var(slot);
                loop_phis.push(LoopPhi { slot, var });
            }
        }
        let mut exit_phis = Vec::new();
        if construct.merges() {
            for &WrittenSlot { slot, .. } in written.iter().filter(|it| it.live_out) {
                exit_phis.push(ExitPhi {
                    slot,
                    var: new_var(slot),
                    incoming: Incoming::Nothing,
                });
            }
        }
        self.feed_loop_phis(&loop_phis);
        let with_value = |&written: &WrittenSlot| (written, self.current[written.slot]);
        Frame {
            construct,
            label: None,
            start: self.b.function().insts.next_key(),
            on_entry: written.iter().map(with_value).collect(),
            loop_phis,
            exit_phis,
        }
    }

    /// Sets the phis at the head of a loop, on an edge that leads there.
    fn feed_loop_phis(&self, phis: &[LoopPhi]) {
        for phi in phis {
            self.b.set(phi.var, self.read(phi.slot));
        }
    }

    /// Sets the phis after the end of the construct at `depth`, on an edge that leads there.
    fn feed_exit_phis(&mut self, depth: usize) {
        if !self.b.is_reachable() {
            return;
        }
        let mut phis = std::mem::take(&mut self.frames[depth].exit_phis);
        for phi in &mut phis {
            let value = self.read(phi.slot);
            self.b.set(phi.var, value);
            if self.b.function().op(value) != Op::Undef {
                phi.incoming.add(value);
            }
        }
        self.frames[depth].exit_phis = phis;
    }

    fn jump(&mut self, jump: Value, target: Value) {
        let depth = self.depths[&target];
        if let Some(label) = self.frames[depth].label
            && !falls_through(self.function, self.nesting, jump, target)
        {
            self.feed_exit_phis(depth);
            self.b.leave(label);
        }
    }

    fn begin_second_arm(&mut self) {
        let depth = self.frames.len() - 1;
        self.feed_exit_phis(depth);
        self.b.begin_else();
        // Only one arm of a folded branch writes anything, and what it wrote must stay.
        let frame = &self.frames[depth];
        if frame.construct == Construct::Branch {
            for &(written, value) in &frame.on_entry {
                self.current[written.slot] = value;
            }
        }
    }

    fn close(&mut self) {
        let depth = self.frames.len() - 1;
        if self.frames[depth].construct == Construct::Loop {
            self.feed_loop_phis(&self.frames[depth].loop_phis);
        } else {
            self.feed_exit_phis(depth);
        }
        let frame = self.frames.pop().expect("a construct is open");
        if frame.construct != Construct::Inlined {
            self.b.end();
        }
        for (written, _) in &frame.on_entry {
            if !written.live_out {
                self.current[written.slot] = None;
            }
        }
        for phi in &frame.exit_phis {
            self.current[phi.slot] = self.merged_value(phi, frame.start);
        }
    }

    /// What the phi's slot holds after the construct that began at `start`.
    fn merged_value(&self, phi: &ExitPhi, start: Value) -> Option<Value> {
        let is_in_scope = |value: Value| value < start || self.b.function().op(value).is_literal();
        match phi.incoming {
            Incoming::Nothing => None,
            Incoming::One(value) if is_in_scope(value) => Some(value),
            Incoming::One(_) | Incoming::Several => Some(self.b.get(phi.var)),
        }
    }
}
