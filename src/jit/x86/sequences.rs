//! The operations that take a fixed sequence of instructions: gathers, scatters, atomics and calls.

use super::assembler::Condition;
use super::emit::{Emitter, RAX, RBP, RCX, RDI, RDX, RSI, VZEROUPPER, number, operand};
use super::encode::{Fields, Rm, Size};
use super::instruction::{ROW, STAGE};
use super::opcodes::{self as op, Opcode};
use crate::jit::ir::{Atomic, Sharing, Width};
use crate::jit::regalloc::lir::{Class, FLEXIBLE, TIED};
use crate::jit::regalloc::{Machine, Placed, Source};

const LOCK: [u8; 1] = [0xf0];
/// What a loop over lanes keeps in registers: the bits still to do, the base, and a value.
const BITS: u8 = RCX;
const BASE: u8 = RSI;
const VALUE: u8 = RDX;
const LANE: u8 = RDI;
const TARGET: u8 = 8;

pub fn store_opcode(width: Width) -> Opcode {
    match width {
        Width::Byte => op::MOV_STORE_BYTE,
        Width::Half => op::MOV_STORE_HALF,
        Width::Word => op::MOV_STORE,
    }
}

/// The current lane's word in a row of the stage.
fn staged(row: u8) -> Rm {
    Rm::indexed(RBP, LANE, 2, STAGE + i32::from(row) * ROW)
}

impl Emitter {
    fn spare_vector(&self) -> u8 {
        number(self.scratch(Class::Vector))
    }

    /// The fields of a gather or scatter. The instruction wipes its mask, so it gets a copy.
    fn by_vector(&mut self, placed: &Placed, reg: u8, disp: i32) -> Fields {
        let [_, base, offsets, _] = placed.uses.map(|register| register.map_or(0, number));
        let copy = if self.wide {
            placed.temporary
        } else {
            self.scratch(Class::Vector)
        };
        match placed.uses[3] {
            Some(mask) => self.fill(copy, Source::Register(mask)),
            None if self.wide => self.fill(copy, Source::Immediate(u32::MAX)),
            None => self.put(
                op::VPCMPEQD,
                Size::Ymm,
                number(copy),
                offsets,
                Rm::Register(offsets),
            ),
        }
        let (mask, v) = if self.wide {
            (number(copy), 0)
        } else {
            (0, number(copy))
        };
        Fields {
            size: self.vector,
            reg,
            v,
            rm: Rm::indexed(base, offsets, 0, disp),
            mask,
            ..Fields::default()
        }
    }

    pub fn gather(&mut self, placed: &Placed, disp: i32) {
        let result = placed.def.unwrap_or(0);
        self.fill(result, Source::Immediate(0));
        let fields = self.by_vector(placed, number(result), disp);
        self.asm.put(op::VGATHERDPS, &fields);
    }

    pub fn scatter(&mut self, placed: &Placed) {
        let fields = self.by_vector(placed, placed.uses[TIED].map_or(0, number), 0);
        self.asm.put(op::VSCATTERDPS, &fields);
    }

    pub fn collect(&mut self, result: u8, base: u8, bytes: u8, first: u8) {
        let element = Rm::indexed(base, RAX, 0, 0);
        for quad in 0..if self.wide { 4 } else { 2 } {
            let part = if quad == 0 {
                result
            } else {
                self.spare_vector()
            };
            let mut insert = Fields {
                size: self.vector,
                reg: result,
                v: result,
                imm: quad,
                ..Fields::default()
            };
            insert.rm = if bytes == 16 {
                element
            } else {
                Rm::Register(part)
            };
            if bytes < 4 {
                self.put(op::VXORPS, Size::Xmm, part, part, Rm::Register(part));
            }
            for n in 0..(16 / i32::from(bytes)).min(4) {
                self.word(
                    op::MOVSXD,
                    RAX,
                    Rm::at(RBP, STAGE + (quad * 4 + i32::from(first) + n) * 4),
                );
                let (code, v, imm) = match (bytes, n) {
                    (1, _) => (op::VPINSRB, part, n * 4),
                    (2, _) => (op::VPINSRW, part, n * 2),
                    (8, 0) => (op::VMOVQ, 0, 0),
                    (8, _) => (op::VMOVHPS, part, 0),
                    _ if quad == 0 => (op::VMOVUPS, 0, 0),
                    _ => continue,
                };
                self.asm.put(
                    code,
                    &Fields {
                        size: Size::Xmm,
                        reg: part,
                        v,
                        rm: element,
                        imm,
                        ..Fields::default()
                    },
                );
            }
            if quad > 0 {
                self.asm.put(op::VINSERTF_QUAD, &insert);
            }
        }
    }

    /// Runs `body` for each lane of the mask, in order, with the address of its element.
    fn for_each_lane(&mut self, placed: &Placed, body: impl FnOnce(&mut Self, &dyn Fn(i32) -> Rm)) {
        const BORROWED: [u8; 5] = [BITS, BASE, VALUE, LANE, TARGET];
        let (base, bits) = (
            placed.uses[1].unwrap_or(0),
            placed.uses[FLEXIBLE].unwrap_or(0),
        );
        let (next, done) = (self.asm.new_label(), self.asm.new_label());
        self.word(op::TEST, bits, Rm::Register(bits));
        self.asm.branch(Condition::EQUAL, done);
        BORROWED
            .into_iter()
            .for_each(|register| self.push(register));
        self.pointer(op::MOV, RAX, Rm::Register(base));
        self.word(op::MOV, BITS, Rm::Register(bits));
        self.pointer(op::MOV, BASE, Rm::Register(RAX));
        self.asm.mark(next);
        self.word(op::TZCNT, LANE, Rm::Register(BITS));
        self.word(op::MOVSXD, TARGET, staged(0));
        body(self, &|disp| Rm::indexed(BASE, TARGET, 0, disp));
        self.put(op::BLSR, Size::Word, 0, BITS, Rm::Register(BITS));
        self.asm.branch(Condition::NOT_EQUAL, next);
        BORROWED
            .into_iter()
            .rev()
            .for_each(|register| self.pop(register));
        self.asm.mark(done);
    }

