//! What can be checked of machine code without running it, and so on any processor.

use std::collections::BTreeSet;

use iced_x86::{Decoder, DecoderOptions, Instruction, OpKind, Register};

use super::generator::{EVERY_KIND, Size};
use super::random::Random;
use crate::cpu::Target;
use crate::jit::{passes, x86};

/// The decoded code of each of some random programs, with a name for it.
fn decoded_programs(target: Target) -> Vec<(String, Vec<Instruction>)> {
    let size = Size {
        statements: 80,
        depth: 4,
        live_values: 40,
    };
    let mut programs = Vec::new();
    for seed in 0..30 {
        for (kind, generate) in EVERY_KIND.into_iter().enumerate() {
            let source_form = generate(Random::new(seed), target, size);
            let image = x86::compile(&passes::run(source_form, &mut |_, _| {}));
            let code = &image.bytes[image.layout.code_start as usize..];
            let instructions = Decoder::new(64, code, DecoderOptions::NONE).into_iter();
            programs.push((
                format!("seed {seed} of kind {kind}"),
                instructions.collect(),
            ));
        }
    }
    programs
}

/// Every instruction is valid, and every jump lands on the start of one.
fn assert_well_formed(name: &str, code: &[Instruction]) {
    let starts: BTreeSet<u64> = code.iter().map(Instruction::ip).collect();
    for instruction in code {
        let offset = instruction.ip();
        assert!(
            !instruction.is_invalid(),
            "{name}: no instruction at {offset:#x}"
        );
        if instruction.op0_kind() == OpKind::NearBranch64 {
            let destination = instruction.near_branch_target();
            assert!(
                starts.contains(&destination),
                "{name}: a stray jump at {offset:#x}"
            );
        }
    }
}

/// Whether the instruction names a register that AVX2 lacks.
fn uses_avx512_register(instruction: &Instruction) -> bool {
    let only_in_avx512 = [
        Register::XMM16..=Register::XMM31,
        Register::YMM16..=Register::YMM31,
        Register::ZMM0..=Register::ZMM31,
        Register::K0..=Register::K7,
    ];
    let mut registers = (0..instruction.op_count())
        .map(|operand| instruction.op_register(operand))
        .chain([instruction.op_mask()]);
    registers.any(|register| only_in_avx512.iter().any(|range| range.contains(&register)))
}

#[test]
fn avx512_code_of_random_programs_decodes() {
    for (name, code) in decoded_programs(Target::AVX512) {
        assert_well_formed(&name, &code);
        assert!(code.iter().any(uses_avx512_register), "{name}");
    }
}

#[test]
fn avx2_code_of_random_programs_decodes_and_names_no_avx512_register() {
    for (name, code) in decoded_programs(Target::AVX2) {
        assert_well_formed(&name, &code);
        assert!(!code.iter().any(uses_avx512_register), "{name}");
    }
}
