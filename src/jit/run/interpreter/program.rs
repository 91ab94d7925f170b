//! A function in the form that the interpreter runs.
//!
//! A subgroup's frame is a row of cells for each function that is active, and then its scratch memory:
//!
//! ```text
//! | the latest gather's elements | variables | Param, Scratch, Subgroup | temporaries | scratch memory |
//! ```

use std::ops::Range;

use smallvec::SmallVec;

use crate::ids::Table;
use crate::jit::ir::{LaneWords, MAX_ELEMENTS, Op, SubroutineId, Var};
use crate::jit::run::frames::Line;

/// Where a value lies. A Bool is 0 or 1 in each lane, and a pointer is the first two words.
#[derive(Clone, Copy)]
pub(super) enum Cell {
    /// An index into the subgroup's frame.
    Frame(u32),
    /// An index into the program's constants.
    Constant(u32),
}

/// The variables follow the elements of the latest gather.
pub(super) const FIRST_VARIABLE_CELL: u32 = MAX_ELEMENTS as u32;

pub(super) fn variable_cell(var: Var) -> u32 {
    FIRST_VARIABLE_CELL + var.0
}

pub(super) struct Step {
    pub op: Op,
    /// The frame cell of the result, or the step that a branch goes to.
    pub destination: u32,
    pub args: SmallVec<[Cell; 3]>,
}

/// One function.
pub(super) struct Code {
    pub steps: Vec<Step>,
    pub constants: Vec<LaneWords>,
    /// The function's tables. It is kept only because constants point into it.
    pub _data: Vec<Line>,
    /// Its part of the frame's cells, each of which is a line. Those of its callees come before.
    pub cells: Range<usize>,
}

pub struct Program {
    pub(super) lanes: u32,
    pub(super) subroutines: Table<SubroutineId, Code>,
    pub(super) main: Code,
    pub(super) scratch_lines: usize,
    pub(super) has_barrier: bool,
}
