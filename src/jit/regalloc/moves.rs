//! Emits the stores, moves and loads that turn the current assignment into the one that a label expects.
//!
//! They are one parallel move: every source is read as it was before the jump. The order below makes that so.
//!
//! # Phases
//! 1. Dirty values that the label expects at their homes are stored.
//! 2. A phi in memory whose old value is still needed, while its slot is overwritten, is copied aside.
//! 3. For each class, with scalars last, since the others' homes may be addressed by them:
//!    1. The phis that are in memory at the label are stored.
//!    2. The moves between registers are made, each once nothing needs its destination. What is left then are cycles,
//!       which the scratch register opens (see Rideau, Serpette and Leroy, "Tilting at windmills with Coq").
//!    3. The values that are in no register are loaded.
//!
//! # Invariants
//! - The allocator's own assignment does not change, so it always says where the sources are.
//! - No register is needed but each class's scratch register.
//!
//! # Example
//! The label expects the phis `x`, `y` and `z` in `r0`, `r1` and `r2`, and they are there now:
//!
//! ```text
//! jump top(x = y, y = x, z = 7)      scratch = r1
//!                                    r1 = r0
//!                                    r0 = scratch
//!                                    r2 = 7
//!                                    jump top
//! ```

use std::cell::LazyCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::allocator::Allocator;
use super::assignment::Assignment;
use super::lir::{Home, PhiMove, VirtReg};
use super::machine::{Machine, MemoryOperand, Source};
use super::registers::{Class, PerRegister, PhysReg, RegSet};

/// What one jump has to put where.
struct ParallelMove {
    /// The value that each register must hold at the label. For a phi's register, it is the value that the phi takes.
    wanted: PerRegister<Option<VirtReg>>,
    /// The registers that do not hold that yet.
    pending: RegSet,
    /// The moves to phis that are in memory at the label.
    to_memory: SmallVec<[PhiMove; 8]>,
    saved_phis: SavedPhis,
}

impl ParallelMove {
    /// `current` is the register that the value is in.
    fn require(&mut self, register: PhysReg, value: VirtReg, current: Option<PhysReg>) {
        self.wanted[register] = Some(value);
        if current == Some(register) {
            self.pending.remove(register);
        } else {
            self.pending.insert(register);
        }
    }

    /// Each of these registers that does not hold its value yet, with that value.
    fn pending_in(&self, registers: RegSet) -> impl Iterator<Item = (PhysReg, VirtReg)> {
        (self.pending & registers)
            .iter()
            .filter_map(|register| Some((register, self.wanted[register]?)))
    }
}

/// Where the old values of some phis were copied to.
type SavedPhis = FxHashMap<VirtReg, MemoryOperand>;

#[derive(Clone, Copy)]
struct RegisterMove {
    to: PhysReg,
    from: PhysReg,
}

type RegisterMoves = SmallVec<[RegisterMove; 32]>;

