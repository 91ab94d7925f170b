//! One backward walk that finds dead instructions, where each register is next and last used, and how many
//! registers each loop needs. Positions are indices of nodes, counted from 1.

use smallvec::SmallVec;

use super::lir::{self, Code, Home, Kind, Label, Node, Reg};

pub const NEVER: u32 = u32::MAX;
/// How many unreachable stretches are remembered at once. Forgetting one only keeps a value for longer.
const MAX_GAPS: usize = 4;

#[derive(Clone, Copy)]
pub struct Life {
    /// The first and last positions at which it is written.
    pub born: u32,
    pub written: u32,
    /// The last use, or the end of the outermost loop that uses it and does not define it.
    pub last: u32,
    /// The next use that is not in a colder arm than the definition.
    pub next: u32,
    /// The phi that it flows into.
    pub phi: Reg,
    /// The next use of any kind.
    nearest: u32,
    /// Its place among the invariants of the loop that last used it.
    invariant: u32,
    is_base: bool,
}

#[derive(Clone, Copy)]
pub struct Use {
    pub reg: Reg,
    /// What [`Life::next`] is after this use.
    pub next: u32,
    /// Whether no path from here uses the value again.
    pub kills: bool,
}

#[derive(Clone, Default)]
pub struct Loop {
    pub end: u32,
    /// The values from outside that its own body uses, each with what a register would save.
    pub invariants: Vec<(Reg, u32)>,
    /// The most registers of each class that are needed at once, apart from those.
    pub pressure: [u32; 3],
    live: [u32; 3],
}

pub struct Liveness {
    pub lives: Vec<Life>,
    /// The uses of all nodes, last node first.
    pub uses: Vec<Use>,
    /// How many uses each node has, last node first; `None` for one that is dead.
    pub counts: Vec<Option<u32>>,
    pub labels: Vec<u32>,
    /// By the label of the header.
    pub loops: Vec<Option<Box<Loop>>>,
}

struct Walk<'a, Op> {
    code: &'a Code<Op>,
    result: Liveness,
    open: Vec<Loop>,
    /// Stretches of later code that cannot be reached from here, such as the other arm of a branch.
    gaps: SmallVec<[(u32, u32); MAX_GAPS]>,
    at: u32,
    cold_arms: u32,
}

impl Liveness {
    pub fn of<Op>(code: &Code<Op>) -> Self {
        let mut labels = vec![0; code.labels.len()];
        // The coldness of the code before each label.
        let (mut colder, mut cold_arms, mut count) = (Vec::new(), 0, 0);
        for node in code.nodes() {
            count += 1;
            if let Kind::Label(label) = node.kind {
                labels[label.index()] = count;
                colder.push(std::mem::replace(
                    &mut cold_arms,
                    code.labels[label.index()].cold_arms,
                ));
            }
        }
        let unused = Life {
            born: 0,
            written: 0,
            last: 0,
            next: NEVER,
            phi: Reg::NONE,
            nearest: NEVER,
            invariant: 0,
            is_base: false,
        };
        let mut lives = vec![unused; code.registers.len()];
        code.registers
            .iter()
            .for_each(|register| lives[register.base().index()].is_base = true);
        let (uses, counts) = (
            Vec::with_capacity(count as usize * 2),
            Vec::with_capacity(count as usize),
        );
        let result = Liveness {
            lives,
            uses,
            counts,
            labels,
            loops: vec![None; code.labels.len()],
        };
        let mut walk = Walk {
            code,
            result,
            open: Vec::new(),
            gaps: SmallVec::new(),
            at: count,
            cold_arms,
        };
        for node in code.nodes().rev() {
            let before = walk.result.uses.len();
            let alive = walk.visit(node);
            walk.result
                .counts
                .push(alive.then_some((walk.result.uses.len() - before) as u32));
            if let Kind::Label(_) = node.kind {
                walk.cold_arms = colder.pop().unwrap_or(0);
            }
            walk.at -= 1;
        }
        walk.result
    }
}

