//! The other orders in which an instruction can take its operands. They let the allocator overwrite an operand that
//! dies, and leave in memory one that is there.

use crate::jit::regalloc::Commuted;
use crate::jit::regalloc::lir::{FLEXIBLE, SECOND, TIED};
use crate::jit::x86::encoding::{Flags, Opcode, opcodes as op};
use crate::jit::x86::instruction::{Instruction, Single};

/// The old index of each of the operands in `reg`, `vvvv` and `r/m`.
type Order = [usize; 3];

const SWAP_REG_AND_VVVV: Order = [SECOND, TIED, FLEXIBLE];
const SWAP_REG_AND_RM: Order = [FLEXIBLE, SECOND, TIED];
const SWAP_VVVV_AND_RM: Order = [TIED, FLEXIBLE, SECOND];

pub fn commutations(single: Single) -> [Option<Commuted<Instruction>>; 2] {
    let opcode = single.opcode;
    let with_opcode = |opcode: Opcode, order: Order| {
        let op = Instruction::Single(Single { opcode, ..single });
        Some(Commuted { op, order })
    };
    let with_permuted_table = |order: Order| {
        let imm = permuted_truth_table(single.imm, order);
        let op = Instruction::Single(Single { imm, ..single });
        Some(Commuted { op, order })
    };
    if opcode == op::VPTERNLOGD {
        [
            with_permuted_table(SWAP_REG_AND_VVVV),
            with_permuted_table(SWAP_VVVV_AND_RM),
        ]
    } else if opcode.has(Flags::FUSED) {
        [
            with_opcode(opcode.form_213(), SWAP_REG_AND_RM),
            with_opcode(opcode.form_132(), SWAP_REG_AND_VVVV),
        ]
    } else if opcode.has(Flags::COMMUTES) && opcode.has(Flags::VVVV) {
        [with_opcode(opcode, SWAP_VVVV_AND_RM), None]
    } else if opcode.has(Flags::COMMUTES) {
        [with_opcode(opcode, SWAP_REG_AND_RM), None]
    } else {
        [None; 2]
    }
}

/// The truth table of `vpternlogd`, for operands that have been put in another order.
///
/// Bit n of a table is the result for row n, and a row's number is the three operands' bits, with the first highest.
fn permuted_truth_table(old_table: i32, order: Order) -> i32 {
    const ROWS: i32 = 8;
    let bit_of = |operand: usize| 0b100 >> operand;
    let mut table = 0;
    for row in 0..ROWS {
        let mut old_row = 0;
        for (operand, old_operand) in order.into_iter().enumerate() {
            if row & bit_of(operand) != 0 {
                old_row |= bit_of(old_operand);
            }
        }
        table |= ((old_table >> old_row) & 1) << row;
    }
    table
}
