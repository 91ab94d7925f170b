//! Writes allocated instructions, and the code that enters, leaves and switches subgroups.
//!
//! `rbp` points to the subgroup's frame, and the top of the stack counts the subgroups that have not ended.

use std::mem::offset_of;

use super::assembler::{Assembler, Condition};
use super::encode::{Fields, Memory, Rm, Size};
use super::instruction::{Instruction, Plain};
use super::opcodes::{self as op, Opcode};
use crate::jit::regalloc::lir::{Address, Class, FLEXIBLE, Label, TIED};
use crate::jit::regalloc::{Machine, Physical, Placed, Source, Stored};
use crate::jit::run::image::Header;

pub const RAX: u8 = 0;
pub const RCX: u8 = 1;
pub const RDX: u8 = 2;
const RSP: u8 = 4;
pub const RBP: u8 = 5;
pub const RSI: u8 = 6;
pub const RDI: u8 = 7;
const CALLEE_SAVED: [u8; 6] = [3, RBP, 12, 13, 14, 15];
const FIRST_MASK: Physical = 16;
const FIRST_VECTOR: Physical = 32;
pub const VZEROUPPER: [u8; 3] = [0xc5, 0xf8, 0x77];

/// A register's number within its class.
pub fn number(register: Physical) -> u8 {
    if register >= FIRST_VECTOR {
        register - FIRST_VECTOR
    } else {
        register % FIRST_MASK
    }
}

pub fn operand(Stored { address, broadcast }: Stored) -> Rm {
    let (base, disp) = match address {
        Address::Frame(disp) => (Some(RBP), disp),
        Address::Pool(disp) => (None, disp),
        Address::Based(base, disp) => (Some(base), disp),
    };
    Rm::Memory(Memory {
        base,
        index: None,
        disp,
        broadcast,
    })
}

fn whole(address: Address<Physical>) -> Rm {
    operand(Stored {
        address,
        broadcast: false,
    })
}

fn header(offset: usize) -> Rm {
    Rm::at(RBP, offset as i32)
}

pub struct Emitter {
    pub asm: Assembler,
    /// Whether the target is AVX-512.
    pub wide: bool,
    pub vector: Size,
    has_barrier: bool,
    start: Label,
    pub exit: Label,
}

impl Emitter {
    pub fn new(wide: bool, has_barrier: bool, labels: usize, instructions: usize) -> Self {
        let mut asm = Assembler::new(labels, instructions * 8 + 256);
        let (start, exit) = (asm.new_label(), asm.new_label());
        let mut emitter = Self {
            asm,
            wide,
            vector: if wide { Size::Zmm } else { Size::Ymm },
            has_barrier,
            start,
            exit,
        };
        CALLEE_SAVED
            .into_iter()
            .chain([RSI])
            .for_each(|register| emitter.push(register));
        emitter.pointer(op::MOV, RBP, Rm::Register(RDI));
        if has_barrier {
            // The frames form a ring. Each starts at the beginning.
            let next = emitter.asm.new_label();
            emitter.asm.mark(next);
            emitter.set_resume(start);
            emitter.pointer(op::MOV, RBP, header(offset_of!(Header, next)));
            emitter.word(op::DEC, 0, Rm::Register(RSI));
            emitter.asm.branch(Condition::NOT_EQUAL, next);
        }
        emitter.asm.mark(start);
        emitter
    }

    pub fn finish(mut self, image: &mut Vec<u8>) -> usize {
        // A function that cannot end has left a jump here.
        self.asm.flush_exit();
        self.word(op::DEC, 0, Rm::at(RSP, 0));
        self.asm.branch(Condition::EQUAL, self.exit);
        if self.has_barrier {
            let ended = self.asm.new_label();
            self.set_resume(ended);
            self.asm.mark(ended);
            self.next_subgroup();
            self.asm.mark(self.exit);
        } else {
            self.immediate(op::ADD_IMM, header(offset_of!(Header, subgroup)), 1);
            self.asm.jump(self.start);
            self.asm.bind(self.exit, 0, false);
        }
        CALLEE_SAVED
            .into_iter()
            .chain([RSI])
            .rev()
            .for_each(|register| self.pop(register));
        self.asm.bytes(&VZEROUPPER);
        self.asm.bytes(&[0xc3]);
        self.asm.finish(image)
    }

