//! Chooses registers in one forward walk, and evicts the value whose next use is furthest away (after Braun and
//! Hack, "Register spilling and live-range splitting for SSA-form programs").
//!
//! A live value that is in no register is at its home. A store is made when a value is evicted, so a cold arm
//! keeps its spills to itself.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::lir::{self, Address, Class, Code, FLEXIBLE, Home, Kind, Label, Node, Reg, TIED};
use super::liveness::{Liveness, Use};
use super::{Machine, Physical, Placed, Source, Stored};

const VECTOR_SLOT: u32 = 64;
const SMALL_SLOT: u32 = 8;

/// What the registers hold.
#[derive(Clone)]
pub(super) struct State {
    pub holds: [Reg; 64],
    pub used: u64,
    /// The registers whose value is not at its home too.
    pub dirty: u64,
}

impl State {
    pub const EMPTY: State = State {
        holds: [Reg::NONE; 64],
        used: 0,
        dirty: 0,
    };

    pub fn put(&mut self, register: Physical, reg: Reg, dirty: bool) {
        self.holds[usize::from(register)] = reg;
        self.used |= 1 << register;
        self.dirty = self.dirty & !(1 << register) | u64::from(dirty) << register;
    }

    pub fn clear(&mut self, register: Physical) {
        self.used &= !(1 << register);
        self.dirty &= !(1 << register);
    }

    pub fn get(&self, register: Physical) -> Reg {
        self.holds[usize::from(register)]
    }

    pub fn is_dirty(&self, register: Physical) -> bool {
        self.dirty >> register & 1 != 0
    }
}

/// The registers of a set, lowest first.
pub(super) fn each(mut set: u64) -> impl Iterator<Item = Physical> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as Physical)?;
        set &= set - 1;
        Some(lowest)
    })
}

#[derive(Clone, Copy, Default)]
pub(super) struct Whereabouts {
    pub register: Option<Physical>,
    /// The register that the header of the latest loop expects it in.
    pub expected: Option<Physical>,
    /// The register that a phi has at its label, unless it is in memory there.
    pub arrives_in: Option<Physical>,
    /// How far its slot lies below the frame pointer, or zero.
    slot: u32,
    /// The position of its latest use.
    seen: u32,
}

/// The frame's spill slots.
#[derive(Default)]
struct Slots {
    bytes: u32,
    /// For small slots and for vectors: each slot, by the position after which it is free.
    taken: [BinaryHeap<Reverse<(u32, u32)>>; 2],
}

impl Slots {
    fn take(&mut self, whole_vector: bool, from: u32, until: u32) -> u32 {
        let taken = &mut self.taken[usize::from(whole_vector)];
        if taken.peek().is_none_or(|&Reverse((end, _))| end >= from) {
            let size = if whole_vector {
                VECTOR_SLOT
            } else {
                SMALL_SLOT
            };
            taken.extend((1..=VECTOR_SLOT / size).map(|n| Reverse((0, self.bytes + n * size))));
            self.bytes += VECTOR_SLOT;
        }
        let Reverse((_, slot)) = taken.pop().expect("a slot is free");
        taken.push(Reverse((until, slot)));
        slot
    }
}

pub(super) struct Allocator<'a, M: Machine> {
    pub code: &'a Code<M::Op>,
    pub machine: &'a mut M,
    pub live: Liveness,
    pub state: State,
    pub values: Vec<Whereabouts>,
    /// The state at each label that something has jumped to.
    pub entries: Vec<Option<Box<State>>>,
    /// The start and the end of each open loop.
    pub loops: Vec<(u32, u32)>,
    pub place: lir::Place,
    pub at: u32,
    /// The allocatable registers of each class.
    pub classes: [u64; 3],
    /// The registers that the current instruction needs.
    pinned: u64,
    slots: Slots,
}

/// Emits the code, and gives the bytes of spills below the frame pointer: a multiple of 64.
pub fn allocate<M: Machine>(code: &Code<M::Op>, machine: &mut M) -> u32 {
    let mut live = Liveness::of(code);
    let (uses, counts) = (
        std::mem::take(&mut live.uses),
        std::mem::take(&mut live.counts),
    );
    let mut allocator = Allocator {
        code,
        classes: [Class::Scalar, Class::Mask, Class::Vector].map(|class| machine.registers(class)),
        machine,
        live,
        state: State::EMPTY,
        values: vec![Whereabouts::default(); code.registers.len()],
        entries: vec![None; code.labels.len()],
        loops: Vec::new(),
        place: lir::Place::default(),
        at: 0,
        pinned: 0,
        slots: Slots::default(),
    };
    let (mut remaining, mut reachable) = (uses.as_slice(), true);
    for (node, count) in code.nodes().zip(counts.into_iter().rev()) {
        allocator.at += 1;
        let Some(count) = count else { continue };
        let uses;
        (remaining, uses) = remaining.split_at(remaining.len() - count as usize);
        match &node.kind {
            Kind::Label(label) => reachable = allocator.enter(*label),
            Kind::LoopEnd => drop(allocator.loops.pop()),
            _ if !reachable => {}
            Kind::Op(op) => allocator.instruction(*op, node, uses),
            Kind::Branch(condition, label) => allocator.branch(*condition, *label),
            Kind::Jump(label, phis) => {
                allocator.advance(uses);
                allocator.jump(*label, code.phis(phis), uses);
            }
        }
    }
    allocator.slots.bytes
}

