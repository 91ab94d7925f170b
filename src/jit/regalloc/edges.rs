//! Decides what the registers hold at each label.
//!
//! The first jump to a label decides, and later ones move their values to match (`moves`). Instruction selection puts
//! the likelier path first, so it is the unlikely one that pays.
//!
//! - At a plain label, each value that lives on stays where the first jump has it.
//! - At a loop's header, the invariants that the body uses most get registers, as far as its own pressure leaves room.
//!   The other values are spilled before the loop, and not inside it.
//! - A phi takes the register of the value that the first jump gives it, if that is free.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::allocator::Allocator;
use super::assignment::Assignment;
use super::lir::{Label, LabelKind, PhiMove, VirtReg};
use super::liveness::{Loop, Use};
use super::machine::Machine;
use super::registers::{Class, PhysReg, RegSet};

/// The registers of a class that a loop keeps free for operands that it loads.
const LOOP_SLACK: u32 = 1;
/// A value enters a loop unstored only if more registers than this are left over.
const DIRTY_MARGIN: usize = 2;

/// At most as many values as a register file holds.
type Values = SmallVec<[VirtReg; 32]>;

impl<M: Machine> Allocator<'_, M> {
    pub fn emit_branch(&mut self, condition: M::Op, label: Label) {
        if self.label_assignments[label].is_none() {
            self.label_assignments[label] = Some(Box::new(self.assignment.clone()));
            self.machine.branch(condition, label);
            return;
        }
        // The edge is split, and its moves go out of line. If there are none, the machine makes it a direct branch.
        let section = self.placement.section;
        let taken = self.machine.new_label();
        let not_taken = self.machine.new_label();
        self.machine.branch(condition, taken);
        self.machine.jump(not_taken);
        self.machine
            .bind(taken, LabelKind::Plain, section.out_of_line());
        self.emit_jump(label, &[], &[]);
        self.machine.bind(not_taken, LabelKind::Plain, section);
    }

    /// Leaves the current assignment as it was.
    pub fn emit_jump(&mut self, label: Label, phis: &[PhiMove], uses: &[Use]) {
        let info = self.code.labels[label];
        let is_forward = self.liveness.label_positions[label] > self.position;
        // What lives on past a loop was dealt with on the way into it.
        let live_out = if is_forward {
            self.live_out(label, uses)
        } else {
            RegSet::EMPTY
        };
        let target = match self.label_assignments[label].take() {
            Some(mut target) => {
                // A cold arm must not make the hot path after the label pay.
                if is_forward && self.placement.cold_depth == info.placement.cold_depth {
                    self.relax(&mut target);
                }
                target
            }
            None => {
                let mut target = Box::new(match info.kind {
                    LabelKind::LoopHeader => self.assignment_for_loop(label, live_out),
                    LabelKind::Plain => self.assignment_for_join(live_out),
                });
                self.assign_phis(&mut target, phis);
                target
            }
        };
        self.emit_edge_moves(&target, live_out, phis);
        self.label_assignments[label] = Some(target);
        self.machine.jump(label);
    }

    /// The registers whose values are still needed after a forward jump to the label.
    fn live_out(&self, label: Label, uses: &[Use]) -> RegSet {
        let label_position = self.liveness.label_positions[label];
        let mut live = RegSet::EMPTY;
        for register in self.assignment.occupied().iter() {
            let value = self.assignment.value_in(register);
            if self.liveness.ranges[value].end > label_position {
                live.insert(register);
            }
        }
        for used in uses {
            if used.kills
                && let Some(register) = self.register_of(used.value)
            {
                live.remove(register);
            }
        }
        live
    }

    /// Weakens what a later label expects, where that saves this jump a store or a load. The earlier jumps still
    /// meet it, since they left the value both in its register and at its home.
    fn relax(&self, target: &mut Assignment) {
        for register in (target.occupied() - target.dirty()).iter() {
            match self.register_of(target.value_in(register)) {
                Some(current) if self.assignment.is_dirty(current) => target.mark_dirty(register),
                Some(_) => {}
                None => target.clear(register),
            }
        }
    }

    fn assignment_for_join(&self, live_out: RegSet) -> Assignment {
        let mut target = self.assignment.clone();
        for register in (target.occupied() - live_out).iter() {
            target.clear(register);
        }
        target
    }

    /// Keeps a loop's most used invariants in registers, and other values only if that leaves it enough.
    fn assignment_for_loop(&mut self, header: Label, live_out: RegSet) -> Assignment {
        let mut body = self.liveness.loops[header]
            .take()
            .expect("the label heads a loop");
        body.invariants
            .sort_by_key(|invariant| Reverse(invariant.weight));
        let mut target = Assignment::EMPTY;
        for class in Class::ALL {
            self.assign_class_for_loop(&mut target, class, &body, live_out);
        }
        self.liveness.loops[header] = Some(body);

        for register in target.occupied().iter() {
            self.values[target.value_in(register)].loop_register = Some(register);
        }
        target
    }

    fn assign_class_for_loop(
        &self,
        target: &mut Assignment,
        class: Class,
        body: &Loop,
        live_out: RegSet,
    ) {
        let registers = self.files[class].allocatable;
        let room = registers
            .len()
            .saturating_sub(body.pressure[class] + LOOP_SLACK) as usize;
        let kept = self.values_to_keep(class, body, live_out, room);
        // The estimate of the pressure may fall short, and then no store should be left to do inside the loop.
        let may_stay_dirty = kept.len() + DIRTY_MARGIN < room;

        // The values that are in registers stay there, and the others take what is left.
        for &value in &kept {
            let Some(register) = self.register_of(value) else {
                continue;
            };
            if may_stay_dirty && self.assignment.is_dirty(register) {
                target.put_dirty(register, value);
            } else {
                target.put_clean(register, value);
            }
        }
        for &value in &kept {
            if self.register_of(value).is_none() {
                let register = self.least_disturbing(registers - target.occupied());
                target.put_clean(register.expect("there is room"), value);
            }
        }
    }

    /// At most `room` values: the loop's invariants in order, and then those in registers that are needed soonest.
    fn values_to_keep(&self, class: Class, body: &Loop, live_out: RegSet, room: usize) -> Values {
        let invariants = body
            .invariants
            .iter()
            .map(|invariant| invariant.value)
            .filter(|&value| self.code.values[value].class == class);
        let mut in_registers: Values = (live_out & self.files[class].allocatable)
            .iter()
            .map(|register| self.assignment.value_in(register))
            .collect();
        in_registers.sort_by_key(|&value| self.next_use_distance(value));

        let mut kept = Values::new();
        for value in invariants.chain(in_registers) {
            if kept.len() == room {
                break;
            }
            if !kept.contains(&value) {
                kept.push(value);
            }
        }
        kept
    }

    /// One of the registers that are `free` at a label. It is better if it is empty here too.
    fn least_disturbing(&self, free: RegSet) -> Option<PhysReg> {
        (free - self.assignment.occupied()).first().or(free.first())
    }

    /// Gives each phi a register, unless every register holds something that is needed sooner.
    fn assign_phis(&mut self, target: &mut Assignment, phis: &[PhiMove]) {
        let mut unassigned = SmallVec::<[VirtReg; 16]>::new();
        for &PhiMove { phi, value } in phis {
            match self.register_of(value) {
                Some(register) if !target.occupied().contains(register) => {
                    target.put_dirty(register, phi)
                }
                _ => unassigned.push(phi),
            }
        }
        for phi in unassigned {
            if let Some(register) = self.register_for_phi(target, phi) {
                target.put_dirty(register, phi);
            }
        }
        // One phi may have displaced another, so their registers are known only now.
        for &PhiMove { phi, .. } in phis {
            let occupied = self.candidates(phi) & target.occupied();
            self.values[phi].phi_register = occupied
                .iter()
                .find(|&register| target.value_in(register) == phi);
        }
    }

    /// A register that is free at the label, or else one whose value is needed later than the phi.
    fn register_for_phi(&self, target: &Assignment, phi: VirtReg) -> Option<PhysReg> {
        let candidates = self.candidates(phi);
        let free = candidates - target.occupied();
        if let Some(hint) = self.phi_hint(phi)
            && free.contains(hint)
        {
            return Some(hint);
        }
        if let Some(register) = self.least_disturbing(free) {
            return Some(register);
        }
        let distance = |&register: &PhysReg| self.next_use_distance(target.value_in(register));
        let furthest = candidates.iter().max_by_key(distance);
        furthest.filter(|register| distance(register) > self.next_use_distance(phi))
    }
}
