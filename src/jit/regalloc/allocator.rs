//! Chooses registers in one forward walk, and evicts the value whose next use is furthest away.
//!
//! That rule is Belady's. Its extension to control flow follows Braun and Hack, "Register spilling and live-range
//! splitting for SSA-form programs". Unlike theirs, this walk assigns registers and emits code as it spills, since
//! compile time is part of the first frame.
//!
//! # Phases
//! 1. `liveness` walks backwards, and finds the next use after each use.
//! 2. The forward walk keeps an [`Assignment`] of values to registers, and emits each live node:
//!    - An instruction has its sources loaded, frees the registers of those that it kills, and takes one for its
//!      result (`operands`).
//!    - The first jump to a label decides the assignment there (`edges`). Each jump then moves its values to match
//!      (`moves`).
//!    - A label takes on the assignment that its jumps agreed on.
//!
//! # Invariants
//! - A value is in at most one register, and `values` and `assignment` agree on which.
//! - A live value that is in no register is at its [`Home`]. So is one in a register that is not dirty.
//! - A store is made when a value is evicted, and not where it is defined. So a cold arm keeps its spills to itself.
//! - Nothing that the allocator adds changes the condition flags.
//!
//! # Example
//! With two registers, and an `add` whose first operand is tied and whose second may be in memory:
//!
//! ```text
//! a = load              r0 = load
//! b = load              r1 = load
//! c = load              [fp-8] = r0        a is needed last, so it is evicted
//!                       r0 = load
//! d = add b, c          r1 = add r0        b dies, so d takes its register
//! e = add d, a          r1 = add [fp-8]    the reload is folded into the instruction
//! store e               store r1
//! ```

use super::assignment::Assignment;
use super::lir::{Code, Home, Kind, Label, LabelKind, Node, Placement, VirtReg};
use super::liveness::{self, Liveness, Position, Span, Use};
use super::machine::{Machine, MemoryOperand, Source};
use super::registers::{PhysReg, RegSet, RegisterFiles};
use super::slots::{Slot, SpillSlots};
use crate::ids::{Table, table};

/// Emits the code, and gives the bytes of spills below the frame pointer: a multiple of a vector's slot. They
/// include the first `taken_bytes`, which it leaves alone.
pub fn allocate<M: Machine>(
    code: &Code<M::Op>,
    files: &RegisterFiles,
    taken_bytes: u32,
    machine: &mut M,
) -> u32 {
    let (liveness, use_lists) = liveness::analyse(code);
    let mut allocator = Allocator::new(code, *files, machine, liveness);
    allocator.slots.skip(taken_bytes);
    for (node, uses) in code.nodes().zip(use_lists.iter()) {
        allocator.position = allocator.position.next();
        if let Some(uses) = uses {
            allocator.visit(node, uses);
        }
    }
    allocator.slots.bytes()
}

/// What the allocator has decided about a virtual register so far.
#[derive(Clone, Copy, Default)]
pub struct ValueState {
    register: Option<PhysReg>,
    /// The register that the header of the latest loop expects it in.
    pub loop_register: Option<PhysReg>,
    /// The register that a phi has at its label, unless it is in memory there.
    pub phi_register: Option<PhysReg>,
    slot: Option<Slot>,
    latest_use: Position,
}

pub struct Allocator<'a, M: Machine> {
    pub code: &'a Code<M::Op>,
    pub files: RegisterFiles,
    pub machine: &'a mut M,
    pub liveness: Liveness,
    pub values: Table<VirtReg, ValueState>,
    pub slots: SpillSlots,
    /// The assignment at each label that something has jumped to.
    pub label_assignments: Table<Label, Option<Box<Assignment>>>,

    // The rest describes the node that the walk is at.
    pub position: Position,
    pub placement: Placement,
    pub assignment: Assignment,
    /// The registers that the current instruction needs, which must not be evicted.
    pub pinned: RegSet,
    /// Outermost first.
    open_loops: Vec<Span>,
    is_reachable: bool,
}

impl<'a, M: Machine> Allocator<'a, M> {
    fn new(
        code: &'a Code<M::Op>,
        files: RegisterFiles,
        machine: &'a mut M,
        liveness: Liveness,
    ) -> Self {
        Self {
            code,
            files,
            machine,
            liveness,
            values: table![ValueState::default(); code.values.len()],
            slots: SpillSlots::new(files.slot_sizes),
            label_assignments: table![None; code.labels.len()],
            position: Position::START,
            placement: Placement::default(),
            assignment: Assignment::EMPTY,
            pinned: RegSet::EMPTY,
            open_loops: Vec::new(),
            is_reachable: true,
        }
    }

    fn visit(&mut self, node: &Node<M::Op>, uses: &[Use]) {
        match node.kind {
            Kind::Label(label) => self.enter_label(label),
            Kind::LoopEnd => {
                self.open_loops.pop();
            }
            _ if !self.is_reachable => {}
            Kind::Op(op) => self.emit_instruction(op, node, uses),
            Kind::Branch(condition, label) => self.emit_branch(condition, label),
            Kind::Jump(label, moves) => {
                self.advance_next_uses(uses);
                self.emit_jump(label, self.code.phi_moves(moves), uses);
            }
        }
    }

    /// Takes on the assignment that the jumps to a label left. If there were none, the code after it is skipped.
    fn enter_label(&mut self, label: Label) {
        let info = self.code.labels[label];
        self.placement = info.placement;
        if let Some(entered) = &self.liveness.loops[label] {
            self.open_loops.push(Span {
                start: self.position,
                end: entered.end,
            });
        }
        let assignment = match info.kind {
            // The jump back will need it again.
            LabelKind::LoopHeader => self.label_assignments[label].clone(),
            LabelKind::Plain => self.label_assignments[label].take(),
        };
        self.is_reachable = assignment.is_some();
        if let Some(assignment) = assignment {
            self.switch_to(*assignment);
            self.machine.bind(label, info.kind, info.placement.section);
        }
    }

