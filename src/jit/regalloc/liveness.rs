//! Finds dead instructions, where each value is next and last used, and how many registers each loop needs.
//!
//! # Phases
//! 1. A forward scan gives each label its position.
//! 2. One backward walk sees every use of a value before its definition. So an instruction whose result has no use by
//!    then is dead, and its own operands are not counted as used.
//!
//! # Invariants
//! - A live range is one interval of positions. No fixed point is needed, because only the end of a loop jumps back:
//!   a value from outside a loop that is used inside is live to the end of that loop (as in Wimmer and Franz, "Linear
//!   scan register allocation on SSA form").
//! - A use *kills* its value if no path from there reaches another use. That holds for the last use, and also where
//!   all later uses lie in code that a jump skips, such as the other arm of a branch.
//! - A use in a colder arm than the definition keeps a value live, but does not count as its next use. So such a value
//!   is the first to be spilled.
//! - A use of a value whose home has a base is a use of that base too.
//!
//! ```text
//!  1  a = load
//!  2  b = load
//!  3  c = add a, b       dead, so it is no use of a or b
//!  4  branch else
//!  5  store a            kills a: its other use, at 9, cannot be reached from here
//!  6  store b            the next use of b is at 12
//!  7  jump join          skips 8 to 10
//!  8  else:
//!  9  store a            kills a
//! 10  jump join
//! 11  join:
//! 12  store b            kills b
//! ```

use smallvec::SmallVec;

use super::lir::{
    Address, Code, FLEXIBLE, Home, Kind, Label, LabelKind, Node, PhiMove, Properties, TIED, VirtReg,
};
use super::registers::{Class, PerClass};
use crate::ids::{Table, table, typed_id};

/// How many skipped spans are remembered at once. Forgetting one only keeps a value for longer.
const MAX_SKIPPED_SPANS: usize = 4;
/// The pressure of a loop in which no value can stay in a register: more than any processor has.
const FULL_PRESSURE: u32 = u8::MAX as u32;
/// What it saves to have a value in a register, for a use that could have taken it from memory, and for any other.
const MEMORY_USE_WEIGHT: u32 = 1;
const REGISTER_USE_WEIGHT: u32 = 2;

typed_id! {
    /// The index of a node, counted from 1.
    pub struct Position;
}

impl Position {
    /// Before every node.
    pub const START: Self = Self(0);
    pub const FIRST: Self = Self(1);
    /// After every node.
    pub const NEVER: Self = Self(u32::MAX);

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }

    fn previous(self) -> Self {
        Self(self.0 - 1)
    }

    /// Zero if `later` is not later.
    pub fn distance_to(self, later: Self) -> u32 {
        later.0.saturating_sub(self.0)
    }
}

/// The nodes between two positions, without those two.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: Position,
    pub end: Position,
}

impl Span {
    fn contains(self, position: Position) -> bool {
        self.start < position && position < self.end
    }
}

#[derive(Clone, Copy)]
pub struct LiveRange {
    /// Where it is first written. [`Position::START`] if it is only ever rematerialised.
    pub first_def: Position,
    /// The last jump that writes it, if it is a phi.
    pub last_phi_def: Position,
    /// The last use, or the end of the outermost loop that uses it and does not define it.
    pub end: Position,
    /// The next use that is not in a colder arm than the definition. The allocator advances it as it goes.
    pub next_use: Position,
    /// The phi that it flows into.
    pub phi: Option<VirtReg>,
    /// The next use, however cold.
    nearest_use: Position,
    /// Its index among the invariants of the loop that last used it.
    invariant_index: u32,
    /// Whether another value's home is addressed by it.
    is_base: bool,
}

impl LiveRange {
    const UNUSED: Self = Self {
        first_def: Position::START,
        last_phi_def: Position::START,
        end: Position::START,
        next_use: Position::NEVER,
        phi: None,
        nearest_use: Position::NEVER,
        invariant_index: 0,
        is_base: false,
    };

    pub fn is_used(&self) -> bool {
        self.end != Position::START
    }

    fn is_defined(&self) -> bool {
        self.first_def != Position::START
    }
}

#[derive(Clone, Copy)]
pub struct Use {
    pub value: VirtReg,
    /// What [`LiveRange::next_use`] is after this use.
    pub next_use: Position,
    /// Whether no path from here uses the value again.
    pub kills: bool,
}

/// The uses of every node. They are stored last node first, as the walk finds them.
pub struct UseLists {
    uses: Vec<Use>,
    /// How many each node has, or `None` for one that is dead.
    counts: Vec<Option<u32>>,
}

impl UseLists {
    /// The uses of each node, first node first, or `None` for one that is dead.
    pub fn iter(&self) -> impl Iterator<Item = Option<&[Use]>> {
        let mut end = self.uses.len();
        self.counts.iter().rev().map(move |&count| {
            let start = end - count? as usize;
            let uses = &self.uses[start..end];
            end = start;
            Some(uses)
        })
    }
}

/// A value from outside a loop that the loop's own body uses.
#[derive(Clone, Copy)]
pub struct Invariant {
    pub value: VirtReg,
    /// What it would save to keep it in a register.
    pub weight: u32,
}