    fn set_resume(&mut self, label: Label) {
        self.asm.put_at_label(
            op::LEA,
            Fields {
                size: Size::Pointer,
                reg: RAX,
                ..Fields::default()
            },
            label,
        );
        self.pointer(op::MOV_STORE, RAX, header(offset_of!(Header, resume)));
    }

    fn next_subgroup(&mut self) {
        self.pointer(op::MOV, RBP, header(offset_of!(Header, next)));
        self.word(op::JMP, 0, header(offset_of!(Header, resume)));
    }

    pub fn barrier(&mut self) {
        let resume = self.asm.new_label();
        self.set_resume(resume);
        self.next_subgroup();
        self.asm.mark(resume);
    }

    pub fn put(&mut self, code: Opcode, size: Size, reg: u8, v: u8, rm: Rm) {
        self.asm.put(
            code,
            &Fields {
                size,
                reg,
                v,
                rm,
                ..Fields::default()
            },
        );
    }

    pub fn word(&mut self, code: Opcode, reg: u8, rm: Rm) {
        self.put(code, Size::Word, reg, 0, rm);
    }

    pub fn pointer(&mut self, code: Opcode, reg: u8, rm: Rm) {
        self.put(code, Size::Pointer, reg, 0, rm);
    }

    pub fn immediate(&mut self, code: Opcode, rm: Rm, imm: i32) {
        self.asm.put(
            code,
            &Fields {
                rm,
                imm,
                ..Fields::default()
            },
        );
    }

    pub fn push(&mut self, register: u8) {
        self.word(op::PUSH, 0, Rm::Register(register));
    }

    pub fn pop(&mut self, register: u8) {
        self.word(op::POP, 0, Rm::Register(register));
    }

    fn plain(
        &mut self,
        Plain {
            code,
            size,
            zeroing,
            imm,
        }: Plain,
        placed: &Placed,
    ) {
        let [first, v, flexible, mask] = placed.uses.map(|register| register.map(number));
        let (def, memory) = (placed.def.map(number), placed.memory.map(operand));
        let rm = memory.unwrap_or(Rm::Register(flexible.or(def).unwrap_or(0)));
        let mut fields = Fields {
            size,
            reg: def.or(first).unwrap_or(0),
            v: v.unwrap_or(0),
            rm,
            mask: mask.unwrap_or(0),
            zeroing,
            imm,
        };
        match (def, flexible) {
            (Some(def), _) if code.digit.is_some() && code.has(op::V) => fields.v = def,
            (Some(def), Some(source)) if code.has(op::REVERSED) => {
                (fields.reg, fields.rm) = (source, Rm::Register(def))
            }
            _ if code.has(op::FOURTH) => {
                fields.imm = i32::from(std::mem::take(&mut fields.mask)) << 4
            }
            _ => {}
        }
        self.asm.put(code, &fields);
    }
}

/// The truth table of `vpternlogd`, for operands that have been put in another order.
fn permuted_table(table: i32, order: [usize; 3]) -> i32 {
    let old_row = |row: i32| {
        (0..3).fold(0, |old, new| {
            old | (row >> (2 - new) & 1) << (2 - order[new])
        })
    };
    (0..8).fold(0, |bits, row| bits | (table >> old_row(row) & 1) << row)
}

impl Machine for Emitter {
    type Op = Instruction;

    fn registers(&self, class: Class) -> u64 {
        let all = match class {
            Class::Scalar => 0xffff & !(1 << RSP | 1 << RBP),
            Class::Mask if self.wide => 0xff << FIRST_MASK,
            Class::Mask => 0,
            Class::Vector if self.wide => 0xffff_ffff << FIRST_VECTOR,
            Class::Vector => 0xffff << FIRST_VECTOR,
        };
        all & !(1 << self.scratch(class))
    }

    fn scratch(&self, class: Class) -> Physical {
        match class {
            Class::Scalar => RAX,
            Class::Mask => FIRST_MASK,
            Class::Vector => FIRST_VECTOR,
        }
    }

    fn variants(instruction: Instruction) -> [Option<(Instruction, [usize; 3])>; 2] {
        let Instruction::Plain(plain @ Plain { code, imm, .. }) = instruction else {
            return [None; 2];
        };
        let with = |code: Opcode, imm: i32, order| {
            Some((Instruction::Plain(Plain { code, imm, ..plain }), order))
        };
        match code {
            op::VPTERNLOGD => {
                [[1, 0, 2], [0, 2, 1]].map(|order| with(code, permuted_table(imm, order), order))
            }
            _ if code.has(op::FUSED) => [
                with(code.plus(-0x10), imm, [2, 1, 0]),
                with(code.plus(-0x20), imm, [1, 0, 2]),
            ],
            _ if code.has(op::COMMUTES) => [
                with(
                    code,
                    imm,
                    if code.has(op::V) {
                        [0, 2, 1]
                    } else {
                        [2, 1, 0]
                    },
                ),
                None,
            ],
            _ => [None; 2],
        }
    }

