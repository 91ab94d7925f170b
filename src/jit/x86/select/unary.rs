//! The operations on one vector that take several instructions, or a constant.

use super::immediates::{Predicate, Rounding, quad_order};
use super::selector::Selector;
use crate::jit::ir::Unary;
use crate::jit::regalloc::lir::VirtReg;
use crate::jit::x86::encoding::opcodes as op;
use crate::jit::x86::instruction::QUAD_LANES;

const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: u32 = 127;
const TOP_BIT: u32 = u32::BITS - 1;

const TWO_TO_16: f32 = 65_536.0;
const TWO_TO_31: f32 = 2_147_483_648.0;
const TWO_TO_32: f32 = 4_294_967_296.0;

/// The index of a lane's lowest byte within its quad, which is how `vpshufb` counts.
fn first_byte_of(lane: usize) -> u8 {
    (lane % QUAD_LANES as usize * size_of::<u32>()) as u8
}

impl Selector<'_> {
    pub fn expand_unary(&mut self, unary: Unary, x: VirtReg) -> VirtReg {
        match unary {
            Unary::Bytes(from) => self.shuffle_bytes(x, from),
            Unary::Clz => self.leading_zeros(x),
            Unary::Ctz => self.trailing_zeros(x),
            Unary::Popcount => self.count_ones(x),
            Unary::FloatToUint => self.float_to_uint(x),
            Unary::UintToFloat => self.uint_to_float(x),
            Unary::FloatToHalf => self.float_to_half(x),
            Unary::HalfToFloat => self.half_to_float(x),
            other => unreachable!("{other:?} is one instruction"),
        }
    }

    fn shuffle_bytes(&mut self, x: VirtReg, from: [u8; 4]) -> VirtReg {
        let order =
            self.pattern(|lane| u32::from_le_bytes(from.map(|byte| first_byte_of(lane) | byte)));
        self.vector_binary(op::VPSHUFB, x, order)
    }

    fn leading_zeros(&mut self, x: VirtReg) -> VirtReg {
        if self.has_opcode(op::VPLZCNTD) {
            return self.vector_unary(op::VPLZCNTD, x);
        }
        // The float's exponent finds the top bit. Clearing the bit eight below keeps it from rounding up.
        let shifted = self.vector_unary_imm(op::VPSRLD, x, 8);
        let cleared = self.vector_binary(op::VANDNPS, shifted, x);
        let float = self.vector_unary(op::VCVTDQ2PS, cleared);
        let exponent = self.vector_unary_imm(op::VPSRLD, float, MANTISSA_BITS);
        let top_exponent = self.splat(EXPONENT_BIAS + TOP_BIT);
        // A word with its top bit set gives a negative float, for which this saturates to zero.
        let zeros = self.vector_binary(op::VPSUBUSW, top_exponent, exponent);
        self.vector_with_splat(op::VPMINUD, zeros, u32::BITS)
    }

    /// `!x & (x - 1)` has ones just where `x` has its trailing zeros.
    fn trailing_zeros(&mut self, x: VirtReg) -> VirtReg {
        let one_less = self.vector_with_splat(op::VPADDD, x, u32::MAX);
        let trailing = self.vector_binary(op::VANDNPS, x, one_less);
        let other_bits = self.leading_zeros(trailing);
        let all_bits = self.splat(u32::BITS);
        self.vector_binary(op::VPSUBD, all_bits, other_bits)
    }

    /// Looks up the count of each nibble in a table of 16 bytes, and adds them up.
    fn count_ones(&mut self, x: VirtReg) -> VirtReg {
        let table = self.pattern(|lane| {
            let nibbles = [0, 1, 2, 3].map(|byte| first_byte_of(lane) + byte);
            u32::from_le_bytes(nibbles.map(|nibble| nibble.count_ones() as u8))
        });
        let shifted = self.vector_unary_imm(op::VPSRLD, x, 4);
        let of_low_nibbles = self.look_up_low_nibbles(table, x);
        let of_high_nibbles = self.look_up_low_nibbles(table, shifted);
        let of_bytes = self.vector_binary(op::VPADDD, of_low_nibbles, of_high_nibbles);
        // A dot product with ones adds neighbours.
        let of_halves = self.vector_with_splat(op::VPMADDUBSW, of_bytes, 0x0101_0101);
        self.vector_with_splat(op::VPMADDWD, of_halves, 0x0001_0001)
    }

    fn look_up_low_nibbles(&mut self, table: VirtReg, bytes: VirtReg) -> VirtReg {
        let nibbles = self.vector_with_splat(op::VANDPS, bytes, 0x0f0f_0f0f);
        self.vector_binary(op::VPSHUFB, table, nibbles)
    }

    /// From 2^31 on, the signed conversion gives just the top bit. That of `x - 2^31` gives the others.
    fn float_to_uint(&mut self, x: VirtReg) -> VirtReg {
        let signed = self.vector_unary(op::VCVTTPS2DQ, x);
        let reduced = self.vector_with_splat(op::VSUBPS, x, TWO_TO_31.to_bits());
        let low_bits = self.vector_unary(op::VCVTTPS2DQ, reduced);
        let is_large = self.vector_unary_imm(op::VPSRAD, signed, TOP_BIT);
        let low_bits_if_large = self.vector_binary(op::VANDPS, low_bits, is_large);
        let in_range = self.vector_binary(op::VORPS, signed, low_bits_if_large);
        // NaN is "not less" too.
        let saturated = self.all_ones_where(in_range, x, Predicate::NOT_LESS, TWO_TO_32);
        self.all_ones_where(saturated, x, Predicate::LESS_OR_EQUAL, -1.0)
    }

    /// `words`, but all ones in the lanes where `x` compares so with the limit.
    fn all_ones_where(
        &mut self,
        words: VirtReg,
        x: VirtReg,
        predicate: Predicate,
        limit: f32,
    ) -> VirtReg {
        let limit = self.splat(limit.to_bits());
        let is_outside = self.vector_binary_imm(op::VCMPPS, x, limit, predicate.0);
        self.vector_binary(op::VORPS, words, is_outside)
    }

    /// Each half converts exactly, and a fused `high * 2^16 + low` rounds once.
    fn uint_to_float(&mut self, x: VirtReg) -> VirtReg {
        let low = self.vector_with_splat(op::VANDPS, x, 0xffff);
        let high = self.vector_unary_imm(op::VPSRLD, x, 16);
        let low = self.vector_unary(op::VCVTDQ2PS, low);
        let high = self.vector_unary(op::VCVTDQ2PS, high);
        let scale = self.splat(TWO_TO_16.to_bits());
        self.define_vector(
            self.vector_inst(op::VFMADD231PS)
                .tied(low)
                .vvvv(high)
                .rm(scale),
        )
    }

    fn float_to_half(&mut self, x: VirtReg) -> VirtReg {
        let packed = self.vector_unary_imm(op::VCVTPS2PH, x, Rounding::ToEven as u32);
        self.vector_unary(op::VPMOVZXWD, packed)
    }

    fn half_to_float(&mut self, x: VirtReg) -> VirtReg {
        let packed = self.pack_low_halves(x);
        self.vector_unary(op::VCVTPH2PS, packed)
    }

    /// The low 16 bits of each lane, side by side in the low half of a vector.
    fn pack_low_halves(&mut self, x: VirtReg) -> VirtReg {
        if self.has_opcode(op::VPMOVDW) {
            return self.vector_unary(op::VPMOVDW, x);
        }
        // Each quad packs its own into its first 64 bits, and then those are brought together.
        let low_halves = [[0, 1, 4, 5], [8, 9, 12, 13]].map(u32::from_le_bytes);
        let order = self.pattern(|lane| low_halves[lane % 2]);
        let packed_quads = self.vector_binary(op::VPSHUFB, x, order);
        self.vector_unary_imm(op::VPERMQ, packed_quads, quad_order([0, 2, 0, 2]))
    }
}
