//! Words in lanes.

use super::{Draft, NONE, Selector};
use crate::jit::ir::eval;
use crate::jit::ir::{Binary, Fused, Inst, Op, Unary, Value};
use crate::jit::regalloc::lir::{Address, Class, Home, Reg};
use crate::jit::x86::encode::Size;
use crate::jit::x86::instruction::Instruction;
use crate::jit::x86::opcodes::{self as op, Opcode};

/// Rounding modes, with the precision exception turned off.
pub const TO_EVEN: u32 = 8;
pub const DOWN: u32 = 9;
pub const UP: u32 = 10;
pub const TO_ZERO: u32 = 11;

/// The immediate of a shuffle within four lanes.
pub const fn quad_order([a, b, c, d]: [u8; 4]) -> u32 {
    (a | b << 2 | c << 4 | d << 6) as u32
}

/// The instruction for an operation, and the one for a constant count if it is a shift.
fn binary_opcodes(binary: Binary) -> Option<(Opcode, Option<Opcode>)> {
    let code = match binary {
        Binary::Shl => return Some((op::VPSLLVD, Some(op::VPSLLD))),
        Binary::Shr => return Some((op::VPSRLVD, Some(op::VPSRLD))),
        Binary::Sar => return Some((op::VPSRAVD, Some(op::VPSRAD))),
        Binary::UMulHigh | Binary::UDiv => return None,
        Binary::Add => op::VPADDD,
        Binary::Sub => op::VPSUBD,
        Binary::Mul => op::VPMULLD,
        Binary::And => op::VANDPS,
        Binary::Or => op::VORPS,
        Binary::Xor => op::VXORPS,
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
    };
    Some((code, None))
}