impl<Op> Walk<'_, Op> {
    fn visit(&mut self, node: &Node<Op>) -> bool {
        match &node.kind {
            Kind::Op(_) => return self.instruction(node),
            Kind::Branch(_, label) => self.reach(*label),
            Kind::Jump(label, phis) => {
                self.reach(*label);
                let target = self.result.labels[label.index()];
                if target > self.at + 1 {
                    if self.gaps.len() == MAX_GAPS {
                        self.gaps.remove(0);
                    }
                    self.gaps.push((self.at, target));
                }
                for &(phi, value) in self.code.phis(phis) {
                    if target > self.at {
                        self.define(phi);
                    }
                    let life = &mut self.result.lives[phi.index()];
                    life.written = life.written.max(self.at);
                    self.result.lives[value.index()].phi = phi;
                    self.read(value, 1);
                }
            }
            Kind::LoopEnd => self.open.push(Loop {
                end: self.at,
                ..Loop::default()
            }),
            Kind::Label(label) if self.code.labels[label.index()].is_loop => {
                self.close_loop(*label)
            }
            Kind::Label(_) => {}
        }
        true
    }

    fn instruction(&mut self, node: &Node<Op>) -> bool {
        let feeds_next =
            node.traits & lir::FLAGS != 0 && self.result.counts.last().is_some_and(Option::is_some);
        let used = node.def.is_some() && self.result.lives[node.def.index()].last != 0;
        if !(used || feeds_next || node.traits & lir::EFFECT != 0) {
            return false;
        }
        if node.def.is_some() {
            self.define(node.def);
        }
        for (position, &reg) in node
            .uses
            .iter()
            .enumerate()
            .filter(|(_, reg)| reg.is_some())
        {
            let from_memory = position == lir::FLEXIBLE && node.traits & lir::MEMORY != 0;
            self.read(reg, if from_memory { 1 } else { 2 });
        }
        if let Some(lir::Address::Based(base, _)) = node.address {
            self.read(base, 2);
        }
        // A chain of tied instructions works best in the register of the phi that it ends in.
        if node.def.is_some() && node.uses[lir::TIED].is_some() {
            let phi = self.result.lives[node.def.index()].phi;
            let tied = &mut self.result.lives[node.uses[lir::TIED].index()];
            if tied.last == self.at {
                tied.phi = phi;
            }
        }
        if let (true, 0, Some(innermost)) = (
            node.traits & lir::CLOBBERS != 0,
            self.cold_arms,
            self.open.last_mut(),
        ) {
            innermost.pressure = [u32::from(u8::MAX); 3];
        }
        true
    }

    fn reach(&mut self, label: Label) {
        let target = self.result.labels[label.index()];
        self.gaps
            .retain(|&mut (start, end)| target <= start || target >= end);
    }

    fn define(&mut self, reg: Reg) {
        let (life, register) = (&mut self.result.lives[reg.index()], self.code.register(reg));
        let own_loop = register.loops as usize == self.open.len();
        if let (0, 1.., true, Some(innermost)) =
            (life.born, life.last, own_loop, self.open.last_mut())
        {
            innermost.live[register.class as usize] =
                innermost.live[register.class as usize].saturating_sub(1);
        }
        life.born = self.at;
    }

    fn read(&mut self, reg: Reg, weight: u32) {
        let (life, register) = (&mut self.result.lives[reg.index()], self.code.register(reg));
        let (class, hot) = (
            register.class as usize,
            self.cold_arms <= register.cold_arms,
        );
        let outer_loop = self
            .open
            .get(register.loops as usize)
            .map(|outermost| outermost.end);
        let skipped = |&(start, end): &(u32, u32)| life.nearest > start && life.last < end;
        let kills = outer_loop.is_none()
            && (life.last == 0 || !life.is_base && self.gaps.iter().any(skipped));
        self.result.uses.push(Use {
            reg,
            next: life.next,
            kills,
        });
        if let (0, Home::Slot, 1..) = (life.last, register.home, register.loops) {
            let own = &mut self.open[register.loops as usize - 1];
            own.live[class] += 1;
            own.pressure[class] = own.pressure[class].max(if hot { own.live[class] } else { 0 });
        }
        life.last = life.last.max(outer_loop.unwrap_or(self.at));
        life.nearest = self.at;
        if hot {
            life.next = self.at;
        }
        if let (Some(_), true, Some(innermost)) = (outer_loop, hot, self.open.last_mut()) {
            match innermost.invariants.get_mut(life.invariant as usize) {
                Some((listed, total)) if *listed == reg => *total += weight,
                _ => {
                    life.invariant = innermost.invariants.len() as u32;
                    innermost.invariants.push((reg, weight));
                }
            }
        }
        if register.base().is_some() {
            self.read(register.base(), weight);
        }
    }

    fn close_loop(&mut self, header: Label) {
        let inner = self.open.pop().expect("a loop is open");
        let depth = self.open.len() as u32;
        if let Some(outer) = self.open.last_mut() {
            let mut needed: [u32; 3] =
                std::array::from_fn(|class| outer.live[class] + inner.pressure[class]);
            for register in inner
                .invariants
                .iter()
                .map(|&(reg, _)| self.code.register(reg))
            {
                needed[register.class as usize] +=
                    u32::from(register.loops < depth || register.home != Home::Slot);
            }
            outer.pressure = std::array::from_fn(|class| outer.pressure[class].max(needed[class]));
        }
        self.result.loops[header.index()] = Some(Box::new(inner));
    }
}
