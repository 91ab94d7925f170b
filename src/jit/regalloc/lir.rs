//! The low-level IR: a back end's instructions on virtual registers, with labels and jumps.
//!
//! The allocator relies on these invariants:
//! - Each virtual register is defined once, or is a phi that the jumps to one label define.
//! - Code never falls into a label: a jump comes before each.
//! - Only the jump that ends a loop goes backwards.
//! - A virtual register is never used outside the loop that defines it.

use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;
use std::ops::BitOr;

use super::registers::Class;
use crate::ids::{Table, typed_id};
use crate::jit::work;

/// A virtual register. Unlike other IDs it is never zero inside, so that an optional operand takes four bytes.
#[derive(Clone, Copy, Debug, Eq)]
pub struct VirtReg(NonZeroU32);

/// Comparisons are counted, so that the tests notice a search through all the phis of a jump.
impl PartialEq for VirtReg {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        work::count();
        self.0 == other.0
    }
}

impl Hash for VirtReg {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl From<usize> for VirtReg {
    #[inline]
    fn from(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }
}

impl From<VirtReg> for usize {
    #[inline]
    fn from(value: VirtReg) -> usize {
        value.0.get() as usize - 1
    }
}

typed_id! {
    pub struct Label;
}

typed_id! {
    /// A stretch of the output. Sections are laid out in order, and code never falls out of one.
    pub struct Section;
}

impl Section {
    pub const MAIN: Self = Self(0);

    /// The section for code that is taken out of this one's line.
    pub fn out_of_line(self) -> Self {
        Self(self.0 + 1)
    }
}

typed_id! {
    /// A list of consecutive nodes. Each loop starts a new one, so that code can still be added before the loop.
    pub struct Segment;
}

/// A location in memory. `R` is a virtual register before allocation, and a physical one after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address<R = VirtReg> {
    /// From the frame pointer. Spills lie below it.
    Frame(i32),
    /// In the constants that are kept with the code.
    Pool(i32),
    Based(R, i32),
}

impl<R> Address<R> {
    /// `None` if the displacement overflows.
    pub fn plus(self, bytes: i32) -> Option<Self> {
        Some(match self {
            Address::Frame(offset) => Address::Frame(offset.checked_add(bytes)?),
            Address::Pool(offset) => Address::Pool(offset.checked_add(bytes)?),
            Address::Based(base, offset) => Address::Based(base, offset.checked_add(bytes)?),
        })
    }

    pub fn base(self) -> Option<R> {
        match self {
            Address::Based(base, _) => Some(base),
            Address::Frame(_) | Address::Pool(_) => None,
        }
    }

    /// The same address, with its base in the register that `locate` gives.
    pub fn with_base<S>(self, locate: impl FnOnce(R) -> S) -> Address<S> {
        match self {
            Address::Frame(offset) => Address::Frame(offset),
            Address::Pool(offset) => Address::Pool(offset),
            Address::Based(base, offset) => Address::Based(locate(base), offset),
        }
    }
}

/// Where a value is found when it is in no register.
///
/// Only a value whose home is a slot has a defining instruction. The others are rematerialised, and never stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// A spill slot, taken when it is first needed.
    Slot,
    Immediate(u32),
    /// Memory that stays as it is until the last use. A scalar's address has no base.
    Memory(Address),
    /// The address itself, which has no base.
    AddressOf(Address),
}

/// What is known about a virtual register.
#[derive(Clone, Copy, Debug)]
pub struct VirtRegInfo {
    pub class: Class,
    /// Whether all lanes of a vector are the same, so that memory holds one word for it.
    pub broadcast: bool,
    pub home: Home,
    /// How many loops are around its definition.
    pub loop_depth: u32,
    /// How many cold arms are around its definition.
    pub cold_depth: u32,
}

impl VirtRegInfo {
    /// The value that its home is addressed by.
    pub fn home_base(&self) -> Option<VirtReg> {
        match self.home {
            Home::Memory(address) => address.base(),
            _ => None,
        }
    }
}

/// What the allocator must know about an instruction. `|` combines them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Properties(u8);

impl Properties {
    pub const NONE: Self = Self(0);
    /// The flexible operand may be a whole value in memory.
    pub const MEMORY_OPERAND: Self = Self(1);
    /// The flexible operand may be a word in memory that stands for a vector.
    pub const BROADCAST_OPERAND: Self = Self(1 << 1);
    /// It stays even if its result is unused.
    pub const SIDE_EFFECT: Self = Self(1 << 2);
    /// It sets the condition flags for the next node, and stays if that does.
    pub const SETS_FLAGS: Self = Self(1 << 3);
    /// The result shares its register with no operand but the tied one.
    pub const EARLY_CLOBBER: Self = Self(1 << 4);
    /// It needs a mask register that it may overwrite.
    pub const MASK_TEMPORARY: Self = Self(1 << 5);
    /// It overwrites the registers that a call does.
    pub const CALL: Self = Self(1 << 6);
    /// It overwrites every register.
    pub const CLOBBERS_ALL: Self = Self(1 << 7);