impl<M: Machine> Allocator<'_, M> {
    /// `live_out` are the registers whose values are needed after the jump.
    pub fn emit_edge_moves(&mut self, target: &Assignment, live_out: RegSet, phis: &[PhiMove]) {
        self.store_dirty_values(target, live_out);
        let mut moves = self.parallel_move(target, phis);
        if moves.pending.is_empty() && moves.to_memory.is_empty() {
            return;
        }
        moves.saved_phis = self.save_overwritten_phis(&moves.to_memory, phis);
        for class in Class::ALL {
            self.store_phis(class, &moves);
            self.move_registers(class, &moves);
            self.load_registers(class, &moves);
        }
    }

    /// Stores the dirty values that live on, but for those that the label takes as dirty too.
    fn store_dirty_values(&mut self, target: &Assignment, live_out: RegSet) {
        let stay_dirty: RegSet = target
            .dirty()
            .iter()
            .filter_map(|register| self.register_of(target.value_in(register)))
            .collect();
        for register in ((live_out & self.assignment.dirty()) - stay_dirty).iter() {
            self.spill(register);
        }
    }

    fn parallel_move(&self, target: &Assignment, phis: &[PhiMove]) -> ParallelMove {
        let mut moves = ParallelMove {
            wanted: PerRegister::filled(None),
            pending: RegSet::EMPTY,
            to_memory: SmallVec::new(),
            saved_phis: SavedPhis::default(),
        };
        for register in target.occupied().iter() {
            let value = target.value_in(register);
            moves.require(register, value, self.register_of(value));
        }
        for &PhiMove { phi, value } in phis {
            match self.values[phi].phi_register {
                Some(register) => moves.require(register, value, self.register_of(value)),
                None if value != phi => moves.to_memory.push(PhiMove { phi, value }),
                None => {}
            }
        }
        moves
    }

    /// Copies aside the old value of each phi in memory that this jump both reads and overwrites.
    fn save_overwritten_phis(&mut self, to_memory: &[PhiMove], phis: &[PhiMove]) -> SavedPhis {
        let mut saved = SavedPhis::default();
        let overwritten: LazyCell<FxHashSet<VirtReg>, _> =
            LazyCell::new(|| to_memory.iter().map(|stored| stored.phi).collect());
        for &PhiMove { phi, value } in phis {
            let info = &self.code.values[value];
            // This quick test spares most jumps the making of the set.
            let is_phi_of_this_jump = info.home == Home::Slot
                && self.liveness.ranges[value].last_phi_def == self.position;
            if phi != value
                && is_phi_of_this_jump
                && self.register_of(value).is_none()
                && overwritten.contains(&value)
                && !saved.contains_key(&value)
            {
                let scratch = self.files[info.class].scratch;
                let original = self.spill_slot(value);
                let copy = self
                    .slots
                    .reserve(info, self.position, self.position)
                    .holding(info);
                self.machine.load(scratch, Source::Memory(original));
                self.machine.store(scratch, copy);
                saved.insert(value, copy);
            }
        }
        saved
    }

    fn store_phis(&mut self, class: Class, moves: &ParallelMove) {
        for &PhiMove { phi, value } in &moves.to_memory {
            if self.code.values[phi].class != class {
                continue;
            }
            let register = match self.register_of(value) {
                Some(register) => register,
                None => {
                    let scratch = self.files[class].scratch;
                    self.load_on_edge(scratch, value, moves);
                    scratch
                }
            };
            let slot = self.spill_slot(phi);
            self.machine.store(register, slot);
        }
    }

    fn move_registers(&mut self, class: Class, moves: &ParallelMove) {
        let file = self.files[class];
        let mut remaining = RegisterMoves::new();
        for (to, value) in moves.pending_in(file.allocatable) {
            if let Some(from) = self.register_of(value) {
                remaining.push(RegisterMove { to, from });
            }
        }
        while !remaining.is_empty() {
            let count = remaining.len();
            self.make_unblocked_moves(&mut remaining);
            if remaining.len() == count {
                // Only cycles are left, and the scratch register opens one.
                self.machine
                    .load(file.scratch, Source::Register(remaining[0].from));
                remaining[0].from = file.scratch;
            }
        }
    }

    /// Emits and removes the moves whose destination is the source of none.
    fn make_unblocked_moves(&mut self, moves: &mut RegisterMoves) {
        let sources: RegSet = moves.iter().map(|pending| pending.from).collect();
        for &RegisterMove { to, from } in moves.iter() {
            if !sources.contains(to) {
                self.machine.load(to, Source::Register(from));
            }
        }
        moves.retain(|pending| sources.contains(pending.to));
    }

    fn load_registers(&mut self, class: Class, moves: &ParallelMove) {
        for (register, value) in moves.pending_in(self.files[class].allocatable) {
            if self.register_of(value).is_none() {
                self.load_on_edge(register, value, moves);
            }
        }
    }

    /// Loads a value that is in no register, as it was before the jump.
    fn load_on_edge(&mut self, register: PhysReg, value: VirtReg, moves: &ParallelMove) {
        let source = match moves.saved_phis.get(&value) {
            Some(&copy) => Source::Memory(copy),
            None => self.home(value, Self::load_base_on_edge),
        };
        self.machine.load(register, source);
    }

    /// A register that holds the base of a home. No scalar has been moved yet.
    fn load_base_on_edge(&mut self, base: VirtReg) -> PhysReg {
        if let Some(register) = self.register_of(base) {
            return register;
        }
        let scratch = self.files.scalar.scratch;
        let source = self.home(base, Self::load_base_on_edge);
        self.machine.load(scratch, source);
        scratch
    }
}
