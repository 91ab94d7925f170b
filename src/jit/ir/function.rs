//! A function: its instructions, and the variables, constants and memory that they refer to.

use smallvec::SmallVec;

use super::op::Op;
use super::value::{Array, LaneWords, SubroutineId, Type, Value, Var};
use crate::cpu::Target;
use crate::ids::Table;

pub type Operands = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inst {
    pub op: Op,
    pub ty: Type,
    pub args: Operands,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub target: Target,
    /// In the order in which they run.
    pub insts: Table<Value, Inst>,
    pub vars: Table<Var, Type>,
    /// The length of each array, in words.
    pub arrays: Table<Array, u32>,
    /// The constants that [`Op::Lanes`] names.
    pub patterns: Vec<LaneWords>,
    /// Constant tables. The first byte is aligned to 64 at run time.
    pub data: Vec<u8>,
    /// Bytes of scratch memory for each subgroup.
    pub scratch: u32,
    /// Whether a gang may run all code without effects in lockstep, and not only the loops without effects.
    pub lockstep: bool,
    /// A hint that the lanes are two rows of neighbouring pixels: the first lane of the second row.
    pub second_row: Option<u32>,
}

impl Function {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            insts: Table::new(),
            vars: Table::new(),
            arrays: Table::new(),
            patterns: Vec::new(),
            data: Vec::new(),
            scratch: 0,
            lockstep: false,
            second_row: None,
        }
    }

    pub fn inst(&self, value: Value) -> &Inst {
        &self.insts[value]
    }

    pub fn op(&self, value: Value) -> Op {
        self.inst(value).op
    }

    /// The instructions in order, each with the value that names it.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Value, &Inst)> {
        self.insts.iter_enumerated()
    }

    /// The subroutine of each `Invoke`.
    pub fn callees(&self) -> impl Iterator<Item = SubroutineId> {
        self.insts.iter().filter_map(|inst| match inst.op {
            Op::Invoke(callee) => Some(callee),
            _ => None,
        })
    }

    /// The words of the constant `Op::Lanes(index)`.
    pub fn pattern(&self, index: u32) -> &LaneWords {
        &self.patterns[index as usize]
    }

    /// The value's bits, if it is the same constant word in all lanes.
    pub fn word(&self, value: Value) -> Option<u32> {
        match self.op(value) {
            Op::Word(bits) => Some(bits),
            _ => None,
        }
    }
}

/// The functions of one routine, in machine form. They all run in one frame, and each has the scratch memory up to its
/// own `scratch`.
pub struct Unit {
    /// Each invokes only those before it.
    pub subroutines: Table<SubroutineId, Function>,
    pub main: Function,
}

impl Unit {
    /// Callees first.
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.subroutines.iter().chain([&self.main])
    }

    pub fn has_barrier(&self) -> bool {
        let mut insts = self.functions().flat_map(|function| &function.insts);
        insts.any(|inst| inst.op == Op::Barrier)
    }

    /// The bytes of scratch memory that each subgroup needs.
    pub fn scratch(&self) -> u32 {
        let each = self.functions().map(|function| function.scratch);
        each.max().unwrap_or(0)
    }
}
