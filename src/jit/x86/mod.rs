//! The x86-64 back end: AVX-512 with 16 lanes and mask registers, and AVX2 with 8 lanes and vectors for masks.
//!
//! It takes a [`Unit`] in machine form, and gives an [`Image`] of constants and code, which it neither maps nor
//! runs. It may use the IR, its analyses, `regalloc` and the layout of `run`'s frames. It asks the function's target
//! for each fact about the processor, and its `isa` only for which instructions and encodings exist.
//!
//! ```text
//! machine form --select--> LIR --regalloc--> allocated instructions --emit--> bytes
//! ```
//!
//! In reading order:
//! - `encoding/`: the table of opcodes, and how an instruction is spelt in bytes.
//! - `registers`: the register files and the calling convention.
//! - `frame`: what lies where around the frame pointer.
//! - `instruction`: the operations of this back end's LIR.
//! - `pool`: the constants before the code.
//! - `select/`: instruction selection.
//! - `emit/`: allocated instructions to code.
//! - `disassemble`: code to text, for dumps.

mod disassemble;
mod emit;
mod encoding;
mod frame;
mod instruction;
mod pool;
mod registers;
mod select;

pub use disassemble::disassemble;

use super::ir::{SubroutineId, Unit};
use super::regalloc;
use super::run::image::{Image, Layout};
use crate::ids::Table;
use emit::{Emitter, Linkage, Role};

/// The image holds the constants of every function, and then the code of each, callees first.
pub fn compile(unit: &Unit) -> Image {
    let mut bytes = Vec::new();
    let mut statics = Vec::new();
    let mut selected = Vec::new();
    for function in unit.functions() {
        let (code, pool) = select::run(function);
        let pool_start = pool.append_to(&mut bytes, &mut statics);
        selected.push((function, code, pool_start));
    }

    let has_barrier = unit.has_barrier();
    let mut subroutines: Table<SubroutineId, Linkage> = Table::new();
    for (function, code, pool_start) in selected {
        let role = if subroutines.len() < unit.subroutines.len() {
            Role::Subroutine
        } else {
            Role::Main { has_barrier }
        };
        // A function's spills lie below those of all that it invokes.
        let callee_spills = function.callees().map(|id| subroutines[id].spill_bytes);
        let taken_bytes = callee_spills.max().unwrap_or(0);
        let files = registers::files(function.target);
        let mut emitter = Emitter::new(function, role, &subroutines, code.labels.len());
        let spill_bytes = regalloc::allocate(&code, &files, taken_bytes, &mut emitter);
        let linkage = emitter.finish(&mut bytes, pool_start, spill_bytes);
        subroutines.push(linkage);
    }

    let code_start = subroutines[SubroutineId(0)].entry;
    let main = subroutines.pop().expect("the main function is the last");
    Image {
        bytes,
        statics,
        layout: Layout {
            code_start,
            entry: main.entry,
            below: main.spill_bytes,
            above: frame::SCRATCH as u32 + unit.scratch(),
            has_barrier: has_barrier.into(),
        },
    }
}