    fn instruction(&mut self, instruction: Instruction, placed: &Placed) {
        let (def, register) = (placed.def.unwrap_or(0), |n: usize| {
            placed.uses[n].unwrap_or(0)
        });
        match instruction {
            Instruction::Plain(plain) => self.plain(plain, placed),
            Instruction::Sum(size) => self.put(
                op::LEA,
                size,
                def,
                0,
                Rm::indexed(register(1), register(FLEXIBLE), 0, 0),
            ),
            Instruction::Test(condition) => {
                self.word(condition.of(op::SETO), 0, Rm::Register(RAX));
                self.word(op::MOVZX_BYTE, def, Rm::Register(RAX));
            }
            Instruction::Gather(disp) => self.gather(placed, disp),
            Instruction::Scatter => self.scatter(placed),
            Instruction::Collect { bytes, first } => {
                self.collect(number(def), register(1), bytes, first)
            }
            Instruction::StoreLanes { width, count } => self.store_lanes(placed, width, count),
            Instruction::UpdateLanes {
                op,
                sharing,
                returns,
            } => self.update_lanes(placed, op, sharing, returns),
            Instruction::MaskedStore => {
                self.masked_store(number(register(TIED)), number(register(1)), placed)
            }
            Instruction::Fence => self.fence(),
            Instruction::Call => self.call(placed),
            Instruction::Poll => {
                self.immediate(
                    op::CMP_IMM,
                    placed.memory.map(operand).unwrap_or_default(),
                    0,
                );
                self.asm.branch(Condition::NOT_EQUAL, self.exit);
            }
            Instruction::Barrier => self.barrier(),
        }
    }

    fn fill(&mut self, register: Physical, source: Source) {
        let to = number(register);
        let from = match source {
            Source::Register(from) => Rm::Register(number(from)),
            Source::Memory(stored) => whole(stored.address),
            Source::AddressOf(address) => return self.pointer(op::LEA, to, whole(address)),
            Source::Immediate(bits) => {
                return match register {
                    ..FIRST_MASK => self.immediate(op::MOV_IMM, Rm::Register(to), bits as i32),
                    FIRST_VECTOR.. => self.put(op::VXORPS, Size::Xmm, to, to, Rm::Register(to)),
                    _ => self.put(
                        if bits == 0 { op::KXORW } else { op::KXNORW },
                        Size::Ymm,
                        to,
                        0,
                        Rm::Register(0),
                    ),
                };
            }
        };
        let (code, size) = match (register, source) {
            (..FIRST_MASK, _) => (op::MOV, Size::Pointer),
            (..FIRST_VECTOR, _) => (op::KMOVW, Size::Xmm),
            (_, Source::Register(_)) => (op::VMOVAPS, self.vector),
            (
                _,
                Source::Memory(Stored {
                    broadcast: true, ..
                }),
            ) => (op::VBROADCASTSS, self.vector),
            _ => (op::VMOVUPS, self.vector),
        };
        self.put(code, size, to, 0, from);
    }

    fn store(&mut self, register: Physical, to: Stored) {
        let (code, size) = match register {
            ..FIRST_MASK => (op::MOV_STORE, Size::Pointer),
            FIRST_VECTOR.. if to.broadcast => (op::VMOVD_STORE, Size::Xmm),
            FIRST_VECTOR.. => (op::VMOVUPS_STORE, self.vector),
            _ => (op::KMOVW_STORE, Size::Xmm),
        };
        self.put(code, size, number(register), 0, whole(to.address));
    }

    fn new_label(&mut self) -> Label {
        self.asm.new_label()
    }

    fn bind(&mut self, label: Label, section: u32, aligned: bool) {
        self.asm.bind(label, section, aligned);
    }

    fn jump(&mut self, label: Label) {
        self.asm.jump(label);
    }

    fn branch(&mut self, condition: Instruction, label: Label) {
        let Instruction::Test(condition) = condition else {
            unreachable!("a branch has a condition")
        };
        self.asm.branch(condition, label);
    }
}
