//! Words in lanes: the operations that are one instruction, and the choice among the rest.

use super::immediates::{ODD_LANES, Rounding, quad_order, truth_table};
use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::jit::ir::{Binary, Fused, Inst, Op, Unary, Value, eval};
use crate::jit::regalloc::lir::VirtReg;
use crate::jit::x86::encoding::{Opcode, opcodes as op};

/// The bits of a shift's count that the IR uses. The instructions use them all.
const SHIFT_COUNT_MASK: u32 = u32::BITS - 1;

fn binary_opcode(binary: Binary) -> Option<Opcode> {
    Some(match binary {
        Binary::Add => op::VPADDD,
        Binary::Sub => op::VPSUBD,
        Binary::Mul => op::VPMULLD,
        Binary::And => op::VANDPS,
        Binary::Or => op::VORPS,
        Binary::Xor => op::VXORPS,
        Binary::Shl => op::VPSLLVD,
        Binary::Shr => op::VPSRLVD,
        Binary::Sar => op::VPSRAVD,
        Binary::SMin => op::VPMINSD,
        Binary::SMax => op::VPMAXSD,
        Binary::UMin => op::VPMINUD,
        Binary::UMax => op::VPMAXUD,
        Binary::FAdd => op::VADDPS,
        Binary::FSub => op::VSUBPS,
        Binary::FMul => op::VMULPS,
        Binary::FDiv => op::VDIVPS,
        Binary::FMin => op::VMINPS,
        Binary::FMax => op::VMAXPS,
        Binary::Add16 => op::VPADDW,
        Binary::Sub16 => op::VPSUBW,
        Binary::MulRound16 => op::VPMULHRSW,
        Binary::Dot8 => op::VPMADDUBSW,
        Binary::UMulHigh | Binary::UDiv => return None,
    })
}

/// If the operation is a shift, its opcode for a constant count.
fn constant_shift_opcode(binary: Binary) -> Option<Opcode> {
    match binary {
        Binary::Shl => Some(op::VPSLLD),
        Binary::Shr => Some(op::VPSRLD),
        Binary::Sar => Some(op::VPSRAD),
        _ => None,
    }
}

/// The opcode and its immediate.
fn unary_opcode(unary: Unary) -> Option<(Opcode, u32)> {
    Some(match unary {
        Unary::Abs => (op::VPABSD, 0),
        Unary::Clz => (op::VPLZCNTD, 0),
        Unary::Shr16(count) => (op::VPSRLW, count.into()),
        Unary::Sqrt => (op::VSQRTPS, 0),
        Unary::Floor => (op::VROUNDPS, Rounding::Down.quiet()),
        Unary::Ceil => (op::VROUNDPS, Rounding::Up.quiet()),
        Unary::Trunc => (op::VROUNDPS, Rounding::ToZero.quiet()),
        Unary::RoundEven => (op::VROUNDPS, Rounding::ToEven.quiet()),
        Unary::FloatToInt => (op::VCVTTPS2DQ, 0),
        Unary::RoundToInt => (op::VCVTPS2DQ, 0),
        Unary::FloatToUint => (op::VCVTTPS2UDQ, 0),
        Unary::IntToFloat => (op::VCVTDQ2PS, 0),
        Unary::UintToFloat => (op::VCVTUDQ2PS, 0),
        Unary::Ctz
        | Unary::Popcount
        | Unary::Bytes(_)
        | Unary::FloatToHalf
        | Unary::HalfToFloat => return None,
    })
}

fn fused_opcode(fused: Fused) -> Opcode {
    match fused {
        Fused::MulAdd => op::VFMADD231PS,
        Fused::MulSub => op::VFMSUB231PS,
        Fused::NegMulAdd => op::VFNMADD231PS,
    }
}

fn as_bitwise(inst: &Inst) -> Option<Binary> {
    match inst.op {
        Op::Binary(binary @ (Binary::And | Binary::Or | Binary::Xor)) => Some(binary),
        _ => None,
    }
}

