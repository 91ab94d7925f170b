//! The x86-64 back end: AVX-512 with 16 lanes and mask registers, and AVX2 with 8 lanes and vectors for masks.

mod assembler;
mod emit;
mod encode;
mod instruction;
mod opcodes;
mod pool;
mod select;
mod sequences;

use std::fmt::Write;

use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};

use super::ir::{Function, Op};
use super::regalloc;
use super::run::image::{Image, Layout};
use crate::cpu::Isa;

/// Compiles a function in machine form.
pub fn compile(function: &Function) -> Image {
    let (code, pool) = select::run(function);
    let has_barrier = function.insts.iter().any(|inst| inst.op == Op::Barrier);
    let mut emitter = emit::Emitter::new(
        function.target.isa == Isa::Avx512,
        has_barrier,
        code.labels.len(),
        function.insts.len(),
    );
    let spills = regalloc::allocate(&code, &mut emitter);
    let pool::Pool { mut bytes, statics } = pool;
    let entry = emitter.finish(&mut bytes) as u32;
    let above = instruction::SCRATCH as u32 + function.scratch;
    Image {
        bytes,
        statics,
        layout: Layout {
            entry,
            below: spills,
            above,
            has_barrier: has_barrier.into(),
        },
    }
}

/// The code in Intel's syntax, with offsets for addresses.
pub fn disassemble(image: &Image) -> String {
    let (entry, mut formatter, mut text) =
        (image.layout.entry, IntelFormatter::new(), String::new());
    formatter.options_mut().set_branch_leading_zeros(false);
    formatter
        .options_mut()
        .set_space_after_operand_separator(true);
    let code = Decoder::with_ip(
        64,
        &image.bytes[entry as usize..],
        entry.into(),
        DecoderOptions::NONE,
    );
    for instruction in code
        .into_iter()
        .filter(|instruction| instruction.code() != iced_x86::Code::Int3)
    {
        let _ = write!(text, "{:5X} ", instruction.ip());
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    text
}
