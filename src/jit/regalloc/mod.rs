//! What every back end shares: a low-level form with virtual registers, and its register allocator.
//!
//! A target selects instructions into a [`lir::Code`], and implements [`Machine`]. The allocator then walks the
//! code once, forwards, and hands each instruction to the machine with its registers chosen.

mod allocate;
mod edges;
pub mod lir;
mod liveness;

pub use allocate::allocate;
use lir::{Address, Class, Label};

/// A machine register, numbered across all classes and below 64.
pub type Physical = u8;

/// The bytes of a value in memory.
#[derive(Clone, Copy, Debug)]
pub struct Stored {
    pub address: Address<Physical>,
    /// Whether one word stands for all lanes of a vector.
    pub broadcast: bool,
}

/// Where a register's new contents come from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Register(Physical),
    Immediate(u32),
    Memory(Stored),
    AddressOf(Address<Physical>),
}

/// The operands of a [`lir::Node`], once they have their places.
#[derive(Clone, Copy, Debug, Default)]
pub struct Placed {
    pub def: Option<Physical>,
    pub uses: [Option<Physical>; 4],
    /// The node's own memory operand, or the home of its flexible one.
    pub memory: Option<Stored>,
    /// A mask register that the instruction may overwrite, if it asked for one.
    pub temporary: Physical,
}

/// A target's side of code generation. Nothing but `instruction` may change the condition flags.
pub trait Machine {
    type Op: Copy;

    /// The registers that may be allocated, a bit for each.
    fn registers(&self, class: Class) -> u64;
    /// A register outside those, which holds nothing between instructions.
    fn scratch(&self, class: Class) -> Physical;
    /// Equivalent forms of an operation, each with the old positions of its first three operands.
    fn variants(op: Self::Op) -> [Option<(Self::Op, [usize; 3])>; 2];

    fn instruction(&mut self, op: Self::Op, operands: &Placed);
    fn fill(&mut self, register: Physical, source: Source);
    fn store(&mut self, register: Physical, to: Stored);

    fn new_label(&mut self) -> Label;
    /// Continues at the end of a section. Sections are laid out in order, and code never falls out of one.
    fn bind(&mut self, label: Label, section: u32, aligned: bool);
    fn jump(&mut self, label: Label);
    fn branch(&mut self, condition: Self::Op, label: Label);
}