fn unary_opcode(unary: Unary) -> Option<(Opcode, u32)> {
    Some(match unary {
        Unary::Abs => (op::VPABSD, 0),
        Unary::Clz => (op::VPLZCNTD, 0),
        Unary::Shr16(count) => (op::VPSRLW, count.into()),
        Unary::Sqrt => (op::VSQRTPS, 0),
        Unary::Floor => (op::VROUNDPS, DOWN),
        Unary::Ceil => (op::VROUNDPS, UP),
        Unary::Trunc => (op::VROUNDPS, TO_ZERO),
        Unary::RoundEven => (op::VROUNDPS, TO_EVEN),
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

fn bitwise(inst: &Inst) -> Option<Binary> {
    match inst.op {
        Op::Binary(binary @ (Binary::And | Binary::Or | Binary::Xor)) => Some(binary),
        _ => None,
    }
}

impl Selector<'_> {
    pub(super) fn compute_vector(&mut self, inst: &Inst) -> Reg {
        if let Some(draft) = self.three_way_logic(inst).or_else(|| self.single(inst)) {
            return self.define(Class::Vector, draft);
        }
        match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => {
                let x = self.lanes(x);
                self.expand_unary(unary, x)
            }
            (Op::Binary(_), &[x, y]) => self.multiply_high(x, y),
            (Op::Select, &[condition, yes, no]) => self.select(condition, yes, no),
            (Op::Compress, &[mask, words]) => self.compress(mask, words),
            (Op::Double { op, high }, words) => self.double(op, high, words),
            (Op::Part(n), _) => self.elements[usize::from(n)],
            (other, _) => unreachable!("{other:?} is not in machine form"),
        }
    }

    /// The operation as one instruction, if there is one.
    fn single(&mut self, inst: &Inst) -> Option<Draft> {
        let (code, a, b, imm) = match (inst.op, inst.args.as_slice()) {
            (Op::Unary(unary), &[x]) => {
                let (code, imm) = unary_opcode(unary)
                    .filter(|(code, _)| self.wide || !code.has(op::EVEX_ONLY))?;
                (code, NONE, self.lanes(x), imm)
            }
            (Op::Binary(binary), &[x, y]) => match (binary_opcodes(binary)?, self.function.word(y))
            {
                ((_, Some(code)), Some(count)) => (code, NONE, self.lanes(x), count & 31),
                ((code, Some(_)), _) if self.facts.bits(y).most > 31 => {
                    let count = self.lanes(y);
                    (
                        code,
                        self.lanes(x),
                        self.with_splat(op::VANDPS, count, 31),
                        0,
                    )
                }
                ((code, _), _) => (code, self.lanes(x), self.lanes(y), 0),
            },
            (Op::Fma(fused), &[x, y, z]) => {
                let code = match fused {
                    Fused::MulAdd => op::VFMADD231PS,
                    Fused::MulSub => op::VFMSUB231PS,
                    Fused::NegMulAdd => op::VFNMADD231PS,
                };
                return Some(Draft::new(
                    code,
                    self.vector_size,
                    [z, x, y].map(|arg| self.lanes(arg)),
                ));
            }
            (Op::Extract, &[x, lane]) if self.function.word(lane) == Some(0) => {
                (op::VBROADCASTSS, NONE, self.lanes(x), 0)
            }
            (Op::Extract | Op::Shuffle, &[x, lane]) => {
                (op::VPERMD, self.lanes(lane), self.lanes(x), 0)
            }
            (Op::QuadShuffle(from), &[x, y]) if x == y => {
                (op::VPSHUFD, NONE, self.lanes(x), quad_order(from))
            }
            (Op::QuadShuffle(from), &[x, y]) => {
                (op::VSHUFPS, self.lanes(x), self.lanes(y), quad_order(from))
            }
            _ => return None,
        };
        Some(self.draft(code, a, b).imm(imm))
    }

    fn three_way_logic(&mut self, inst: &Inst) -> Option<Draft> {
        let outer = bitwise(inst).filter(|_| self.wide)?;
        let with = |n: usize| {
            self.fusable(inst.args[n])
                .and_then(|inner| Some((inner, bitwise(inner)?, inst.args[1 - n])))
        };
        let (inner, first, other) = with(0).or_else(|| with(1))?;
        let table = eval::binary(outer, eval::binary(first, 0xf0, 0xaa), 0xcc);
        let uses = [inner.args[0], other, inner.args[1]].map(|arg| self.lanes(arg));
        Some(Draft::new(op::VPTERNLOGD, self.vector_size, uses).imm(table))
    }

    fn select(&mut self, condition: Value, yes: Value, no: Value) -> Reg {
        let known = self.known_mask(condition);
        if let (Some(bits), false) = (known, self.wide) {
            let (yes, no) = (self.lanes(yes), self.lanes(no));
            return self.vector_imm(op::VBLENDPS, no, yes, bits);
        }
        if let Some(merged) = known.and_then(|bits| self.two_source_shuffle(bits, yes, no)) {
            return merged;
        }
        let (mask, otherwise) = (self.lanes(condition), self.lanes(no));
        let to_zero = self.function.word(no) == Some(0);
        // On AVX-512 the operation that makes `yes` can write under the mask.
        let maskable = |draft: &Draft| draft.plain.code.has(op::WORDS);
        if let Some(mut draft) = self
            .fusable(yes)
            .filter(|_| self.wide)
            .and_then(|inst| self.single(inst))
            .filter(maskable)
        {
            if to_zero {
                return self.define(Class::Vector, draft.zeroing(mask));
            }
            if draft.uses[0] == otherwise || !draft.uses[0].is_some() {
                draft.uses[0] = otherwise;
                // The tied operand now has two roles, so the other forms of a fused multiply-add do not apply.
                draft.plain.code.flags &= !op::FUSED;
                return self.define(Class::Vector, draft.mask(mask));
            }
        }
        match (self.function.word(yes), self.lanes(yes)) {
            (_, yes) if to_zero => self.keep(mask, yes),
            (Some(0), _) if !self.wide => self.vector_op(op::VANDNPS, mask, otherwise),
            (_, yes) => self.blend(mask, yes, otherwise),
        }
    }

    /// Two constant shuffles and a constant select between them, as one permute.
    fn two_source_shuffle(&mut self, bits: u32, yes: Value, no: Value) -> Option<Reg> {
        let source = |value: Value| {
            let shuffle = self.fusable(value).filter(|inst| inst.op == Op::Shuffle)?;
            let Op::Lanes(index) = self.function.op(shuffle.args[1]) else {
                return None;
            };
            Some((shuffle.args[0], self.function.patterns[index as usize]))
        };
        let ((yes, from_yes), (no, from_no)) = (source(yes)?, source(no)?);
        let order = self.pattern(|lane| {
            if bits >> lane & 1 != 0 {
                from_yes[lane] | 16
            } else {
                from_no[lane] & 15
            }
        });
        let uses = [self.lanes(no), order, self.lanes(yes)];
        Some(self.define(Class::Vector, Draft::new(op::VPERMT2D, Size::Zmm, uses)))
    }

    pub(super) fn blend(&mut self, mask: Reg, yes: Reg, no: Reg) -> Reg {
        self.define(
            Class::Vector,
            self.draft(
                if self.wide {
                    op::VBLENDMPS
                } else {
                    op::VBLENDVPS
                },
                no,
                yes,
            )
            .mask(mask),
        )
    }

    /// Zero outside the mask.
    pub(super) fn keep(&mut self, mask: Reg, words: Reg) -> Reg {
        match self.wide {
            true => self.define(
                Class::Vector,
                self.draft(op::VMOVUPS, NONE, words).zeroing(mask),
            ),
            false => self.vector_op(op::VANDPS, mask, words),
        }
    }

    fn compress(&mut self, mask: Value, words: Value) -> Reg {
        let (mask, words) = (self.lanes(mask), self.lanes(words));
        if self.wide {
            return self.define(
                Class::Vector,
                self.draft(op::VPCOMPRESSD, NONE, words).zeroing(mask),
            );
        }
        // For each mask, the numbers of its lanes, and then bytes with the sign bit set.
        let row = |bits: u32| {
            (0..8)
                .filter(move |lane| bits >> lane & 1 != 0)
                .chain([0x80; 8])
                .take(8)
        };
        let table = *self
            .compress_table
            .get_or_insert_with(|| self.pool.add(&(0..256).flat_map(row).collect::<Vec<u8>>()));
        let (table, bits) = (
            self.literal(Class::Scalar, false, Home::AddressOf(Address::Pool(table))),
            self.bits_of(mask),
        );
        let offset = self.scalar_imm(op::SHL_IMM, Size::Word, bits, 3);
        let row = self.sequence(
            Instruction::Sum(Size::Pointer),
            0,
            Some(Class::Scalar),
            [NONE, table, offset, NONE],
        );
        let order = self.define(
            Class::Vector,
            self.draft(op::VPMOVSXBD, NONE, NONE)
                .at(Address::Based(row, 0)),
        );
        let (packed, zero) = (self.vector_op(op::VPERMD, order, words), self.splat(0));
        self.blend(order, zero, packed)
    }

    fn multiply_high(&mut self, x: Value, y: Value) -> Reg {
        let (a, b) = (self.lanes(x), self.lanes(y));
        let [odd_a, odd_b] =
            [(x, a), (y, b)].map(|(value, reg)| match self.facts.get(value).uniform {
                true => reg,
                false => self.vector_imm(op::VPSHUFD, NONE, reg, quad_order([1, 1, 3, 3])),
            });
        let (even, odd) = (
            self.vector_op(op::VPMULUDQ, a, b),
            self.vector_op(op::VPMULUDQ, odd_a, odd_b),
        );
        let highs = self.vector_imm(op::VSHUFPS, even, odd, quad_order([1, 3, 1, 3]));
        self.vector_imm(op::VPSHUFD, NONE, highs, quad_order([0, 2, 1, 3]))
    }

    fn expand_unary(&mut self, unary: Unary, x: Reg) -> Reg {
        match unary {
            Unary::Bytes(from) => {
                let order = self.pattern(|lane| {
                    u32::from_le_bytes(from.map(|byte| byte | (lane as u8 % 4 * 4)))
                });
                self.vector_op(op::VPSHUFB, x, order)
            }
            Unary::Clz if self.wide => self.vector_op(op::VPLZCNTD, NONE, x),
            Unary::Clz => {
                // The float's exponent finds the top bit. Clearing the bit eight below keeps it from rounding up.
                let below = self.vector_imm(op::VPSRLD, NONE, x, 8);
                let cleared = self.vector_op(op::VANDNPS, below, x);
                let float = self.vector_op(op::VCVTDQ2PS, NONE, cleared);
                let (exponent, top) = (
                    self.vector_imm(op::VPSRLD, NONE, float, 23),
                    self.splat(127 + 31),
                );
                let zeros = self.vector_op(op::VPSUBUSW, top, exponent);
                self.with_splat(op::VPMINUD, zeros, 32)
            }
            Unary::Ctz => {
                let less = self.with_splat(op::VPADDD, x, u32::MAX);
                let trailing = self.vector_op(op::VANDNPS, x, less);
                let (others, all) = (self.expand_unary(Unary::Clz, trailing), self.splat(32));
                self.vector_op(op::VPSUBD, all, others)
            }
            Unary::Popcount => {
                let counts = self.pattern(|lane| {
                    u32::from_le_bytes([0, 1, 2, 3].map(|n| (lane % 4 * 4 + n).count_ones() as u8))
                });
                let [low, high] = [x, self.vector_imm(op::VPSRLD, NONE, x, 4)].map(|shifted| {
                    let nibbles = self.with_splat(op::VANDPS, shifted, 0x0f0f_0f0f);
                    self.vector_op(op::VPSHUFB, counts, nibbles)
                });
                let bytes = self.vector_op(op::VPADDD, low, high);
                let halves = self.with_splat(op::VPMADDUBSW, bytes, 0x0101_0101);
                self.with_splat(op::VPMADDWD, halves, 0x0001_0001)
            }
            Unary::FloatToUint => self.float_to_uint(x),
            Unary::UintToFloat => {
                let halves = [
                    self.with_splat(op::VANDPS, x, 0xffff),
                    self.vector_imm(op::VPSRLD, NONE, x, 16),
                ];
                let [low, high] = halves.map(|half| self.vector_op(op::VCVTDQ2PS, NONE, half));
                let uses = [low, high, self.splat(65536f32.to_bits())];
                self.define(
                    Class::Vector,
                    Draft::new(op::VFMADD231PS, self.vector_size, uses),
                )
            }
            Unary::FloatToHalf => {
                let packed = self.vector_imm(op::VCVTPS2PH, NONE, x, 0);
                self.vector_op(op::VPMOVZXWD, NONE, packed)
            }
            _ => {
                let packed = if self.wide {
                    self.vector_op(op::VPMOVDW, NONE, x)
                } else {
                    let low_halves = self.pattern(|lane| [0x0504_0100, 0x0d0c_0908][lane % 2]);
                    let pairs = self.vector_op(op::VPSHUFB, x, low_halves);
                    self.vector_imm(op::VPERMQ, NONE, pairs, quad_order([0, 2, 0, 2]))
                };
                self.vector_op(op::VCVTPH2PS, NONE, packed)
            }
        }
    }

    fn float_to_uint(&mut self, x: Reg) -> Reg {
        const NOT_LESS: u32 = 5;
        const AT_MOST: u32 = 2;
        let (small, reduced) = (
            self.vector_op(op::VCVTTPS2DQ, NONE, x),
            self.with_splat(op::VSUBPS, x, 0x4f00_0000),
        );
        let (large, is_large) = (
            self.vector_op(op::VCVTTPS2DQ, NONE, reduced),
            self.vector_imm(op::VPSRAD, NONE, small, 31),
        );
        let rest = self.vector_op(op::VANDPS, large, is_large);
        let whole = self.vector_op(op::VORPS, small, rest);
        [(4_294_967_296f32, NOT_LESS), (-1.0, AT_MOST)]
            .into_iter()
            .fold(whole, |result, (limit, predicate)| {
                let limit = self.splat(limit.to_bits());
                let outside = self.vector_imm(op::VCMPPS, x, limit, predicate);
                self.vector_op(op::VORPS, result, outside)
            })
    }
}
