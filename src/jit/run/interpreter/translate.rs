//! Turns a function in machine form into a program.
//!
//! Literals are valid everywhere, so they come first: each becomes a constant, or a step at the start that fills a
//! cell of its own. Then each other instruction becomes one step. A temporary takes any cell whose value has died,
//! and a forward jump is patched when its target is reached.

use smallvec::SmallVec;

use super::address::Address;
use super::liveness;
use super::program::{Cell, Code, FIRST_VARIABLE_CELL, Program, Step, variable_cell};
use crate::ids::{Table, table};
use crate::jit::ir::{Function, Inst, LaneWords, MAX_LANES, Op, SubroutineId, Unit, Value};
use crate::jit::run::frames::Line;

impl Program {
    pub fn new(unit: &Unit) -> Self {
        let mut subroutines = Table::new();
        for function in &unit.subroutines {
            let code = translate(function, &subroutines);
            subroutines.push(code);
        }
        Self {
            lanes: unit.main.target.lanes,
            main: translate(&unit.main, &subroutines),
            subroutines,
            scratch_lines: (unit.scratch() as usize).div_ceil(size_of::<Line>()),
            has_barrier: unit.has_barrier(),
        }
    }
}

fn translate(function: &Function, subroutines: &Table<SubroutineId, Code>) -> Code {
    let mut translator = Translator::new(function);
    translator.add_literals();
    let deaths = liveness::deaths(function);
    for (value, inst) in function.iter() {
        if !inst.op.is_literal() {
            translator.add_step(value, inst);
            translator.release_cells(&deaths[value]);
        }
    }
    let callee_cells = function.callees().map(|id| subroutines[id].cells.end);
    translator.finish(callee_cells.max().unwrap_or(0))
}

/// A `Block`, `Loop` or `If` whose `End` is still to come.
struct OpenConstruct {
    opener: Value,
    first_step: usize,
    /// The steps that jump to just after its next `Else` or `End`.
    forward_jumps: Vec<usize>,
}

struct Translator<'a> {
    function: &'a Function,
    data: Vec<Line>,
    steps: Vec<Step>,
    constants: Vec<LaneWords>,
    cells: Table<Value, Cell>,
    cell_count: u32,
    /// The cells below this one are never reused.
    first_temporary: u32,
    free_cells: Vec<u32>,
    open: Vec<OpenConstruct>,
}

impl<'a> Translator<'a> {
    fn new(function: &'a Function) -> Self {
        let cell_count = FIRST_VARIABLE_CELL + function.vars.len() as u32;
        Self {
            function,
            data: Line::copy_of(&function.data),
            steps: Vec::new(),
            constants: Vec::new(),
            cells: table![Cell::Frame(0); function.insts.len()],
            cell_count,
            first_temporary: cell_count,
            free_cells: Vec::new(),
            open: Vec::new(),
        }
    }

    fn add_literals(&mut self) {
        for (value, inst) in self.function.iter() {
            if !inst.op.is_literal() {
                continue;
            }
            if let Some(words) = self.constant(inst.op) {
                self.cells[value] = Cell::Constant(self.constants.len() as u32);
                self.constants.push(words);
            } else {
                let destination = self.assign_cell(value);
                self.steps.push(Step {
                    op: inst.op,
                    destination,
                    args: SmallVec::new(),
                });
            }
        }
        self.first_temporary = self.cell_count;
    }

    /// The words of a literal, unless they depend on the call or the subgroup.
    fn constant(&self, literal: Op) -> Option<LaneWords> {
        Some(match literal {
            Op::Word(bits) => [bits; MAX_LANES],
            Op::Bool(truth) => [truth.into(); MAX_LANES],
            Op::Lanes(index) => *self.function.pattern(index),
            Op::Undef => [0; MAX_LANES],
            Op::Static(address) => Address::new(address).to_cell(),
            Op::Data(offset) => Address::of(self.data.as_ptr())
                .plus_bytes(offset as usize)
                .to_cell(),
            _ => return None,
        })
    }

    fn add_step(&mut self, value: Value, inst: &Inst) {
        let here = self.steps.len();
        let mut step = Step {
            op: inst.op,
            destination: 0,
            args: inst.args.iter().map(|&arg| self.cells[arg]).collect(),
        };
        match inst.op {
            Op::Block | Op::Loop => self.open_construct(value, Vec::new()),
            // An `If` jumps over its first arm, and an `Else` over the second.
            Op::If { .. } => self.open_construct(value, vec![here]),
            Op::Else => {
                let construct = self.close_construct();
                self.open_construct(construct.opener, vec![here]);
            }
            Op::End => {
                let construct = self.close_construct();
                let repeats = self.function.op(construct.opener) == Op::Loop;
                let next = if repeats {
                    construct.first_step
                } else {
                    here + 1
                };
                step.destination = next as u32;
            }
            Op::Break(label) => {
                let depth = self
                    .open
                    .partition_point(|construct| construct.opener < label);
                self.open[depth].forward_jumps.push(here);
            }
            Op::Set(var) => step.destination = variable_cell(var),
            _ => step.destination = self.assign_cell(value),
        }
        self.steps.push(step);
    }

    fn open_construct(&mut self, opener: Value, forward_jumps: Vec<usize>) {
        self.open.push(OpenConstruct {
            opener,
            first_step: self.steps.len(),
            forward_jumps,
        });
    }

    /// Points the innermost construct's jumps to just after the step that is about to be added.
    fn close_construct(&mut self) -> OpenConstruct {
        let construct = self.open.pop().expect("a construct is open");
        let after = self.steps.len() as u32 + 1;
        for &jump in &construct.forward_jumps {
            self.steps[jump].destination = after;
        }
        construct
    }

    fn assign_cell(&mut self, value: Value) -> u32 {
        let cell = match self.free_cells.pop() {
            Some(free) => free,
            None => {
                self.cell_count += 1;
                self.cell_count - 1
            }
        };
        self.cells[value] = Cell::Frame(cell);
        cell
    }

    fn release_cells(&mut self, dead: &[Value]) {
        for &value in dead {
            if let Cell::Frame(cell) = self.cells[value]
                && cell >= self.first_temporary
            {
                self.free_cells.push(cell);
            }
        }
    }

    fn finish(self, first_cell: usize) -> Code {
        Code {
            steps: self.steps,
            constants: self.constants,
            _data: self.data,
            cells: first_cell..first_cell + self.cell_count as usize,
        }
    }
}
