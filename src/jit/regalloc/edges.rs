//! The allocator's work at jumps. The first jump to a label decides what the registers hold there, and later
//! ones move their values to match.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::allocate::{Allocator, State, each};
use super::lir::{Class, Home, Label, Reg};
use super::liveness::Use;
use super::{Machine, Physical, Source};

/// The registers of a class that a loop keeps free for operands that it loads.
const LOOP_SLACK: u32 = 1;

type Phis<'a> = &'a [(Reg, Reg)];

impl<M: Machine> Allocator<'_, M> {
    pub(super) fn branch(&mut self, condition: M::Op, label: Label) {
        if self.entries[label.index()].is_none() {
            self.entries[label.index()] = Some(Box::new(self.state.clone()));
            return self.machine.branch(condition, label);
        }
        // The moves go out of line. If there are none, the machine makes the detour a direct branch.
        let (detour, next) = (self.machine.new_label(), self.machine.new_label());
        self.machine.branch(condition, detour);
        self.machine.jump(next);
        self.machine.bind(detour, self.place.section + 1, false);
        self.jump(label, &[], &[]);
        self.machine.bind(next, self.place.section, false);
    }

    /// Leaves the allocator's own state as it was.
    pub(super) fn jump(&mut self, label: Label, phis: Phis<'_>, uses: &[Use]) {
        let (place, position) = (
            self.code.labels[label.index()],
            self.live.labels[label.index()],
        );
        let mut surviving = 0;
        if position > self.at {
            let outlives = |register: &Physical| {
                self.live.lives[self.state.get(*register).index()].last > position
            };
            surviving = each(self.state.used)
                .filter(outlives)
                .fold(0u64, |set, register| set | 1 << register);
            let killed = uses
                .iter()
                .filter(|used| used.kills)
                .filter_map(|used| self.location(used.reg));
            surviving = killed.fold(surviving, |set, register| set & !(1 << register));
        }
        let target = match self.entries[label.index()].take() {
            Some(mut target) if position > self.at => {
                if self.place.cold_arms == place.cold_arms {
                    self.relax(&mut target);
                }
                target
            }
            Some(target) => target,
            None if place.is_loop => Box::new(self.plan_loop(label, surviving, phis)),
            None => {
                let mut target = Box::new(self.state.clone());
                each(target.used & !surviving).for_each(|register| target.clear(register));
                self.place_phis(&mut target, phis);
                target
            }
        };
        self.conform(&target, surviving, phis);
        self.entries[label.index()] = Some(target);
        self.machine.jump(label);
    }

    /// Weakens what a later label expects, where that saves this jump a store or a load.
    fn relax(&self, target: &mut State) {
        for register in each(target.used & !target.dirty) {
            match self.location(target.get(register)) {
                Some(here) => target.dirty |= u64::from(self.state.is_dirty(here)) << register,
                None => target.clear(register),
            }
        }
    }

    /// Keeps a loop's most used invariants in registers, and other values only if that leaves it enough.
    fn plan_loop(&mut self, header: Label, surviving: u64, phis: Phis<'_>) -> State {
        let mut info = self.live.loops[header.index()]
            .take()
            .expect("the label heads a loop");
        info.invariants.sort_by_key(|&(_, weight)| Reverse(weight));
        let mut target = State::EMPTY;
        for class in Class::ALL {
            let registers = self.classes[class as usize];
            let room = registers
                .count_ones()
                .saturating_sub(info.pressure[class as usize] + LOOP_SLACK)
                as usize;
            let mut others: SmallVec<[Reg; 32]> = each(surviving & registers)
                .map(|at| self.state.get(at))
                .collect();
            others.sort_by_key(|&reg| self.distance(reg));
            let invariants = info
                .invariants
                .iter()
                .map(|&(reg, _)| reg)
                .filter(|&reg| self.class_of(reg) == registers);
            let mut kept = SmallVec::<[Reg; 32]>::new();
            for reg in invariants.chain(others) {
                if kept.len() == room {
                    break;
                }
                kept.extend((!kept.contains(&reg)).then_some(reg));
            }
            // The estimate may fall short, and then no store should be left to do inside the loop.
            let roomy = kept.len() + 2 < room;
            for (reg, register) in kept
                .iter()
                .filter_map(|&reg| Some((reg, self.location(reg)?)))
            {
                target.put(register, reg, roomy && self.state.is_dirty(register));
            }
            for &reg in kept.iter().filter(|&&reg| self.location(reg).is_none()) {
                target.put(
                    self.least_disturbing(registers & !target.used)
                        .expect("there is room"),
                    reg,
                    false,
                );
            }
        }
        each(target.used).for_each(|register| {
            self.values[target.get(register).index()].expected = Some(register)
        });
        self.live.loops[header.index()] = Some(info);
        self.place_phis(&mut target, phis);
        target
    }

    fn least_disturbing(&self, free: u64) -> Option<Physical> {
        each(free & !self.state.used)
            .next()
            .or_else(|| each(free).next())
    }

    /// Gives each phi a register, unless every register holds something that is needed sooner.
    fn place_phis(&mut self, target: &mut State, phis: Phis<'_>) {
        let mut homeless = SmallVec::<[Reg; 16]>::new();
        for &(phi, value) in phis {
            match self
                .location(value)
                .filter(|register| target.used >> register & 1 == 0)
            {
                Some(register) => target.put(register, phi, true),
                None => homeless.push(phi),
            }
        }
        for phi in homeless {
            let (class, onward) = (self.class_of(phi), self.live.lives[phi.index()].phi);
            let free = class & !target.used;
            let wanted = self.values[onward.index()]
                .arrives_in
                .filter(|register| free >> register & 1 != 0);
            let register = wanted.or_else(|| self.least_disturbing(free)).or_else(|| {
                let furthest =
                    each(class).max_by_key(|&register| self.distance(target.get(register)));
                furthest
                    .filter(|&register| self.distance(target.get(register)) > self.distance(phi))
            });
            register
                .into_iter()
                .for_each(|register| target.put(register, phi, true));
        }
        for &(phi, _) in phis {
            let class = self.class_of(phi) & target.used;
            self.values[phi.index()].arrives_in =
                each(class).find(|&register| target.get(register) == phi);
        }
    }

    /// The register that holds a base, before any scalar has been moved.
    fn base_on_edge(&mut self, base: Reg) -> Physical {
        self.location(base).unwrap_or_else(|| {
            let (scratch, source) = (
                self.machine.scratch(Class::Scalar),
                self.home(base, Self::base_on_edge),
            );
            self.machine.fill(scratch, source);
            scratch
        })
    }

    /// Emits the stores, moves and loads that turn the current state into `target`.
    fn conform(&mut self, target: &State, surviving: u64, phis: Phis<'_>) {
        let mut wanted = [Reg::NONE; 64];
        let (mut unsettled, mut unsaved) = (0u64, surviving & self.state.dirty);
        for register in each(target.used) {
            let reg = target.get(register);
            let here = self.location(reg);
            if let (Some(here), true) = (here, target.is_dirty(register)) {
                unsaved &= !(1 << here);
            }
            wanted[usize::from(register)] = reg;
            unsettled |= u64::from(here != Some(register)) << register;
        }
        for register in each(unsaved) {
            let slot = self.slot(self.state.get(register));
            self.machine.store(register, slot);
        }
        let mut to_memory = SmallVec::<[(Reg, Reg); 8]>::new();
        for &(phi, value) in phis {
            match self.values[phi.index()].arrives_in {
                Some(register) => {
                    let moves = self.location(value) != Some(register);
                    wanted[usize::from(register)] = value;
                    unsettled = unsettled & !(1 << register) | u64::from(moves) << register;
                }
                None if value != phi => to_memory.push((phi, value)),
                None => {}
            }
        }
        if unsettled == 0 && to_memory.is_empty() {
            return;
        }
        let rescued = self.rescue(&to_memory, phis);
        let source = |this: &mut Self, reg: Reg| match (
            this.location(reg),
            rescued.iter().find(|old| old.0 == reg),
        ) {
            (Some(register), _) => Source::Register(register),
            (None, Some(&(_, copy))) => copy,
            (None, None) => this.home(reg, Self::base_on_edge),
        };
        for class in Class::ALL {
            let scratch = self.machine.scratch(class);
            for &(phi, value) in to_memory
                .iter()
                .filter(|&&(phi, _)| self.code.register(phi).class == class)
            {
                let register = self.location(value).unwrap_or_else(|| {
                    let from = source(self, value);
                    self.machine.fill(scratch, from);
                    scratch
                });
                let slot = self.slot(phi);
                self.machine.store(register, slot);
            }
            let pending = unsettled & self.classes[class as usize];
            let origin = |register: Physical| {
                Some((register, self.location(wanted[usize::from(register)])?))
            };
            self.permute(each(pending).filter_map(origin).collect(), scratch);
            for (register, reg) in
                each(pending).map(|register| (register, wanted[usize::from(register)]))
            {
                if self.location(reg).is_none() {
                    let from = source(self, reg);
                    self.machine.fill(register, from);
                }
            }
        }
    }

    /// Copies aside the old value of each phi in memory that this jump both reads and overwrites.
    fn rescue(&mut self, to_memory: Phis<'_>, phis: Phis<'_>) -> Vec<(Reg, Source)> {
        let mut rescued = Vec::new();
        for &(_, old) in phis.iter().filter(|&&(phi, value)| phi != value) {
            let register = self.code.register(old);
            let is_phi =
                register.home == Home::Slot && self.live.lives[old.index()].written == self.at;
            if is_phi
                && self.location(old).is_none()
                && to_memory.iter().any(|&(phi, _)| phi == old)
            {
                let (scratch, from) = (self.machine.scratch(register.class), self.slot(old));
                let slot = self.new_slot(old, self.at, self.at);
                self.machine.fill(scratch, Source::Memory(from));
                self.machine.store(scratch, self.in_slot(old, slot));
                rescued.push((old, Source::Memory(self.in_slot(old, slot))));
            }
        }
        rescued
    }

    /// Makes all the moves, each a destination and a source, as if at once.
    fn permute(&mut self, mut moves: SmallVec<[(Physical, Physical); 32]>, scratch: Physical) {
        while let Some(&(_, first_source)) = moves.first() {
            let read = moves.iter().fold(0u64, |set, &(_, from)| set | 1 << from);
            let count = moves.len();
            moves.retain(|&mut (to, from)| {
                let blocked = read >> to & 1 != 0;
                if !blocked {
                    self.machine.fill(to, Source::Register(from));
                }
                blocked
            });
            // Only cycles are left, and the scratch register opens one.
            if moves.len() == count {
                self.machine.fill(scratch, Source::Register(first_source));
                moves[0].1 = scratch;
            }
        }
    }
}
