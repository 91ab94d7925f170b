//! Finds the register that holds a value in the bank that its user wants, converting it if need be.

use std::mem::offset_of;

use super::{Draft, NONE, Selector};
use crate::jit::ir::{LaneWords, Op, Type, Value};
use crate::jit::regalloc::lir::{Address, Class, Home, Reg, Register};
use crate::jit::run::image::Header;
use crate::jit::x86::encode::Size;
use crate::jit::x86::instruction::SCRATCH;
use crate::jit::x86::opcodes as op;

const SCALAR: usize = 0;
const LANES: usize = 1;

/// A value in a scalar register and in lanes, each with the scope in which that is valid. A scalar word is
/// zero-extended, and a scalar Bool is 0 or 1.
pub type Forms = [(Reg, u32); 2];

/// The place just before an open loop.
#[derive(Clone, Copy)]
pub struct Preheader {
    pub run: usize,
    pub scope: u32,
    pub cold_arms: u32,
}

impl Selector<'_> {
    pub(super) fn bind(&mut self, value: Value, reg: Reg) {
        let register = &mut self.code.registers[reg.index()];
        let uniform_vector = register.class == Class::Vector && self.facts.get(value).uniform;
        register.broadcast |= uniform_vector && register.home == Home::Slot;
        self.forms[value.index()][usize::from(register.class != Class::Scalar)] = (reg, self.scope);
    }

    fn form(&self, value: Value, bank: usize) -> Option<Reg> {
        let (reg, scope) = self.forms[value.index()][bank];
        (reg.is_some() && self.scopes[scope as usize]).then_some(reg)
    }

    /// Whether it costs nothing to have the value in a scalar register.
    pub(super) fn is_scalar(&self, value: Value) -> bool {
        self.function.op(value).is_literal() || self.form(value, SCALAR).is_some()
    }

    /// Whether the value was computed in the innermost loop.
    pub(super) fn is_local(&self, value: Value) -> bool {
        let reg = self.form(value, SCALAR).or(self.form(value, LANES));
        reg.is_some_and(|reg| self.code.register(reg).loops as usize == self.loops.len())
    }

    pub(super) fn scalar(&mut self, value: Value) -> Reg {
        self.form(value, SCALAR)
            .unwrap_or_else(|| self.convert(value, SCALAR))
    }

    /// A word as a vector, or a Bool as a mask.
    pub(super) fn lanes(&mut self, value: Value) -> Reg {
        self.form(value, LANES)
            .unwrap_or_else(|| self.convert(value, LANES))
    }

    fn convert(&mut self, value: Value, bank: usize) -> Reg {
        let inst = self.inst(value);
        let Some(from) = self.form(value, 1 - bank).filter(|_| !inst.op.is_literal()) else {
            let reg = if bank == SCALAR {
                self.scalar_literal(inst.op)
            } else {
                self.lanes_literal(inst.op, inst.ty)
            };
            self.forms[value.index()][bank] = (reg, 0);
            return reg;
        };
        // The conversion leaves the loops that the value lies outside of, unless it is on a cold path.
        let depth = self.code.register(from).loops as usize;
        let (run, scope) = (self.run, self.scope);
        let mut inner = Vec::new();
        if let Some(&outside) = self
            .loops
            .get(depth)
            .filter(|outside| outside.cold_arms == self.place.cold_arms)
        {
            (self.run, self.scope, inner) =
                (outside.run, outside.scope, self.loops.split_off(depth));
        }
        let reg = match (bank, inst.ty) {
            (SCALAR, Type::Bool) => {
                let bits = self.bits_of(from);
                self.scalar_imm(op::AND_IMM, Size::Word, bits, 1)
            }
            (SCALAR, _) => self.scalar_op(op::VMOVD_STORE, Size::Xmm, [NONE, NONE, from]),
            (_, Type::Bool) => {
                let all = self.scalar_op(op::NEG, Size::Word, [from, NONE, NONE]);
                if self.wide {
                    self.mask_from_bits(all)
                } else {
                    self.broadcast(all)
                }
            }
            _ => self.broadcast(from),
        };
        self.bind(value, reg);
        (self.run, self.scope) = (run, scope);
        self.loops.append(&mut inner);
        reg
    }

    pub(super) fn broadcast(&mut self, scalar: Reg) -> Reg {
        if self.wide {
            return self.vector_op(op::VPBROADCASTD_FROM_SCALAR, NONE, scalar);
        }
        let low = self.define(
            Class::Vector,
            Draft::new(op::VMOVD, Size::Xmm, [NONE, NONE, scalar]),
        );
        self.vector_op(op::VBROADCASTSS, NONE, low)
    }

    /// A register that is valid everywhere.
    pub(super) fn literal(&mut self, class: Class, broadcast: bool, home: Home) -> Reg {
        self.code.add_register(Register {
            class,
            broadcast,
            home,
            loops: 0,
            cold_arms: 0,
        })
    }

    fn scalar_literal(&mut self, literal: Op) -> Reg {
        let in_header = |offset: usize| Home::At(Address::Frame(offset as i32));
        let home = match literal {
            Op::Word(bits) => Home::Immediate(bits),
            Op::Bool(truth) => Home::Immediate(truth.into()),
            Op::Undef => Home::Immediate(0),
            Op::Static(address) => Home::At(Address::Pool(self.pool.add_static(address))),
            Op::Data(offset) => Home::AddressOf(Address::Pool(offset as i32)),
            Op::Scratch(offset) => Home::AddressOf(Address::Frame(SCRATCH + offset as i32)),
            Op::Param(n) => {
                in_header(offset_of!(Header, params) + usize::from(n) * size_of::<usize>())
            }
            Op::Subgroup => in_header(offset_of!(Header, subgroup)),
            other => unreachable!("{other:?} has no scalar form"),
        };
        self.literal(Class::Scalar, false, home)
    }

    fn lanes_literal(&mut self, literal: Op, ty: Type) -> Reg {
        match literal {
            Op::Word(bits) => self.splat(bits),
            Op::Lanes(index) => {
                let words = self.function.patterns[index as usize];
                self.pattern(|lane| words[lane])
            }
            Op::Bool(true) => self.constant_mask(u32::MAX),
            Op::Bool(false) | Op::Undef if ty == Type::Bool => self.constant_mask(0),
            Op::Undef => self.splat(0),
            Op::Subgroup => self.literal(
                Class::Vector,
                true,
                Home::At(Address::Frame(offset_of!(Header, subgroup) as i32)),
            ),
            other => unreachable!("{other:?} has no vector form"),
        }
    }

    /// AVX2 cannot broadcast an operand, so there the pool holds whole vectors.
    pub(super) fn splat(&mut self, bits: u32) -> Reg {
        if let Some(&known) = self.splats.get(&bits) {
            return known;
        }
        let copies = if self.wide { 1 } else { 8 };
        let home = match bits {
            0 => Home::Immediate(0),
            _ => Home::At(Address::Pool(
                self.pool.add(bytemuck::cast_slice(&[bits; 8][..copies])),
            )),
        };
        let reg = self.literal(Class::Vector, self.wide, home);
        self.splats.insert(bits, reg);
        reg
    }

    pub(super) fn pattern(&mut self, each: impl Fn(usize) -> u32) -> Reg {
        let lanes = self.function.target.lanes as usize;
        let words: LaneWords =
            std::array::from_fn(|lane| if lane < lanes { each(lane) } else { 0 });
        if let Some(&known) = self.patterns.get(&words) {
            return known;
        }
        let offset = self.pool.add(bytemuck::cast_slice(&words[..lanes]));
        let reg = self.literal(Class::Vector, false, Home::At(Address::Pool(offset)));
        self.patterns.insert(words, reg);
        reg
    }

    pub(super) fn constant_mask(&mut self, bits: u32) -> Reg {
        let home = match bits {
            0 | u32::MAX if !self.wide => return self.splat(bits),
            _ if !self.wide => return self.pattern(|lane| (bits >> lane & 1).wrapping_neg()),
            0 | u32::MAX => Home::Immediate(bits),
            _ => Home::At(Address::Pool(self.pool.add(&bits.to_le_bytes()))),
        };
        self.literal(Class::Mask, false, home)
    }

    /// The bits of a mask that is known now.
    pub(super) fn known_mask(&self, value: Value) -> Option<u32> {
        let inst = self.inst(value);
        match inst.op {
            Op::FromBits => self.function.word(inst.args[0]),
            Op::Bool(truth) => Some(u32::from(truth).wrapping_neg()),
            _ => None,
        }
    }

    /// The address `disp` bytes past a pointer, with constant offsets folded in.
    pub(super) fn address(&mut self, mut pointer: Value, mut disp: i32) -> Address {
        loop {
            let inst = self.inst(pointer);
            let fixed = match inst.op {
                Op::Data(offset) => Address::Pool(offset as i32).plus(disp),
                Op::Scratch(offset) => Address::Frame(SCRATCH + offset as i32).plus(disp),
                _ => None,
            };
            let constant = (inst.op == Op::PtrAdd)
                .then(|| self.function.word(inst.args[1]))
                .flatten();
            match constant.and_then(|offset| disp.checked_add(offset as i32)) {
                Some(sum) => (pointer, disp) = (inst.args[0], sum),
                None => return fixed.unwrap_or_else(|| Address::Based(self.scalar(pointer), disp)),
            }
        }
    }
}