impl<M: Machine> Allocator<'_, M> {
    pub fn location(&self, reg: Reg) -> Option<Physical> {
        self.values[reg.index()].register
    }

    pub fn class_of(&self, reg: Reg) -> u64 {
        self.classes[self.code.register(reg).class as usize]
    }

    fn assign(&mut self, register: Physical, reg: Reg, dirty: bool) {
        self.state.put(register, reg, dirty);
        self.values[reg.index()].register = Some(register);
    }

    fn release(&mut self, reg: Reg) {
        if let Some(register) = self.values[reg.index()].register.take() {
            self.state.clear(register);
        }
    }

    /// Takes on the state that the jumps to a label left. Says whether there were any.
    fn enter(&mut self, label: Label) -> bool {
        self.place = self.code.labels[label.index()];
        if let Some(info) = &self.live.loops[label.index()] {
            self.loops.push((self.at, info.end));
        }
        let entry = &mut self.entries[label.index()];
        let Some(entry) = (if self.place.is_loop {
            entry.clone()
        } else {
            entry.take()
        }) else {
            return false;
        };
        each(self.state.used)
            .for_each(|register| self.values[self.state.get(register).index()].register = None);
        self.state = *entry;
        for register in each(self.state.used) {
            let reg = self.state.get(register);
            if self.live.lives[reg.index()].last > self.at {
                self.values[reg.index()].register = Some(register);
            } else {
                self.state.clear(register);
            }
        }
        self.machine
            .bind(label, self.place.section, self.place.is_loop);
        true
    }

    /// A slot that is free now, and until `until`.
    pub fn new_slot(&mut self, reg: Reg, from: u32, until: u32) -> u32 {
        let register = self.code.register(reg);
        self.slots.take(
            register.class == Class::Vector && !register.broadcast,
            from.max(1),
            until,
        )
    }

    pub fn in_slot(&self, reg: Reg, slot: u32) -> Stored {
        Stored {
            address: Address::Frame(-(slot as i32)),
            broadcast: self.code.register(reg).broadcast,
        }
    }

    pub fn slot(&mut self, reg: Reg) -> Stored {
        if self.values[reg.index()].slot == 0 {
            let life = self.live.lives[reg.index()];
            self.values[reg.index()].slot =
                self.new_slot(reg, life.born, life.last.max(life.written));
        }
        self.in_slot(reg, self.values[reg.index()].slot)
    }

    /// The value's home. `locate` gives a register that holds its base.
    pub fn home(&mut self, reg: Reg, locate: impl FnOnce(&mut Self, Reg) -> Physical) -> Source {
        let register = self.code.register(reg);
        match register.home {
            Home::Slot => Source::Memory(self.slot(reg)),
            Home::Immediate(bits) => Source::Immediate(bits),
            Home::At(address) => Source::Memory(Stored {
                address: address.map(|base| locate(self, base)),
                broadcast: register.broadcast,
            }),
            Home::AddressOf(address) => Source::AddressOf(address.map(|base| locate(self, base))),
        }
    }

    /// How far away the value's next use is.
    pub fn distance(&self, reg: Reg) -> u32 {
        let next = self.live.lives[reg.index()].next;
        match self.loops.last() {
            // What this round of the loop has used, the next round will.
            Some(&(start, end)) if next > end && self.values[reg.index()].seen > start => {
                end - self.at
            }
            _ => next.saturating_sub(self.at),
        }
    }

    fn evict(&mut self, register: Physical) {
        let reg = self.state.get(register);
        if self.state.is_dirty(register) {
            let slot = self.slot(reg);
            self.machine.store(register, slot);
        }
        self.release(reg);
    }

    /// An empty register from `class`, which is `wanted` if that is empty.
    fn vacate(&mut self, class: u64, wanted: Option<Physical>) -> Physical {
        let free = class & !self.state.used & !self.pinned;
        if let Some(register) = wanted
            .filter(|register| free >> register & 1 != 0)
            .or_else(|| each(free).next())
        {
            return register;
        }
        // A value that needs no store is cheaper to lose.
        let badness = |&register: &Physical| {
            u64::from(self.distance(self.state.get(register)))
                << u32::from(!self.state.is_dirty(register))
        };
        let victim = each(class & !self.pinned)
            .max_by_key(badness)
            .expect("an instruction has few operands");
        self.evict(victim);
        victim
    }

    /// Brings the value into a register, and keeps it there for this instruction.
    fn fetch(&mut self, reg: Reg) -> Physical {
        let register = self.location(reg).unwrap_or_else(|| {
            let source = self.home(reg, Self::fetch);
            let register = self.vacate(self.class_of(reg), self.values[reg.index()].expected);
            self.machine.fill(register, source);
            self.assign(register, reg, false);
            register
        });
        self.pinned |= 1 << register;
        register
    }

    fn can_stay_in_memory(&self, reg: Reg, traits: lir::Traits) -> bool {
        let register = self.code.register(reg);
        let needed = if register.broadcast {
            lir::BROADCAST
        } else {
            lir::MEMORY
        };
        traits & needed != 0 && matches!(register.home, Home::Slot | Home::At(_))
    }

    /// The form of the instruction that needs the fewest copies and loads.
    fn best_variant(
        &self,
        op: M::Op,
        node: &Node<M::Op>,
        dies: impl Fn(Reg) -> bool,
    ) -> (M::Op, [Reg; 4]) {
        let cost = |uses: &[Reg; 4]| {
            let absent = |reg: Reg| reg.is_some() && self.location(reg).is_none();
            u32::from(uses[TIED].is_some() && (absent(uses[TIED]) || !dies(uses[TIED])))
                + u32::from(absent(uses[1]))
                + u32::from(
                    absent(uses[FLEXIBLE]) && !self.can_stay_in_memory(uses[FLEXIBLE], node.traits),
                )
        };
        let (mut best, mut least) = ((op, node.uses), cost(&node.uses));
        if least > 0 {
            for (other, [a, b, c]) in M::variants(op).into_iter().flatten() {
                let uses = [node.uses[a], node.uses[b], node.uses[c], node.uses[3]];
                if cost(&uses) < least {
                    (best, least) = ((other, uses), cost(&uses));
                }
            }
        }
        best
    }

    fn advance(&mut self, uses: &[Use]) {
        // A value that is used twice has its true next use in the first entry.
        for used in uses.iter().rev() {
            self.live.lives[used.reg.index()].next = used.next;
            self.values[used.reg.index()].seen = self.at;
        }
    }

    fn instruction(&mut self, op: M::Op, node: &Node<M::Op>, uses: &[Use]) {
        let dies = |reg: Reg| uses.iter().any(|used| used.reg == reg && used.kills);
        let (op, operands) = self.best_variant(op, node, dies);
        self.pinned = uses
            .iter()
            .filter_map(|used| self.location(used.reg))
            .fold(0, |set, register| set | 1 << register);
        let mut placed = Placed::default();
        if let Some(address) = node.address {
            placed.memory = Some(Stored {
                address: address.map(|base| self.fetch(base)),
                broadcast: false,
            });
        }
        let tied = if node.def.is_some() {
            operands[TIED]
        } else {
            Reg::NONE
        };
        for position in [1, 3, TIED, FLEXIBLE] {
            let reg = operands[position];
            if !reg.is_some() || position == TIED && tied.is_some() {
                continue;
            }
            if position == FLEXIBLE
                && self.location(reg).is_none()
                && self.can_stay_in_memory(reg, node.traits)
                && let Source::Memory(stored) = self.home(reg, Self::fetch)
            {
                placed.memory = Some(stored);
            } else {
                placed.uses[position] = Some(self.fetch(reg));
            }
        }
        if node.traits & lir::TEMPORARY != 0 {
            placed.temporary = self.vacate(self.classes[Class::Mask as usize], None);
            self.pinned |= 1 << placed.temporary;
        }
        let wanted = self.values[self.live.lives[node.def.index()].phi.index()].arrives_in;
        if tied.is_some() {
            placed.def = Some(
                self.location(tied)
                    .filter(|_| dies(tied))
                    .unwrap_or_else(|| self.copy_of(tied, wanted)),
            );
        }
        let held = self.state.used;
        uses.iter()
            .filter(|used| used.kills)
            .for_each(|used| self.release(used.reg));
        self.advance(uses);
        if node.traits & lir::CLOBBERS != 0 {
            each(self.state.used).for_each(|register| self.evict(register));
        }
        if node.def.is_some() {
            let register = placed.def.unwrap_or_else(|| {
                let (class, freed) = (self.class_of(node.def), held & !self.state.used);
                if node.traits & lir::EARLY == 0 {
                    self.pinned &= !freed;
                }
                let is_free = |register: &Physical| (class & !self.state.used) >> register & 1 != 0;
                self.vacate(
                    class,
                    wanted
                        .filter(is_free)
                        .or_else(|| each(freed & class).next()),
                )
            });
            placed.def = Some(register);
            if self.live.lives[node.def.index()].last != 0 {
                self.assign(register, node.def, true);
            }
        }
        self.machine.instruction(op, &placed);
    }

    /// An unassigned register that holds the value.
    fn copy_of(&mut self, reg: Reg, wanted: Option<Physical>) -> Physical {
        let source = self
            .location(reg)
            .map_or_else(|| self.home(reg, Self::fetch), Source::Register);
        let register = self.vacate(self.class_of(reg), wanted);
        self.machine.fill(register, source);
        register
    }
}
