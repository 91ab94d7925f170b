//! Finds the register that holds a value in the bank that its user wants, converting it if need be.

use super::machine_inst::MachineInst;
use super::selector::{Scope, Scoped, Selector};
use crate::cpu::Masks;
use crate::jit::ir::{Type, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Home, VirtReg};
use crate::jit::x86::encoding::{Size, opcodes as op};

impl Selector<'_> {
    /// Records that a register holds the value, until the current scope is closed.
    pub fn bind(&mut self, value: Value, register: VirtReg) {
        let scoped = Some(self.in_current_scope(register));
        let info = &mut self.code.values[register];
        // One word is all that needs to be spilled of a uniform vector.
        if info.class == Class::Vector && info.home == Home::Slot && self.facts.get(value).uniform {
            info.broadcast = true;
        }
        match info.class {
            Class::Scalar => self.banks[value].scalar = scoped,
            Class::Mask | Class::Vector => self.banks[value].lanes = scoped,
        }
    }

    fn existing_scalar(&self, value: Value) -> Option<VirtReg> {
        self.if_in_scope(self.banks[value].scalar?)
    }

    fn existing_lanes(&self, value: Value) -> Option<VirtReg> {
        self.if_in_scope(self.banks[value].lanes?)
    }

    /// Whether it costs nothing to have the value in a scalar register.
    pub fn is_scalar(&self, value: Value) -> bool {
        self.function.op(value).is_literal() || self.existing_scalar(value).is_some()
    }

    /// Whether the value was computed in the innermost loop.
    pub fn is_local(&self, value: Value) -> bool {
        let register = self.existing_scalar(value).or(self.existing_lanes(value));
        register.is_some_and(|register| self.code.values[register].loop_depth == self.loop_depth())
    }

    /// A uniform value in a scalar register.
    pub fn scalar(&mut self, value: Value) -> VirtReg {
        if let Some(register) = self.existing_scalar(value) {
            return register;
        }
        let inst = self.inst(value);
        if !inst.op.is_literal()
            && let Some(lanes) = self.existing_lanes(value)
        {
            return self.convert(value, lanes, Self::scalar_from_lanes);
        }
        let literal = self.scalar_literal(inst.op);
        self.banks[value].scalar = Some(everywhere(literal));
        literal
    }

    /// A word as a vector, or a Bool as a mask.
    pub fn lanes(&mut self, value: Value) -> VirtReg {
        if let Some(register) = self.existing_lanes(value) {
            return register;
        }
        let inst = self.inst(value);
        if !inst.op.is_literal()
            && let Some(scalar) = self.existing_scalar(value)
        {
            return self.convert(value, scalar, Self::lanes_from_scalar);
        }
        let literal = self.lanes_literal(inst.op, inst.ty);
        self.banks[value].lanes = Some(everywhere(literal));
        literal
    }

    /// Converts a value to the other bank. That is hoisted out of the loops that the value lies outside of, unless it
    /// is wanted on a colder path than theirs.
    fn convert(
        &mut self,
        value: Value,
        from: VirtReg,
        conversion: impl FnOnce(&mut Self, VirtReg, Type) -> VirtReg,
    ) -> VirtReg {
        let depth = self.code.values[from].loop_depth as usize;
        let segment = self.segment;
        let scope = self.scope;
        let mut loops_left = Vec::new();
        if let Some(&preheader) = self.preheaders.get(depth)
            && preheader.cold_depth == self.placement.cold_depth
        {
            self.segment = preheader.segment;
            self.scope = preheader.scope;
            loops_left = self.preheaders.split_off(depth);
        }

        let converted = conversion(self, from, self.inst(value).ty);
        self.bind(value, converted);

        self.segment = segment;
        self.scope = scope;
        self.preheaders.append(&mut loops_left);
        converted
    }

    /// Reads the first lane.
    fn scalar_from_lanes(&mut self, lanes: VirtReg, ty: Type) -> VirtReg {
        if ty == Type::Bool {
            let bits = self.bits_of_mask(lanes);
            self.scalar_with_imm(op::AND_IMM, Size::Word, bits, 1)
        } else {
            self.scalar_unary(op::VMOVD_STORE, Size::Xmm, lanes)
        }
    }

    fn lanes_from_scalar(&mut self, scalar: VirtReg, ty: Type) -> VirtReg {
        if ty != Type::Bool {
            return self.broadcast(scalar);
        }
        let all_or_none = self.define_scalar(MachineInst::new(op::NEG, Size::Word).tied(scalar));
        match self.target.masks {
            Masks::Registers => self.mask_from_bits(all_or_none),
            Masks::Vectors => self.broadcast(all_or_none),
        }
    }

    /// A scalar word in every lane.
    pub fn broadcast(&mut self, scalar: VirtReg) -> VirtReg {
        if self.has_opcode(op::VPBROADCASTD_FROM_SCALAR) {
            return self.vector_unary(op::VPBROADCASTD_FROM_SCALAR, scalar);
        }
        let first_lane = self.define_vector(MachineInst::new(op::VMOVD, Size::Xmm).rm(scalar));
        self.vector_unary(op::VBROADCASTSS, first_lane)
    }
}

fn everywhere(literal: VirtReg) -> Scoped<VirtReg> {
    Scoped {
        item: literal,
        scope: Scope::ROOT,
    }
}
