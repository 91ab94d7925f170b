//! Loads, stores, atomics, and the other instructions that have effects.

use super::vector::quad_order;
use super::{Draft, NONE, Selector};
use crate::jit::ir::{Atomic, Inst, Memory, Op, Value, Width};
use crate::jit::regalloc::lir::{self, Address, Class, Home, Kind, Node, Reg};
use crate::jit::x86::assembler::Condition;
use crate::jit::x86::encode::Size;
use crate::jit::x86::instruction::{Instruction, ROW, STAGE};
use crate::jit::x86::opcodes::{self as op, Opcode};
use crate::jit::x86::sequences::store_opcode;

fn stage_row(row: usize) -> Address {
    Address::Frame(STAGE + row as i32 * ROW)
}

impl Selector<'_> {
    pub(super) fn access(&mut self, value: Value, inst: &Inst) {
        let args = inst.args.as_slice();
        match inst.op {
            Op::Read {
                width,
                memory,
                disp,
            } => self.read(value, args[0], width, memory, disp),
            Op::ReadPtr { disp, .. } => {
                let address = self.address(args[0], disp);
                self.load(
                    value,
                    Class::Scalar,
                    Draft::new(op::MOV, Size::Pointer, [NONE; 3]).at(address),
                );
            }
            Op::Write { width, disp } => {
                let (address, word) = (self.address(args[0], disp), self.scalar(args[1]));
                self.effect(
                    Draft::new(store_opcode(width), Size::Word, [word, NONE, NONE]).at(address),
                );
            }
            Op::ReadVector { memory, disp } => {
                let (address, mask) = (self.address(args[0], disp), self.optional_mask(args[1]));
                match (mask.is_some(), self.wide) {
                    (false, _) => self.read_lanes(value, op::VMOVUPS, address, memory),
                    (_, true) => self.load(
                        value,
                        Class::Vector,
                        self.draft(op::VMOVUPS, NONE, NONE)
                            .at(address)
                            .zeroing(mask),
                    ),
                    (_, false) => self.load(
                        value,
                        Class::Vector,
                        self.draft(op::VMASKMOVPS, mask, NONE).at(address),
                    ),
                }
            }
            Op::WriteVector { disp } => {
                let (address, mask, words) = (
                    self.address(args[0], disp),
                    self.optional_mask(args[1]),
                    self.lanes(args[2]),
                );
                if mask.is_some() && !self.wide {
                    self.effect_at(Instruction::MaskedStore, [words, mask, NONE, NONE], address);
                } else {
                    self.effect(
                        Draft::new(op::VMOVUPS_STORE, self.vector_size, [words, NONE, NONE])
                            .at(address)
                            .mask(mask),
                    );
                }
            }
            Op::ReadQuads { disp, .. } => {
                let quads = args.iter().zip(0..).fold(NONE, |quads, (&pointer, n)| {
                    let address = self.address(pointer, disp);
                    let first = self.draft(op::VMOVUPS, NONE, NONE).size(Size::Xmm);
                    let draft = if n == 0 {
                        first
                    } else {
                        self.draft(op::VINSERTF_QUAD, quads, NONE).imm(n)
                    };
                    self.define(Class::Vector, draft.at(address))
                });
                self.bind(value, quads);
            }
            Op::WriteQuads { disp } => self.write_quads(args, disp),
            Op::Gather { width, count, .. } => {
                self.elements = self.gather(args, width, count);
                self.bind(value, self.elements[0]);
            }
            Op::Scatter { width } => self.scatter(args, width),
            Op::AtomicLanes(update, sharing) => {
                let returns = self.facts.get(value).uses > 0;
                let operands = if update == Atomic::CompareExchange {
                    &args[3..]
                } else {
                    &args[3..4]
                };
                let rows: Vec<Reg> = operands.iter().map(|&arg| self.lanes(arg)).collect();
                self.by_lane(
                    Instruction::UpdateLanes {
                        op: update,
                        sharing,
                        returns,
                    },
                    args,
                    &rows,
                );
                let old = self.define(
                    Class::Vector,
                    self.draft(op::VMOVUPS, NONE, NONE).at(stage_row(3)),
                );
                let mask = self.optional_mask(args[2]);
                let old = if mask.is_some() {
                    self.keep(mask, old)
                } else {
                    old
                };
                self.bind(value, old);
            }
            Op::Poll => {
                let address = self.address(args[0], 0);
                self.effect_at(Instruction::Poll, [NONE; 4], address);
            }
            Op::Call => {
                let uses = [0, 1, 2, 3].map(|n| self.scalar(args[n]));
                self.sequence(Instruction::Call, lir::EFFECT | lir::CLOBBERS, None, uses);
            }
            Op::Barrier => {
                _ = self.sequence(
                    Instruction::Barrier,
                    lir::EFFECT | lir::CLOBBERS,
                    None,
                    [NONE; 4],
                )
            }
            Op::Prefetch { written } => {
                let address = self.address(args[0], 0);
                self.effect(
                    Draft::new(
                        if written {
                            op::PREFETCHW
                        } else {
                            op::PREFETCHT0
                        },
                        Size::Word,
                        [NONE; 3],
                    )
                    .at(address),
                );
            }
            Op::Fence => _ = self.sequence(Instruction::Fence, lir::EFFECT, None, [NONE; 4]),
            other => unreachable!("{other:?} is not in machine form"),
        }
    }

    fn effect_at(&mut self, instruction: Instruction, uses: [Reg; 4], address: Address) {
        self.push(Node {
            kind: Kind::Op(instruction),
            traits: lir::EFFECT,
            def: NONE,
            uses,
            address: Some(address),
        });
    }

    /// None if every lane is in the mask.
    fn optional_mask(&mut self, mask: Value) -> Reg {
        if self.function.op(mask) == Op::Bool(true) {
            NONE
        } else {
            self.lanes(mask)
        }
    }

    fn load(&mut self, value: Value, class: Class, draft: Draft) {
        let result = self.define(class, draft);
        self.bind(value, result);
    }

    fn read(&mut self, value: Value, pointer: Value, width: Width, memory: Memory, disp: i32) {
        let address = self.address(pointer, disp);
        let code = match width {
            Width::Byte => op::MOVZX_BYTE,
            Width::Half => op::MOVZX_HALF,
            Width::Word => op::MOV,
        };
        let scalar = width != Width::Word || self.facts.get(value).scalar;
        if scalar {
            self.load(
                value,
                Class::Scalar,
                Draft::new(code, Size::Word, [NONE; 3]).at(address),
            );
        }
        // Two loads of memory that another thread writes could differ, and one of them may have been checked.
        if width == Width::Word && (!scalar || memory == Memory::Constant) {
            self.read_lanes(value, op::VBROADCASTSS, address, memory);
        }
    }

    /// The load is left to the users if the memory is sure to be the same by then.
    fn read_lanes(&mut self, value: Value, code: Opcode, address: Address, memory: Memory) {
        let fact = self.facts.get(value);
        let next_door = self.facts.get(fact.partner).stretch == fact.stretch
            && self.inst(fact.partner).op.is_pure();
        if memory == Memory::Constant || fact.uses == 1 && next_door {
            let lazy = self.register(Class::Vector, Home::At(address));
            self.code.registers[lazy.index()].broadcast = code == op::VBROADCASTSS;
            self.bind(value, lazy);
        } else {
            self.load(
                value,
                Class::Vector,
                self.draft(code, NONE, NONE).at(address),
            );
        }
    }

    /// Whole quads are stored, never masked ones, so that the next load of one is forwarded from the store.
    fn write_quads(&mut self, args: &[Value], disp: i32) {
        let (mask, words) = (self.optional_mask(args[0]), self.lanes(args[1]));
        for (&pointer, n) in args[2..].iter().zip(0..) {
            let (address, mut merged) = (self.address(pointer, disp), words);
            if mask.is_some() {
                let old = self.define(
                    Class::Vector,
                    self.draft(op::VBROADCASTF_QUAD, NONE, NONE).at(address),
                );
                merged = self.blend(mask, words, old);
            }
            let (code, size) = if n == 0 {
                (op::VMOVUPS_STORE, Size::Xmm)
            } else {
                (op::VEXTRACTF_QUAD, self.vector_size)
            };
            self.effect(
                Draft::new(code, size, [merged, NONE, NONE])
                    .at(address)
                    .imm(n),
            );
        }
    }

    fn stage(&mut self, row: usize, words: Reg) {
        self.effect(
            Draft::new(op::VMOVUPS_STORE, self.vector_size, [words, NONE, NONE]).at(stage_row(row)),
        );
    }

    fn transpose(&mut self, [r0, r1, r2, r3]: [Reg; 4]) -> [Reg; 4] {
        let mut shuffle = |a, b, from| self.vector_imm(op::VSHUFPS, a, b, quad_order(from));
        let [low, high] =
            [[0, 1, 0, 1], [2, 3, 2, 3]].map(|from| (shuffle(r0, r1, from), shuffle(r2, r3, from)));
        [(low, 0), (low, 1), (high, 0), (high, 1)]
            .map(|((a, b), n)| shuffle(a, b, [n, n + 2, n, n + 2]))
    }

    /// The gather instruction takes as long for one word of each lane as plain loads do for four.
    fn gather(&mut self, args: &[Value], width: Width, count: u8) -> [Reg; 4] {
        let (base, offsets, mask) = (
            self.scalar(args[0]),
            self.lanes(args[1]),
            self.optional_mask(args[2]),
        );
        let traits = lir::EARLY | if self.wide { lir::TEMPORARY } else { 0 };
        let word = |this: &mut Self, disp: i32| {
            this.sequence(
                Instruction::Gather(disp),
                traits,
                Some(Class::Vector),
                [NONE, base, offsets, mask],
            )
        };
        if width == Width::Word && count == 1 {
            return [word(self, 0), NONE, NONE, NONE];
        }
        let (safe_base, safe_offsets) = if mask.is_some() {
            self.redirect(base, offsets, mask)
        } else {
            (base, offsets)
        };
        self.stage(0, safe_offsets);
        let mut collect = |bytes: u8, first: u8| {
            self.sequence(
                Instruction::Collect { bytes, first },
                0,
                Some(Class::Vector),
                [NONE, safe_base, NONE, NONE],
            )
        };
        let mut elements = match count {
            1 => [collect(width as u8, 0), NONE, NONE, NONE],
            4 => {
                let rows = [0, 1, 2, 3].map(|first| collect(16, first));
                self.transpose(rows)
            }
            _ => {
                let (a, b) = (collect(8, 0), collect(8, 2));
                let [x, y] = [0, 1]
                    .map(|n| self.vector_imm(op::VSHUFPS, a, b, quad_order([n, n + 2, n, n + 2])));
                [x, y, NONE, NONE]
            }
        };
        for element in elements
            .iter_mut()
            .filter(|element| element.is_some() && mask.is_some())
        {
            *element = self.keep(mask, *element);
        }
        if count == 3 {
            elements[2] = word(self, 8);
        }
        elements
    }

    /// Makes the lanes outside the mask read what the first one inside does, or the frame if there is none.
    fn redirect(&mut self, base: Reg, offsets: Reg, mask: Reg) -> (Reg, Reg) {
        let (bits, kept) = (self.bits_of(mask), self.keep(mask, offsets));
        let first = self.scalar_op(op::TZCNT, Size::Word, [NONE, NONE, bits]);
        let first = self.broadcast(first);
        let stand_in = self.vector_op(op::VPERMD, first, kept);
        let harmless = self.literal(Class::Scalar, false, Home::AddressOf(stage_row(0)));
        self.set_flags(Draft::new(op::CMP_IMM, Size::Word, [NONE, NONE, bits]));
        (
            self.choose_scalar(Condition::EQUAL, Size::Pointer, harmless, base),
            self.blend(mask, offsets, stand_in),
        )
    }

    fn scatter(&mut self, args: &[Value], width: Width) {
        let rows: Vec<Reg> = args[3..].iter().map(|&arg| self.lanes(arg)).collect();
        let by_lane = Instruction::StoreLanes {
            width,
            count: rows.len() as u8,
        };
        match *rows {
            [words] if self.wide && width == Width::Word => {
                let uses = [
                    words,
                    self.scalar(args[0]),
                    self.lanes(args[1]),
                    self.optional_mask(args[2]),
                ];
                self.sequence(
                    Instruction::Scatter,
                    lir::EFFECT | lir::TEMPORARY,
                    None,
                    uses,
                );
            }
            [x, y, z, w] => {
                let rows = self.transpose([x, y, z, w]);
                self.by_lane(by_lane, args, &rows);
            }
            _ => self.by_lane(by_lane, args, &rows),
        }
    }

    fn by_lane(&mut self, instruction: Instruction, args: &[Value], rows: &[Reg]) {
        let (base, offsets, mask) = (
            self.scalar(args[0]),
            self.lanes(args[1]),
            self.lanes(args[2]),
        );
        std::iter::once(&offsets)
            .chain(rows)
            .enumerate()
            .for_each(|(row, &words)| self.stage(row, words));
        let bits = self.bits_of(mask);
        self.sequence(instruction, lir::EFFECT, None, [NONE, base, bits, NONE]);
    }
}
