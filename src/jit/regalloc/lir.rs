//! The low-level form: a target's instructions on virtual registers, with labels and jumps.
//!
//! Each register is defined once, or is a phi that the jumps to one label define. Only the jump that ends a
//! loop goes backwards. A register is never used outside the loop that defines it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Scalar,
    Mask,
    Vector,
}

impl Class {
    /// Scalars come last, since moves of the other classes may need an address that is still in its old place.
    pub const ALL: [Class; 3] = [Class::Vector, Class::Mask, Class::Scalar];
}

/// A virtual register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reg(u32);

impl Reg {
    pub const NONE: Reg = Reg(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_some(self) -> bool {
        self != Self::NONE
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

impl Label {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address<R = Reg> {
    /// From the frame pointer. Spills lie below it.
    Frame(i32),
    /// In the constants that are kept with the code.
    Pool(i32),
    Based(R, i32),
}

impl<R> Address<R> {
    pub fn plus(self, bytes: i32) -> Option<Self> {
        Some(match self {
            Address::Frame(offset) => Address::Frame(offset.checked_add(bytes)?),
            Address::Pool(offset) => Address::Pool(offset.checked_add(bytes)?),
            Address::Based(base, offset) => Address::Based(base, offset.checked_add(bytes)?),
        })
    }

    pub fn map<S>(self, locate: impl FnOnce(R) -> S) -> Address<S> {
        match self {
            Address::Frame(offset) => Address::Frame(offset),
            Address::Pool(offset) => Address::Pool(offset),
            Address::Based(base, offset) => Address::Based(locate(base), offset),
        }
    }
}

impl Address {
    pub fn base(self) -> Reg {
        if let Address::Based(base, _) = self {
            base
        } else {
            Reg::NONE
        }
    }
}

/// Where a value is found when it is in no register. Only one whose home is a slot has a defining instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// A slot in the frame, taken when it is first needed.
    Slot,
    Immediate(u32),
    /// Memory that stays as it is until the last use. A scalar's address has no base.
    At(Address),
    /// The address has no base.
    AddressOf(Address),
}

#[derive(Clone, Copy, Debug)]
pub struct Register {
    pub class: Class,
    /// Whether all lanes of a vector are the same, so that memory holds one word for it.
    pub broadcast: bool,
    pub home: Home,
    /// How many loops, and how many cold arms, are around its definition.
    pub loops: u32,
    pub cold_arms: u32,
}

impl Register {
    /// The register that its home is addressed by.
    pub fn base(&self) -> Reg {
        if let Home::At(address) = self.home {
            address.base()
        } else {
            Reg::NONE
        }
    }
}

/// What the allocator must know about an instruction: a set of the constants below.
pub type Traits = u8;
/// The flexible operand may be a whole value in memory.
pub const MEMORY: Traits = 1;
/// The flexible operand may be a word in memory that stands for a vector.
pub const BROADCAST: Traits = 2;
/// It stays even if its result is unused.
pub const EFFECT: Traits = 4;
/// It sets the condition flags for the next node, and stays if that does.
pub const FLAGS: Traits = 8;
/// The result shares its register with no operand but the tied one.
pub const EARLY: Traits = 16;
pub const TEMPORARY: Traits = 32;
/// It overwrites every register.
pub const CLOBBERS: Traits = 64;

/// The position of the operand whose register the result takes.
pub const TIED: usize = 0;
/// The position of the operand that may be in memory.
pub const FLEXIBLE: usize = 2;

#[derive(Clone, Debug)]
pub enum Kind<Op> {
    Op(Op),
    /// Goes to a label that has no phis, if the flags meet the condition.
    Branch(Op, Label),
    /// Goes to a label, with this range of [`Code::phis`].
    Jump(Label, Range<u32>),
    /// Follows a jump.
    Label(Label),
    /// Follows the last jump of the loop with this header.
    LoopEnd,
}

#[derive(Clone, Debug)]
pub struct Node<Op> {
    pub kind: Kind<Op>,
    pub traits: Traits,
    pub def: Reg,
    pub uses: [Reg; 4],
    pub address: Option<Address>,
}

impl<Op> Node<Op> {
    pub fn new(kind: Kind<Op>) -> Self {
        Self {
            kind,
            traits: 0,
            def: Reg::NONE,
            uses: [Reg::NONE; 4],
            address: None,
        }
    }
}

/// What is known about the code that follows a label.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub section: u32,
    pub cold_arms: u32,
    pub is_loop: bool,
}

pub struct Code<Op> {
    /// The nodes, in runs. Each loop starts a run, so that code can still be added before it.
    pub runs: Vec<Vec<Node<Op>>>,
    pub registers: Vec<Register>,
    /// Each phi with the value that it takes.
    pub phis: Vec<(Reg, Reg)>,
    pub labels: Vec<Place>,
}

impl<Op> Code<Op> {
    pub fn with_capacity(values: usize) -> Self {
        let mut registers = Vec::with_capacity(values);
        let home = Home::Immediate(0);
        registers.push(Register {
            class: Class::Scalar,
            broadcast: false,
            home,
            loops: 0,
            cold_arms: 0,
        });
        Self {
            runs: vec![Vec::new()],
            registers,
            phis: Vec::new(),
            labels: Vec::new(),
        }
    }

    pub fn add_register(&mut self, register: Register) -> Reg {
        self.registers.push(register);
        Reg(self.registers.len() as u32 - 1)
    }

    pub fn add_label(&mut self, place: Place) -> Label {
        self.labels.push(place);
        Label(self.labels.len() as u32 - 1)
    }

    pub fn register(&self, reg: Reg) -> &Register {
        &self.registers[reg.index()]
    }

    pub fn phis(&self, range: &Range<u32>) -> &[(Reg, Reg)] {
        &self.phis[range.start as usize..range.end as usize]
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = &Node<Op>> {
        self.runs.iter().flatten()
    }
}
