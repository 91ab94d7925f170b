//! A function in the form that the interpreter runs.
//!
//! A subgroup's frame is a row of cells, and then its scratch memory:
//!
//! ```text
//! | the latest gather's elements | variables | Param, Scratch, Subgroup | temporaries | scratch memory |
//! ```

use smallvec::SmallVec;

use crate::jit::ir::{LaneWords, MAX_ELEMENTS, Op, Var};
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

pub struct Program {
    pub(super) lanes: u32,
    pub(super) steps: Vec<Step>,
    pub(super) constants: Vec<LaneWords>,
    /// The function's tables. It is kept only because constants point into it.
    pub(super) _data: Vec<Line>,
    /// The cells of one frame, each of which is a line.
    pub(super) frame_cells: usize,
    pub(super) scratch_lines: usize,
    pub(super) has_barrier: bool,
}
