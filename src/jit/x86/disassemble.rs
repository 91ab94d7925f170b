//! Machine code as text, for dumps.

use std::fmt::Write;

use iced_x86::{Code, Decoder, DecoderOptions, Formatter, IntelFormatter};

use crate::jit::run::image::Image;

const BITNESS: u32 = 64;

/// The code in Intel's syntax, with offsets for addresses.
pub fn disassemble(image: &Image) -> String {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_branch_leading_zeros(false);
    options.set_space_after_operand_separator(true);

    let code_start = image.layout.code_start;
    let code = &image.bytes[code_start as usize..];
    let mut text = String::new();
    for instruction in Decoder::with_ip(BITNESS, code, code_start.into(), DecoderOptions::NONE) {
        if instruction.code() == Code::Int3 {
            continue; // It is padding between sections.
        }
        let _ = write!(text, "{:5X} ", instruction.ip());
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    text
}
