//! The x86-64 back end: AVX-512 with 16 lanes and mask registers, and AVX2 with 8 lanes and vectors for masks.
//!
//! It takes a [`Function`] in machine form, and gives an [`Image`] of constants and code, which it neither maps nor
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

use super::ir::Function;
use super::regalloc;
use super::run::image::{Image, Layout};
use emit::Emitter;
use pool::Pool;

/// Compiles a function in machine form.
pub fn compile(function: &Function) -> Image {
    let (code, pool) = select::run(function);
    let mut emitter = Emitter::new(function, code.labels.len());
    let has_barrier = emitter.has_barrier();
    let spill_bytes = regalloc::allocate(&code, &registers::files(function.target), &mut emitter);
    let Pool { mut bytes, statics } = pool;
    let entry = emitter.finish(&mut bytes);
    Image {
        bytes,
        statics,
        layout: Layout {
            entry,
            below: spill_bytes,
            above: frame::SCRATCH as u32 + function.scratch,
            has_barrier: has_barrier.into(),
        },
    }
}