    /// Whether it has any of these.
    pub fn has(self, properties: Self) -> bool {
        self.0 & properties.0 != 0
    }
}

impl BitOr for Properties {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The source operands of an instruction, at the four indices below.
pub type Uses<R = VirtReg> = [Option<R>; 4];

pub const NO_USES: Uses = [None; 4];
/// The operand whose register the result takes, if there is a result.
pub const TIED: usize = 0;
/// An operand that is always in a register.
pub const SECOND: usize = 1;
/// The operand that may be in memory.
pub const FLEXIBLE: usize = 2;
/// An operand that is always in a register, and never changes places with another.
pub const FOURTH: usize = 3;

/// The value that a phi takes on one jump.
#[derive(Clone, Copy, Debug)]
pub struct PhiMove {
    pub phi: VirtReg,
    pub value: VirtReg,
}

/// The phi moves of one jump, which take effect together. [`Code::phi_moves`] lists them.
#[derive(Clone, Copy, Debug)]
pub struct PhiMoves {
    start: u32,
    end: u32,
}

impl PhiMoves {
    pub const NONE: Self = Self { start: 0, end: 0 };
}

#[derive(Clone, Copy, Debug)]
pub enum Kind<Op> {
    Op(Op),
    /// Goes to a label that has no phis, if the flags meet the condition.
    Branch(Op, Label),
    Jump(Label, PhiMoves),
    /// Follows a jump.
    Label(Label),
    /// Follows the last jump of the innermost loop.
    LoopEnd,
}

#[derive(Clone, Debug)]
pub struct Node<Op> {
    pub kind: Kind<Op>,
    pub properties: Properties,
    pub def: Option<VirtReg>,
    pub uses: Uses,
    /// The memory that the instruction itself accesses.
    pub address: Option<Address>,
}

impl<Op> Node<Op> {
    /// A node with no operands.
    pub fn new(kind: Kind<Op>) -> Self {
        Self {
            kind,
            properties: Properties::NONE,
            def: None,
            uses: NO_USES,
            address: None,
        }
    }
}

/// Where a piece of code is laid out, and how rarely it runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placement {
    pub section: Section,
    /// How many cold arms are around it.
    pub cold_depth: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelKind {
    Plain,
    LoopHeader,
}

#[derive(Clone, Copy, Debug)]
pub struct LabelInfo {
    pub kind: LabelKind,
    /// That of the code which follows the label.
    pub placement: Placement,
}

/// A function in LIR. `Op` is the back end's type of instruction.
pub struct Code<Op> {
    pub segments: Table<Segment, Vec<Node<Op>>>,
    pub values: Table<VirtReg, VirtRegInfo>,
    pub labels: Table<Label, LabelInfo>,
    phi_moves: Vec<PhiMove>,
    /// Where the phi moves start that no jump has taken yet.
    first_pending_move: u32,
}

impl<Op> Code<Op> {
    /// Code with one empty segment, and room for this many virtual registers.
    pub fn with_capacity(values: usize) -> Self {
        Self {
            segments: vec![Vec::new()].into(),
            values: Table::with_capacity(values),
            labels: Table::new(),
            phi_moves: Vec::new(),
            first_pending_move: 0,
        }
    }

    pub fn add_value(&mut self, info: VirtRegInfo) -> VirtReg {
        self.values.push_and_get_key(info)
    }

    pub fn add_label(&mut self, kind: LabelKind, placement: Placement) -> Label {
        self.labels.push_and_get_key(LabelInfo { kind, placement })
    }

    pub fn add_segment(&mut self) -> Segment {
        self.segments.push_and_get_key(Vec::new())
    }

    /// Adds a move for the next jump to take.
    pub fn add_phi_move(&mut self, phi: VirtReg, value: VirtReg) {
        self.phi_moves.push(PhiMove { phi, value });
    }

    /// The moves that were added since the last call.
    pub fn take_phi_moves(&mut self) -> PhiMoves {
        let end = self.phi_moves.len() as u32;
        let start = std::mem::replace(&mut self.first_pending_move, end);
        PhiMoves { start, end }
    }

    pub fn phi_moves(&self, moves: PhiMoves) -> &[PhiMove] {
        &self.phi_moves[moves.start as usize..moves.end as usize]
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = &Node<Op>> {
        self.segments.iter().flatten()
    }
}
