//! The interface through which the allocator emits code.

use super::lir::{Address, Label, LabelKind, Section, Uses};
use super::registers::PhysReg;

#[derive(Clone, Copy, Debug)]
pub struct MemoryOperand {
    pub address: Address<PhysReg>,
    /// Whether one word stands for all lanes of a vector.
    pub broadcast: bool,
}

/// Where a register's new contents come from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Register(PhysReg),
    Immediate(u32),
    Memory(MemoryOperand),
    AddressOf(Address<PhysReg>),
}

/// The operands of a node, once they are allocated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Operands {
    pub def: Option<PhysReg>,
    /// A tied operand is left out, since it is in `def`. So is a flexible one that stays in `memory`.
    pub uses: Uses<PhysReg>,
    /// The node's own memory operand, or the home of its flexible one.
    pub memory: Option<MemoryOperand>,
    /// A mask register that the instruction may overwrite, if it asked for one.
    pub temporary: Option<PhysReg>,
}

/// An operation that gives the same result as another, from the same operands in another order.
#[derive(Clone, Copy, Debug)]
pub struct Commuted<Op> {
    pub op: Op,
    /// The old index of each of its first three operands.
    pub order: [usize; 3],
}

/// A back end's side of code generation. Nothing but `instruction` may change the condition flags.
pub trait Machine {
    type Op: Copy;

    /// The equivalent forms of an operation, among which the allocator picks the cheapest.
    fn commutations(op: Self::Op) -> [Option<Commuted<Self::Op>>; 2];

    fn instruction(&mut self, op: Self::Op, operands: &Operands);
    /// A move, a reload or a rematerialisation.
    fn load(&mut self, register: PhysReg, source: Source);
    fn store(&mut self, register: PhysReg, to: MemoryOperand);

    /// A label that the LIR does not use.
    fn new_label(&mut self) -> Label;
    /// Continues at the end of a section, with a label. It follows a jump.
    fn bind(&mut self, label: Label, kind: LabelKind, section: Section);
    fn jump(&mut self, label: Label);
    fn branch(&mut self, condition: Self::Op, label: Label);
}