#[derive(Clone, Default)]
pub struct Loop {
    pub end: Position,
    pub invariants: Vec<Invariant>,
    /// The most registers that are needed at once, apart from those for the invariants.
    pub pressure: PerClass<u32>,
    /// How many of the loop's own values are live where the walk is.
    live: PerClass<u32>,
}

pub struct Liveness {
    pub ranges: Table<VirtReg, LiveRange>,
    pub label_positions: Table<Label, Position>,
    /// By the label of the header.
    pub loops: Table<Label, Option<Box<Loop>>>,
}

pub fn analyse<Op>(code: &Code<Op>) -> (Liveness, UseLists) {
    let mut walk = Walk::from_end(code);
    for node in code.nodes().rev() {
        walk.step(node);
    }
    (walk.liveness, walk.use_lists)
}

struct Walk<'a, Op> {
    code: &'a Code<Op>,
    liveness: Liveness,
    use_lists: UseLists,
    position: Position,
    /// The loops around this position, outermost first.
    open_loops: Vec<Loop>,
    /// Later code that cannot be reached from here, such as the other arm of a branch.
    skipped: SmallVec<[Span; MAX_SKIPPED_SPANS]>,
    cold_depth: u32,
    /// The cold depth of the code before each label that the walk has yet to pass.
    earlier_cold_depths: Vec<u32>,
}

impl<'a, Op> Walk<'a, Op> {
    /// Scans the code forwards, and stops at its last node.
    fn from_end(code: &'a Code<Op>) -> Self {
        let mut label_positions: Table<Label, _> = table![Position::START; code.labels.len()];
        let mut earlier_cold_depths = Vec::new();
        let mut cold_depth = 0;
        let mut position = Position::START;
        for node in code.nodes() {
            position = position.next();
            if let Kind::Label(label) = node.kind {
                label_positions[label] = position;
                earlier_cold_depths.push(cold_depth);
                cold_depth = code.labels[label].placement.cold_depth;
            }
        }

        let mut ranges: Table<VirtReg, _> = table![LiveRange::UNUSED; code.values.len()];
        for info in &code.values {
            if let Some(base) = info.home_base() {
                ranges[base].is_base = true;
            }
        }

        let node_count = usize::from(position);
        Self {
            code,
            liveness: Liveness {
                ranges,
                label_positions,
                loops: table![None; code.labels.len()],
            },
            use_lists: UseLists {
                uses: Vec::with_capacity(node_count * 2),
                counts: Vec::with_capacity(node_count),
            },
            position,
            open_loops: Vec::new(),
            skipped: SmallVec::new(),
            cold_depth,
            earlier_cold_depths,
        }
    }

    fn step(&mut self, node: &Node<Op>) {
        if self.is_dead(node) {
            self.use_lists.counts.push(None);
        } else {
            let first = self.use_lists.uses.len();
            self.visit(node);
            let count = self.use_lists.uses.len() - first;
            self.use_lists.counts.push(Some(count as u32));
        }
        self.position = self.position.previous();
    }

    fn is_dead(&self, node: &Node<Op>) -> bool {
        if !matches!(node.kind, Kind::Op(_)) || node.properties.has(Properties::SIDE_EFFECT) {
            return false;
        }
        let next_is_live = self.use_lists.counts.last().is_some_and(Option::is_some);
        let flags_are_used = node.properties.has(Properties::SETS_FLAGS) && next_is_live;
        let result_is_used = node
            .def
            .is_some_and(|def| self.liveness.ranges[def].is_used());
        !flags_are_used && !result_is_used
    }

    fn visit(&mut self, node: &Node<Op>) {
        match node.kind {
            Kind::Op(_) => self.visit_instruction(node),
            Kind::Branch(_, label) => self.mark_reachable(label),
            Kind::Jump(label, moves) => self.visit_jump(label, self.code.phi_moves(moves)),
            Kind::Label(label) => {
                if self.code.labels[label].kind == LabelKind::LoopHeader {
                    self.close_loop(label);
                }
                self.cold_depth = self.earlier_cold_depths.pop().unwrap_or(0);
            }
            Kind::LoopEnd => self.open_loops.push(Loop {
                end: self.position,
                ..Loop::default()
            }),
        }
    }

    fn visit_instruction(&mut self, node: &Node<Op>) {
        if let Some(def) = node.def {
            self.record_def(def);
        }
        for (index, &operand) in node.uses.iter().enumerate() {
            let Some(value) = operand else { continue };
            if index == FLEXIBLE && node.properties.has(Properties::MEMORY_OPERAND) {
                self.record_use(value, MEMORY_USE_WEIGHT);
            } else {
                self.record_use(value, REGISTER_USE_WEIGHT);
            }
        }
        if let Some(Address::Based(base, _)) = node.address {
            self.record_use(base, REGISTER_USE_WEIGHT);
        }

        // A chain of tied instructions works best in the register of the phi that it ends in.
        let ranges = &mut self.liveness.ranges;
        if let Some(def) = node.def
            && let Some(tied) = node.uses[TIED]
            && ranges[tied].end == self.position
        {
            ranges[tied].phi = ranges[def].phi;
        }

        if node
            .properties
            .has(Properties::CALL | Properties::CLOBBERS_ALL)
            && self.cold_depth == 0
            && let Some(innermost) = self.open_loops.last_mut()
        {
            innermost.pressure = PerClass::filled(FULL_PRESSURE);
        }
    }

