//! Outlining: takes a function that holds subroutines, and gives a function of its own for each.
//!
//! A subroutine in source form is a closure: it may use the values, variables and arrays of the code around it. Here
//! all that crosses from one function to another goes through the subgroup's scratch memory, so the other passes see
//! plain reads and writes, and an `Invoke` with no operands. This is closure conversion. No subroutine is recursive,
//! so each such thing has one fixed place, and there is no stack.
//!
//! ```text
//! ; Before                  ; The main function                      ; The subroutine
//! Subroutine                WriteVector(0) Scratch(0), true, %mask   %mask = Read(Word, Constant, 0) Scratch(0)
//!   %x = Argument(0)        WriteVector(0) Scratch(32), true, %n     %lanes = FromBits %mask
//!   Set sum, %x             Invoke(0)                                If %lanes
//! End                       %sum = ReadVector(Mutable, 0) ..           %x = Read(Word, Constant, 0) Scratch(32)
//! Invoke(0) %n                                                         ..
//! %sum = Get sum                                                     End
//! ```
//!
//! # Phases
//!
//! 1. [`layout`] finds what crosses, and gives each thing its place.
//! 2. [`extract`] copies out one function. Callers come first, and each is optimised before the next is extracted.
//! 3. [`passed`] looks at each optimised caller. An argument that is uniform or constant at every call stays so.
//!
//! # Invariants
//!
//! - Subroutines are numbered in the order in which they end, so each invokes only lower numbers.
//! - Arguments and captured values do not change while the subroutine runs, so it reads them as constant memory.
//! - A function's own scratch memory starts after that of all its callers. Functions that are never active together
//!   share theirs.
//! - No function runs as a gang, since the members would share these places.

mod extract;
mod layout;
mod passed;

use super::ir::{Function, Op, SubroutineId, Unit};
use crate::ids::{Table, table};
use extract::Extractor;
use layout::Layout;
use passed::PassedShapes;

/// The two halves of the pipeline, which each function goes through.
pub trait Pipeline {
    /// Gives source form that has come through `ssa`.
    fn optimise(&mut self, function: Function) -> Function;
    /// Gives machine form.
    fn lower(&mut self, function: Function) -> Function;
}

pub fn has_subroutines(function: &Function) -> bool {
    function.insts.iter().any(|inst| inst.op == Op::Subroutine)
}

pub fn run(function: &Function, pipeline: &mut impl Pipeline) -> Unit {
    let layout = Layout::of(function);
    let count = layout.subroutine_count();
    let mut outliner = Outliner {
        extractor: Extractor::new(function, &layout),
        passed: PassedShapes::new(layout.passed_bytes()),
        scratch_starts: table![None; count],
    };
    let main = outliner.compile(None, layout.scratch_bytes(), pipeline);
    // One whose every call was folded away stays empty.
    let mut subroutines: Table<SubroutineId, _> = table![Function::new(function.target); count];
    for id in subroutines.keys().rev() {
        if let Some(scratch_start) = outliner.scratch_starts[id] {
            subroutines[id] = outliner.compile(Some(id), scratch_start, pipeline);
        }
    }
    Unit { subroutines, main }
}

struct Outliner<'a> {
    extractor: Extractor<'a>,
    passed: PassedShapes,
    /// Where the scratch memory of each subroutine's callers ends, once it has a caller.
    scratch_starts: Table<SubroutineId, Option<u32>>,
}

impl Outliner<'_> {
    /// Gives the machine form of a subroutine, or of the main function.
    fn compile(
        &mut self,
        subroutine: Option<SubroutineId>,
        scratch_start: u32,
        pipeline: &mut impl Pipeline,
    ) -> Function {
        let extracted = self
            .extractor
            .extract(subroutine, scratch_start, &self.passed);
        let optimised = pipeline.optimise(extracted);
        self.passed.learn_from(&optimised);
        let lowered = pipeline.lower(optimised);
        for callee in lowered.callees() {
            let start = &mut self.scratch_starts[callee];
            *start = (*start).max(Some(lowered.scratch));
        }
        lowered
    }
}
