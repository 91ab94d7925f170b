//! The accesses of whole vectors that take a sequence: gathers, scatters and masked stores.

use super::emitter::{Emitter, accessed_memory, in_frame, optional_sources, result, sources};
use crate::cpu::Masks;
use crate::jit::regalloc::lir::LabelKind;
use crate::jit::regalloc::{Class, Operands};
use crate::jit::x86::encoding::{Condition, Fields, Opcode, Reg, Rm, Size, opcodes as op};
use crate::jit::x86::frame::Row;
use crate::jit::x86::instruction::{Element, QUAD_LANES};
use crate::jit::x86::registers::{SCRATCH_SCALAR, SCRATCH_VECTOR, number};

const WORD_BYTES: u32 = 4;

impl Emitter<'_> {
    pub(super) fn gather(&mut self, operands: &Operands, disp: i32) {
        // The instruction leaves the lanes outside its mask as they were.
        let words = result(operands);
        self.zero_vector(words);
        self.access_by_offsets(op::VGATHERDPS, words, operands, disp);
    }

    pub(super) fn scatter(&mut self, operands: &Operands) {
        let [words, ..] = sources(operands);
        self.access_by_offsets(op::VSCATTERDPS, words, operands, 0);
    }

    /// A gather or a scatter. The instruction wipes its mask, so it gets a copy.
    fn access_by_offsets(&mut self, opcode: Opcode, words: Reg, operands: &Operands, disp: i32) {
        let [_, base, offsets, _] = sources(operands);
        let [.., mask] = optional_sources(operands);
        let fields = Fields::new(self.vector_size, words, Rm::indexed(base, offsets, disp));
        match self.target.masks {
            Masks::Registers => {
                let copy = number(operands.temporary.expect("selection asked for one"));
                match mask {
                    Some(mask) => self.copy(Class::Mask, copy, mask),
                    None => self.load_immediate(Class::Mask, copy, u32::MAX),
                }
                self.asm.emit(opcode, fields.mask(copy));
            }
            Masks::Vectors => {
                match mask {
                    Some(mask) => self.copy(Class::Vector, SCRATCH_VECTOR, mask),
                    None => {
                        // Any vector equals itself in every lane.
                        let all_ones =
                            Fields::new(self.vector_size, SCRATCH_VECTOR, offsets).vvvv(offsets);
                        self.asm.emit(op::VPCMPEQD, all_ones);
                    }
                }
                self.asm.emit(opcode, fields.vvvv(SCRATCH_VECTOR));
            }
        }
    }

    /// Builds a vector by plain loads, a quad at a time. Only its lowest quad can be loaded in place.
    pub(super) fn load_lanes(&mut self, operands: &Operands, element: Element) {
        let [_, base, ..] = sources(operands);
        let vector = result(operands);
        self.load_quad(vector, base, 0, element);
        for quad in 1..self.target.lanes / QUAD_LANES {
            let first_lane = quad * QUAD_LANES;
            let source = if let Element::FourWords { lane } = element {
                self.element_of_lane(base, first_lane + u32::from(lane))
            } else {
                self.load_quad(SCRATCH_VECTOR, base, first_lane, element);
                Rm::Register(SCRATCH_VECTOR)
            };
            let insert = Fields::new(self.vector_size, vector, source).vvvv(vector);
            self.asm.emit(op::VINSERTF_QUAD, insert.imm(quad as i32));
        }
    }

    /// Fills the low 128 bits of `quad` for the four lanes from `first_lane`.
    fn load_quad(&mut self, quad: Reg, base: Reg, first_lane: u32, element: Element) {
        match element {
            Element::Byte => self.insert_narrow_elements(op::VPINSRB, 1, quad, base, first_lane),
            Element::Half => self.insert_narrow_elements(op::VPINSRW, 2, quad, base, first_lane),
            Element::TwoWords { lane } => {
                let lane = first_lane + u32::from(lane);
                let low = self.element_of_lane(base, lane);
                self.asm.emit(op::VMOVQ, Fields::new(Size::Xmm, quad, low));
                let high = self.element_of_lane(base, lane + 1);
                self.asm
                    .emit(op::VMOVHPS, Fields::new(Size::Xmm, quad, high).vvvv(quad));
            }
            Element::FourWords { lane } => {
                let whole = self.element_of_lane(base, first_lane + u32::from(lane));
                self.asm
                    .emit(op::VMOVUPS, Fields::new(Size::Xmm, quad, whole));
            }
        }
    }

    /// Loads four elements of this many bytes, each zero-extended to a word.
    fn insert_narrow_elements(
        &mut self,
        insert: Opcode,
        bytes: u32,
        quad: Reg,
        base: Reg,
        first_lane: u32,
    ) {
        self.zero_vector(quad);
        for lane in 0..QUAD_LANES {
            let element = self.element_of_lane(base, first_lane + lane);
            let position = lane * WORD_BYTES / bytes;
            self.asm.emit(
                insert,
                Fields::new(Size::Xmm, quad, element)
                    .vvvv(quad)
                    .imm(position as i32),
            );
        }
    }

    /// Loads a lane's staged offset. Gives the memory there, which can be named until the next call.
    fn element_of_lane(&mut self, base: Reg, lane: u32) -> Rm {
        let offset = in_frame(Row::OFFSETS.offset() + (lane * WORD_BYTES) as i32);
        self.op32(op::MOVSXD, SCRATCH_SCALAR, offset);
        Rm::indexed(base, SCRATCH_SCALAR, 0)
    }

    /// AMD's masked store is many times slower than a plain one, so a full mask avoids it.
    pub(super) fn masked_store(&mut self, operands: &Operands) {
        let [words, mask, ..] = sources(operands);
        let store = Fields::new(self.vector_size, words, accessed_memory(operands));
        let all_lanes = (1 << self.target.lanes) - 1;
        let section = self.asm.section();
        let partial = self.asm.new_label();
        let done = self.asm.new_label();

        self.asm.emit(
            op::VMOVMSKPS,
            Fields::new(self.vector_size, SCRATCH_SCALAR, mask),
        );
        self.op32_imm(op::CMP_IMM, SCRATCH_SCALAR, all_lanes);
        self.asm.branch(Condition::NOT_EQUAL, partial);
        self.asm.emit(op::VMOVUPS_STORE, store);
        self.asm.jump(done);

        self.asm
            .bind(partial, LabelKind::Plain, section.out_of_line());
        self.asm.emit(op::VMASKMOVPS_STORE, store.vvvv(mask));
        self.asm.jump(done);

        self.asm.bind(done, LabelKind::Plain, section);
    }
}