    fn visit_jump(&mut self, label: Label, moves: &[PhiMove]) {
        self.mark_reachable(label);
        let target = self.liveness.label_positions[label];
        if target > self.position.next() {
            if self.skipped.len() == MAX_SKIPPED_SPANS {
                self.skipped.remove(0);
            }
            self.skipped.push(Span {
                start: self.position,
                end: target,
            });
        }
        for &PhiMove { phi, value } in moves {
            // A loop's phi is live around the whole loop, so the jump back does not start its range.
            if target > self.position {
                self.record_def(phi);
            }
            let range = &mut self.liveness.ranges[phi];
            range.last_phi_def = range.last_phi_def.max(self.position);
            self.liveness.ranges[value].phi = Some(phi);
            self.record_use(value, MEMORY_USE_WEIGHT);
        }
    }

    /// Forgets the skipped spans that the label lies in.
    fn mark_reachable(&mut self, label: Label) {
        let target = self.liveness.label_positions[label];
        self.skipped.retain(|span| !span.contains(target));
    }

    fn record_def(&mut self, value: VirtReg) {
        let info = &self.code.values[value];
        let range = &mut self.liveness.ranges[value];
        let in_own_loop = info.loop_depth as usize == self.open_loops.len();
        // A phi has several definitions, and stops being counted at the first that the walk meets.
        if !range.is_defined()
            && range.is_used()
            && in_own_loop
            && let Some(innermost) = self.open_loops.last_mut()
        {
            innermost.live[info.class] = innermost.live[info.class].saturating_sub(1);
        }
        range.first_def = self.position;
    }

    fn record_use(&mut self, value: VirtReg, weight: u32) {
        let info = &self.code.values[value];
        let is_hot = self.cold_depth <= info.cold_depth;
        // The end of the outermost loop that is around this use and not around the definition.
        let loop_end = self
            .open_loops
            .get(info.loop_depth as usize)
            .map(|outermost| outermost.end);

        let range = &self.liveness.ranges[value];
        self.use_lists.uses.push(Use {
            value,
            next_use: range.next_use,
            kills: loop_end.is_none() && !self.reaches_later_use(range),
        });

        // The last use of a value makes it live in the loop that defines it.
        if !range.is_used() && info.home == Home::Slot && info.loop_depth > 0 {
            let own_loop = &mut self.open_loops[info.loop_depth as usize - 1];
            own_loop.live[info.class] += 1;
            if is_hot {
                let pressure = &mut own_loop.pressure[info.class];
                *pressure = (*pressure).max(own_loop.live[info.class]);
            }
        }

        let range = &mut self.liveness.ranges[value];
        range.end = range.end.max(loop_end.unwrap_or(self.position));
        range.nearest_use = self.position;
        if is_hot {
            range.next_use = self.position;
            if loop_end.is_some() {
                self.record_invariant(value, weight);
            }
        }

        if let Some(base) = info.home_base() {
            self.record_use(base, weight);
        }
    }

    /// Whether a path from here may lead to one of the uses that the walk has seen.
    fn reaches_later_use(&self, range: &LiveRange) -> bool {
        let skips_all = |span: &Span| range.nearest_use > span.start && range.end < span.end;
        range.is_used() && (range.is_base || !self.skipped.iter().any(skips_all))
    }

    fn record_invariant(&mut self, value: VirtReg, weight: u32) {
        let innermost = self.open_loops.last_mut().expect("the use is in a loop");
        let index = &mut self.liveness.ranges[value].invariant_index;
        // The index may be that of another loop's list.
        match innermost.invariants.get_mut(*index as usize) {
            Some(listed) if listed.value == value => listed.weight += weight,
            _ => {
                *index = innermost.invariants.len() as u32;
                innermost.invariants.push(Invariant { value, weight });
            }
        }
    }

    /// Files the innermost loop under its header, and adds its needs to those of the loop around it.
    fn close_loop(&mut self, header: Label) {
        let inner = self.open_loops.pop().expect("a loop is open");
        let outer_depth = self.open_loops.len() as u32;
        if let Some(outer) = self.open_loops.last_mut() {
            let mut needed = inner.pressure;
            for invariant in &inner.invariants {
                let info = &self.code.values[invariant.value];
                let is_live_in_outer = info.loop_depth >= outer_depth && info.home == Home::Slot;
                if !is_live_in_outer {
                    needed[info.class] += 1;
                }
            }
            for class in Class::ALL {
                outer.pressure[class] =
                    outer.pressure[class].max(outer.live[class] + needed[class]);
            }
        }
        self.liveness.loops[header] = Some(Box::new(inner));
    }
}