    pub fn store_lanes(&mut self, placed: &Placed, width: Width, count: u8) {
        self.for_each_lane(placed, |this, element| {
            if count == 4 {
                // Lane 4q + k lies in row k, at byte 16q: the product puts both fields in place.
                this.asm.put(
                    op::IMUL_IMM,
                    &Fields {
                        reg: VALUE,
                        rm: Rm::Register(LANE),
                        imm: 68,
                        ..Fields::default()
                    },
                );
                this.immediate(op::AND_IMM, Rm::Register(VALUE), 0xf0);
                this.put(
                    op::VMOVUPS,
                    Size::Xmm,
                    this.spare_vector(),
                    0,
                    Rm::indexed(RBP, VALUE, 0, STAGE + ROW),
                );
                return this.put(
                    op::VMOVUPS_STORE,
                    Size::Xmm,
                    this.spare_vector(),
                    0,
                    element(0),
                );
            }
            for n in 0..count {
                this.word(op::MOV, VALUE, staged(1 + n));
                this.word(store_opcode(width), VALUE, element(i32::from(n) * 4));
            }
        });
    }

    pub fn update_lanes(
        &mut self,
        placed: &Placed,
        update: Atomic,
        sharing: Sharing,
        returns: bool,
    ) {
        let locked = sharing == Sharing::Device;
        self.for_each_lane(placed, |this, element| {
            if update == Atomic::Add && (locked || !returns) {
                this.word(op::MOV, RAX, staged(1));
                this.asm.bytes(if locked { &LOCK } else { &[] });
                this.word(
                    if returns { op::XADD } else { op::ADD_STORE },
                    RAX,
                    element(0),
                );
            } else {
                let (retry, settled) = (this.asm.new_label(), this.asm.new_label());
                this.word(op::MOV, RAX, element(0));
                this.asm.mark(retry);
                this.updated(update);
                if locked {
                    // An update that changes nothing need not take the line from other cores.
                    this.word(op::CMP, RAX, Rm::Register(VALUE));
                    this.asm.branch(Condition::EQUAL, settled);
                    this.asm.bytes(&LOCK);
                    this.word(op::CMPXCHG, VALUE, element(0));
                    this.asm.branch(Condition::NOT_EQUAL, retry);
                    this.asm.mark(settled);
                } else {
                    this.word(op::MOV_STORE, VALUE, element(0));
                }
            }
            if returns {
                this.word(op::MOV_STORE, RAX, staged(3));
            }
        });
    }

    /// Leaves in `VALUE` what the operation makes of the old word in `rax`.
    fn updated(&mut self, update: Atomic) {
        self.word(op::MOV, VALUE, staged(1));
        let mut keep_old_if = |condition: Condition, row: u8| {
            self.word(op::CMP, RAX, staged(row));
            condition.of(op::CMOVO)
        };
        let code = match update {
            Atomic::Exchange => return,
            Atomic::Add => op::ADD,
            Atomic::And => op::AND,
            Atomic::Or => op::OR,
            Atomic::Xor => op::XOR,
            Atomic::SMin => keep_old_if(Condition::LESS, 1),
            Atomic::SMax => keep_old_if(Condition::GREATER, 1),
            Atomic::UMin => keep_old_if(Condition::BELOW, 1),
            Atomic::UMax => keep_old_if(Condition::ABOVE, 1),
            Atomic::CompareExchange => keep_old_if(Condition::NOT_EQUAL, 2),
        };
        self.word(code, VALUE, Rm::Register(RAX));
    }

    /// AMD's masked store is many times slower than a plain one, so a full mask avoids it.
    pub fn masked_store(&mut self, words: u8, mask: u8, placed: &Placed) {
        let (to, section) = (
            placed.memory.map(operand).unwrap_or_default(),
            self.asm.section(),
        );
        let (partial, done) = (self.asm.new_label(), self.asm.new_label());
        self.put(op::VMOVMSKPS, Size::Ymm, RAX, 0, Rm::Register(mask));
        self.immediate(op::CMP_IMM, Rm::Register(RAX), 0xff);
        self.asm.branch(Condition::NOT_EQUAL, partial);
        self.put(op::VMOVUPS_STORE, Size::Ymm, words, 0, to);
        self.asm.jump(done);
        self.asm.bind(partial, section + 1, false);
        self.put(op::VMASKMOVPS_STORE, Size::Ymm, words, mask, to);
        self.asm.jump(done);
        self.asm.bind(done, section, false);
    }

    /// A locked instruction orders memory as `mfence` does, and sooner.
    pub fn fence(&mut self) {
        self.asm.bytes(&LOCK);
        self.immediate(op::OR_IMM, Rm::at(RBP, STAGE), 0);
    }

    pub fn call(&mut self, placed: &Placed) {
        placed
            .uses
            .into_iter()
            .flatten()
            .for_each(|register| self.push(register));
        [RDX, RSI, RDI, RAX]
            .into_iter()
            .for_each(|register| self.pop(register));
        self.asm.bytes(&VZEROUPPER);
        self.word(op::CALL, 0, Rm::Register(RAX));
    }
}