impl Selector<'_> {
    pub fn select_vector(&mut self, inst: &Inst) -> VirtReg {
        if let Some(fused) = self.as_ternary_logic(inst) {
            return self.define_vector(fused);
        }
        if let Some(single) = self.as_one_instruction(inst) {
            return self.define_vector(single);
        }
        match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => {
                let x = self.lanes(x);
                self.expand_unary(unary, x)
            }
            (Op::Binary(Binary::UMulHigh), &[x, y]) => self.multiply_high(x, y),
            (Op::Select, &[condition, yes, no]) => self.select_lanes(condition, yes, no),
            (Op::Compress, &[mask, words]) => self.compress(mask, words),
            (Op::Double { op, high: false }, words) => self.low_words_of(op, words),
            (Op::Double { op, high: true }, words) => self.high_words_of(op, words),
            (Op::Part(n), _) => self.latest_gather[usize::from(n)],
            (other, _) => unreachable!("{other:?} is not in machine form"),
        }
    }

    /// The operation as one instruction, if there is one. Its operands are brought into lanes.
    pub fn as_one_instruction(&mut self, inst: &Inst) -> Option<MachineInst> {
        Some(match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => {
                let (opcode, imm) =
                    unary_opcode(unary).filter(|&(opcode, _)| self.has_opcode(opcode))?;
                self.on_one_value(opcode, x).imm(imm)
            }
            (Op::Binary(binary), &[x, y]) => self.binary_instruction(binary, x, y)?,
            (Op::Fma(fused), &[x, y, z]) => {
                let addend = self.lanes(z);
                self.on_two_values(fused_opcode(fused), x, y).tied(addend)
            }
            (Op::Extract, &[x, lane]) if self.function.word(lane) == Some(0) => {
                self.on_one_value(op::VBROADCASTSS, x)
            }
            (Op::Extract | Op::Shuffle, &[x, lane]) => self.on_two_values(op::VPERMD, lane, x),
            (Op::QuadShuffle(from), &[x, y]) if x == y => {
                self.on_one_value(op::VPSHUFD, x).imm(quad_order(from))
            }
            (Op::QuadShuffle(from), &[x, y]) => {
                self.on_two_values(op::VSHUFPS, x, y).imm(quad_order(from))
            }
            _ => return None,
        })
    }

    fn on_one_value(&mut self, opcode: Opcode, x: Value) -> MachineInst {
        let x = self.lanes(x);
        self.vector_inst(opcode).rm(x)
    }

    /// A vector instruction on two values, which are brought into lanes in order.
    pub fn on_two_values(&mut self, opcode: Opcode, x: Value, y: Value) -> MachineInst {
        let x = self.lanes(x);
        let y = self.lanes(y);
        self.vector_inst(opcode).vvvv(x).rm(y)
    }

    fn binary_instruction(&mut self, binary: Binary, x: Value, y: Value) -> Option<MachineInst> {
        let opcode = binary_opcode(binary)?;
        if let Some(by_constant) = constant_shift_opcode(binary) {
            if let Some(count) = self.function.word(y) {
                return Some(
                    self.on_one_value(by_constant, x)
                        .imm(count & SHIFT_COUNT_MASK),
                );
            }
            if self.facts.bits(y).max > SHIFT_COUNT_MASK {
                let count = self.lanes(y);
                let words = self.lanes(x);
                let count = self.vector_with_splat(op::VANDPS, count, SHIFT_COUNT_MASK);
                return Some(self.vector_inst(opcode).vvvv(words).rm(count));
            }
        }
        Some(self.on_two_values(opcode, x, y))
    }

    /// Two bitwise operations as one instruction.
    fn as_ternary_logic(&mut self, inst: &Inst) -> Option<MachineInst> {
        if !self.has_opcode(op::VPTERNLOGD) {
            return None;
        }
        let outer_op = as_bitwise(inst)?;
        let x = inst.args[0];
        let y = inst.args[1];
        for (fused, other) in [(x, y), (y, x)] {
            if let Some(inner) = self.fusable(fused)
                && let Some(inner_op) = as_bitwise(inner)
            {
                let inner_table = eval::binary(inner_op, truth_table::TIED, truth_table::RM);
                let table = eval::binary(outer_op, inner_table, truth_table::VVVV);
                let tied = self.lanes(inner.args[0]);
                return Some(
                    self.on_two_values(op::VPTERNLOGD, other, inner.args[1])
                        .tied(tied)
                        .imm(table),
                );
            }
        }
        None
    }

    /// `vpmuludq` gives the 64-bit products of the even lanes, so it takes two.
    fn multiply_high(&mut self, x: Value, y: Value) -> VirtReg {
        let a = self.lanes(x);
        let b = self.lanes(y);
        let odd_a = self.odd_lanes_to_even(x, a);
        let odd_b = self.odd_lanes_to_even(y, b);
        let even_products = self.vector_binary(op::VPMULUDQ, a, b);
        let odd_products = self.vector_binary(op::VPMULUDQ, odd_a, odd_b);
        // In each quad, these are the high words for lanes 0, 2, 1 and 3.
        let highs = self.vector_binary_imm(op::VSHUFPS, even_products, odd_products, ODD_LANES);
        self.vector_unary_imm(op::VPSHUFD, highs, quad_order([0, 2, 1, 3]))
    }

    fn odd_lanes_to_even(&mut self, value: Value, lanes: VirtReg) -> VirtReg {
        if self.facts.get(value).uniform {
            return lanes;
        }
        self.vector_unary_imm(op::VPSHUFD, lanes, quad_order([1, 1, 3, 3]))
    }
}
