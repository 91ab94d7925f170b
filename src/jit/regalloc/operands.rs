//! Gives one instruction its registers.

use super::allocator::Allocator;
use super::lir::{FLEXIBLE, FOURTH, Home, Node, Properties, SECOND, TIED, Uses, VirtReg};
use super::liveness::Use;
use super::machine::{Commuted, Machine, MemoryOperand, Operands, Source};
use super::registers::{PhysReg, RegSet};

fn is_killed(value: VirtReg, uses: &[Use]) -> bool {
    uses.iter().any(|used| used.value == value && used.kills)
}

impl<M: Machine> Allocator<'_, M> {
    pub fn emit_instruction(&mut self, op: M::Op, node: &Node<M::Op>, uses: &[Use]) {
        let (op, sources) = self.cheapest_form(op, node, uses);
        self.pinned = uses
            .iter()
            .filter_map(|used| self.register_of(used.value))
            .collect();

        let mut operands = self.load_sources(node, &sources);
        if node.properties.has(Properties::MASK_TEMPORARY) {
            let temporary = self.take_register(self.files.mask.allocatable, None);
            self.pinned.insert(temporary);
            operands.temporary = Some(temporary);
        }
        if let Some(def) = node.def
            && let Some(tied) = sources[TIED]
        {
            operands.def = Some(self.register_to_overwrite(tied, def, uses));
        }

        let freed = self.free_registers(node.properties, uses);

        if let Some(def) = node.def {
            let register = match operands.def {
                Some(tied) => tied,
                None => self.register_for_result(def, node.properties, freed),
            };
            operands.def = Some(register);
            if self.liveness.ranges[def].is_used() {
                self.define(def, register);
            }
        }
        self.machine.instruction(op, &operands);
    }

    /// The order of the operands that needs the fewest copies and loads, with the operation that takes them so.
    fn cheapest_form(&self, op: M::Op, node: &Node<M::Op>, uses: &[Use]) -> (M::Op, Uses) {
        let mut best = (op, node.uses);
        let mut least_cost = self.copies_and_loads(&node.uses, node.properties, uses);
        if least_cost == 0 {
            return best;
        }
        for Commuted { op, order } in M::commutations(op).into_iter().flatten() {
            let [tied, second, flexible] = order.map(|index| node.uses[index]);
            let sources = [tied, second, flexible, node.uses[FOURTH]];
            let cost = self.copies_and_loads(&sources, node.properties, uses);
            if cost < least_cost {
                best = (op, sources);
                least_cost = cost;
            }
        }
        best
    }

    /// How many instructions must come first, if the operands are in this order.
    fn copies_and_loads(&self, sources: &Uses, properties: Properties, uses: &[Use]) -> u32 {
        let is_absent = |value: VirtReg| self.register_of(value).is_none();
        let mut count = 0;
        if sources[TIED].is_some_and(|tied| is_absent(tied) || !is_killed(tied, uses)) {
            count += 1;
        }
        if sources[SECOND].is_some_and(is_absent) {
            count += 1;
        }
        if sources[FLEXIBLE]
            .is_some_and(|value| is_absent(value) && !self.can_fold(value, properties))
        {
            count += 1;
        }
        count
    }

    /// Whether an instruction's flexible operand can be read straight from the value's home.
    fn can_fold(&self, value: VirtReg, properties: Properties) -> bool {
        let info = &self.code.values[value];
        let needed = if info.broadcast {
            Properties::BROADCAST_OPERAND
        } else {
            Properties::MEMORY_OPERAND
        };
        properties.has(needed) && matches!(info.home, Home::Slot | Home::Memory(_))
    }

    /// Finds a register or a memory operand for everything that the instruction reads, but what it overwrites.
    fn load_sources(&mut self, node: &Node<M::Op>, sources: &Uses) -> Operands {
        let mut operands = Operands::default();
        if let Some(address) = node.address {
            operands.memory = Some(MemoryOperand {
                address: address.with_base(|base| self.load_and_pin(base)),
                broadcast: false,
            });
        }
        for index in [SECOND, FOURTH, TIED] {
            let is_overwritten = index == TIED && node.def.is_some();
            if let Some(value) = sources[index]
                && !is_overwritten
            {
                operands.uses[index] = Some(self.load_and_pin(value));
            }
        }
        // This comes last, since the same value may just have been loaded for another operand.
        if let Some(value) = sources[FLEXIBLE] {
            if self.register_of(value).is_none()
                && self.can_fold(value, node.properties)
                && let Source::Memory(home) = self.home(value, Self::load_and_pin)
            {
                operands.memory = Some(home);
            } else {
                operands.uses[FLEXIBLE] = Some(self.load_and_pin(value));
            }
        }
        operands
    }

    /// A register that holds the tied operand and may be overwritten: its own if it dies here, and else a copy.
    fn register_to_overwrite(&mut self, tied: VirtReg, def: VirtReg, uses: &[Use]) -> PhysReg {
        let source = match self.register_of(tied) {
            Some(register) if is_killed(tied, uses) => return register,
            Some(register) => Source::Register(register),
            None => self.home(tied, Self::load_and_pin),
        };
        let copy = self.take_register(self.candidates(tied), self.phi_hint(def));
        self.machine.load(copy, source);
        copy
    }

    /// Empties the registers of the values that the instruction kills, and those that it clobbers. Gives them all.
    fn free_registers(&mut self, properties: Properties, uses: &[Use]) -> RegSet {
        let occupied_before = self.assignment.occupied();
        for used in uses {
            if used.kills {
                self.release(used.value);
            }
        }
        self.advance_next_uses(uses);
        for register in (self.assignment.occupied() & self.clobbers(properties)).iter() {
            self.evict(register);
        }
        occupied_before - self.assignment.occupied()
    }

    fn clobbers(&self, properties: Properties) -> RegSet {
        if properties.has(Properties::CLOBBERS_ALL) {
            RegSet::ALL
        } else if properties.has(Properties::CALL) {
            self.files.call_clobbers
        } else {
            RegSet::EMPTY
        }
    }

    /// A register for a result that is not tied: that of its phi, or else one that the instruction has just `freed`.
    fn register_for_result(
        &mut self,
        def: VirtReg,
        properties: Properties,
        freed: RegSet,
    ) -> PhysReg {
        if !properties.has(Properties::EARLY_CLOBBER) {
            self.pinned = self.pinned - freed;
        }
        let candidates = self.candidates(def);
        let empty = candidates - self.assignment.occupied();
        let hint = self
            .phi_hint(def)
            .filter(|&register| empty.contains(register))
            .or_else(|| (freed & candidates).first());
        self.take_register(candidates, hint)
    }
}