    /// Replaces the assignment, and drops the values in the new one that are dead by now.
    fn switch_to(&mut self, assignment: Assignment) {
        for register in self.assignment.occupied().iter() {
            let value = self.assignment.value_in(register);
            self.values[value].register = None;
        }
        self.assignment = assignment;
        for register in self.assignment.occupied().iter() {
            let value = self.assignment.value_in(register);
            if self.liveness.ranges[value].end > self.position {
                self.values[value].register = Some(register);
            } else {
                self.assignment.clear(register);
            }
        }
    }

    /// Moves past the uses of the current node.
    pub fn advance_next_uses(&mut self, uses: &[Use]) {
        // A value that is used twice has its true next use in the first entry.
        for used in uses.iter().rev() {
            self.liveness.ranges[used.value].next_use = used.next_use;
            self.values[used.value].latest_use = self.position;
        }
    }

    pub fn next_use_distance(&self, value: VirtReg) -> u32 {
        let next_use = self.liveness.ranges[value].next_use;
        // What this iteration of the loop has used, the next one will.
        if let Some(innermost) = self.open_loops.last()
            && next_use > innermost.end
            && self.values[value].latest_use > innermost.start
        {
            return self.position.distance_to(innermost.end);
        }
        self.position.distance_to(next_use)
    }

    pub fn register_of(&self, value: VirtReg) -> Option<PhysReg> {
        self.values[value].register
    }

    /// The registers that the value may be given.
    pub fn candidates(&self, value: VirtReg) -> RegSet {
        self.files[self.code.values[value].class].allocatable
    }

    /// The register of the phi that the value flows into. Computing it there saves a move.
    pub fn phi_hint(&self, value: VirtReg) -> Option<PhysReg> {
        let phi = self.liveness.ranges[value].phi?;
        self.values[phi].phi_register
    }

    /// The value's spill slot, which is reserved for its whole live range when it is first asked for.
    pub fn spill_slot(&mut self, value: VirtReg) -> MemoryOperand {
        let info = &self.code.values[value];
        let slot = self.values[value].slot.get_or_insert_with(|| {
            let range = &self.liveness.ranges[value];
            let until = range.end.max(range.last_phi_def);
            self.slots.reserve(info, range.first_def, until)
        });
        slot.holding(info)
    }

    /// The value's home. If that has a base, `load_base` must bring the base into a register.
    pub fn home(
        &mut self,
        value: VirtReg,
        load_base: impl FnOnce(&mut Self, VirtReg) -> PhysReg,
    ) -> Source {
        let info = &self.code.values[value];
        match info.home {
            Home::Slot => Source::Memory(self.spill_slot(value)),
            Home::Immediate(bits) => Source::Immediate(bits),
            Home::Memory(address) => Source::Memory(MemoryOperand {
                address: address.with_base(|base| load_base(self, base)),
                broadcast: info.broadcast,
            }),
            Home::AddressOf(address) => {
                Source::AddressOf(address.with_base(|base| load_base(self, base)))
            }
        }
    }

    /// Records that an instruction writes the value to an empty register.
    pub fn define(&mut self, value: VirtReg, register: PhysReg) {
        self.assignment.put_dirty(register, value);
        self.values[value].register = Some(register);
    }

    /// Frees the value's register, if it has one, with no store.
    pub fn release(&mut self, value: VirtReg) {
        if let Some(register) = self.values[value].register.take() {
            self.assignment.clear(register);
        }
    }

    /// Stores what the register holds in that value's slot.
    pub fn spill(&mut self, register: PhysReg) {
        let slot = self.spill_slot(self.assignment.value_in(register));
        self.machine.store(register, slot);
    }

    /// Empties the register, and leaves its value at its home.
    pub fn evict(&mut self, register: PhysReg) {
        if self.assignment.is_dirty(register) {
            self.spill(register);
        }
        self.release(self.assignment.value_in(register));
    }

    /// An empty register from `candidates` that is not pinned: `hint` if that is one, and by eviction if none is.
    pub fn take_register(&mut self, candidates: RegSet, hint: Option<PhysReg>) -> PhysReg {
        let unpinned = candidates - self.pinned;
        let free = unpinned - self.assignment.occupied();
        if let Some(hint) = hint
            && free.contains(hint)
        {
            return hint;
        }
        if let Some(register) = free.first() {
            return register;
        }
        let victim = unpinned
            .iter()
            .max_by_key(|&register| self.eviction_priority(register))
            .expect("an instruction has few operands");
        self.evict(victim);
        victim
    }

    fn eviction_priority(&self, register: PhysReg) -> u64 {
        let distance = u64::from(self.next_use_distance(self.assignment.value_in(register)));
        if self.assignment.is_dirty(register) {
            distance
        } else {
            // A value that needs no store is cheaper to lose.
            distance * 2
        }
    }

    /// Brings the value into a register, and pins it there for the current instruction.
    pub fn load_and_pin(&mut self, value: VirtReg) -> PhysReg {
        let register = match self.register_of(value) {
            Some(register) => register,
            None => self.reload(value),
        };
        self.pinned.insert(register);
        register
    }

    fn reload(&mut self, value: VirtReg) -> PhysReg {
        let source = self.home(value, Self::load_and_pin);
        let register = self.take_register(self.candidates(value), self.values[value].loop_register);
        self.machine.load(register, source);
        self.assignment.put_clean(register, value);
        self.values[value].register = Some(register);
        register
    }
}
