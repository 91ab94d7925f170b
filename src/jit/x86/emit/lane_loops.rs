//! Stores and atomic operations that run one lane at a time, from the frame's staging rows, and the fence.

use super::emitter::{Emitter, in_frame, sources};
use crate::jit::ir::{Atomic, Sharing, Width};
use crate::jit::regalloc::Operands;
use crate::jit::x86::encoding::{Condition, Fields, Opcode, Reg, Rm, Size, opcodes as op};
use crate::jit::x86::frame::{ROW_BYTES, Row};
use crate::jit::x86::instruction::{AtomicUpdate, scalar_store};
use crate::jit::x86::registers::{
    FRAME_POINTER, R8, RAX, RCX, RDI, RDX, RSI, SCRATCH_SCALAR, SCRATCH_VECTOR,
};

const LOCK: [u8; 1] = [0xf0];
const WORD_BYTES: u8 = 4;

// What a loop over lanes keeps in registers.
/// A bit for each lane that is still to do.
const REMAINING: Reg = RCX;
const BASE: Reg = RSI;
const VALUE: Reg = RDX;
const LANE: Reg = RDI;
const OFFSET: Reg = R8;
const BORROWED: [Reg; 5] = [REMAINING, BASE, VALUE, LANE, OFFSET];
/// The word that an atomic operation found. `cmpxchg` needs it in this register, which is the scratch one.
const OLD: Reg = RAX;

/// The current lane's word in a staging row.
fn staged(row: Row) -> Rm {
    Rm::scaled(FRAME_POINTER, LANE, WORD_BYTES, row.offset())
}

/// The nth word of the memory that the current lane accesses.
fn destination(word: u8) -> Rm {
    Rm::indexed(BASE, OFFSET, i32::from(word * WORD_BYTES))
}

impl Emitter<'_> {
    /// Emits a loop that runs `body` for each lane of the mask, in order.
    fn for_each_lane(&mut self, operands: &Operands, body: impl FnOnce(&mut Self)) {
        let [_, base, mask_bits, _] = sources(operands);
        let next_lane = self.asm.new_label();
        let done = self.asm.new_label();

        self.op32(op::TEST, mask_bits, mask_bits);
        self.asm.branch(Condition::EQUAL, done);
        for register in BORROWED {
            self.push(register);
        }
        // The base goes by way of the scratch register, since each operand may be where the other belongs.
        self.op64(op::MOV, SCRATCH_SCALAR, base);
        self.op32(op::MOV, REMAINING, mask_bits);
        self.op64(op::MOV, BASE, SCRATCH_SCALAR);

        self.asm.fall_into(next_lane);
        self.op32(op::TZCNT, LANE, REMAINING);
        self.op32(op::MOVSXD, OFFSET, staged(Row::OFFSETS));
        body(self);
        self.asm.emit(
            op::BLSR,
            Fields::rm_only(Size::Word, REMAINING).vvvv(REMAINING),
        );
        self.asm.branch(Condition::NOT_EQUAL, next_lane);

        for register in BORROWED.into_iter().rev() {
            self.pop(register);
        }
        self.asm.fall_into(done);
    }

    pub(super) fn store_lanes(&mut self, operands: &Operands, width: Width, count: u8) {
        self.for_each_lane(operands, |this| {
            if count == 4 {
                this.store_four_words();
            } else {
                for word in 0..count {
                    this.op32(op::MOV, VALUE, staged(Row::data(word.into())));
                    this.op32(scalar_store(width), VALUE, destination(word));
                }
            }
        });
    }

    /// The rows are transposed, so the words of lane `4q + k` lie together: in row `k`, at byte `16q`.
    fn store_four_words(&mut self) {
        // The product is two copies of the lane's number, which put `k` in bits 6 and 7, and `q` in bits 4 and 5.
        const TWO_COPIES: i32 = ROW_BYTES + WORD_BYTES as i32;
        const ROW_AND_QUAD: i32 = 0b1111_0000;
        self.asm.emit(
            op::IMUL_IMM,
            Fields::new(Size::Word, VALUE, LANE).imm(TWO_COPIES),
        );
        self.op32_imm(op::AND_IMM, VALUE, ROW_AND_QUAD);
        let words = Rm::indexed(FRAME_POINTER, VALUE, Row::data(0).offset());
        self.asm
            .emit(op::VMOVUPS, Fields::new(Size::Xmm, SCRATCH_VECTOR, words));
        self.asm.emit(
            op::VMOVUPS_STORE,
            Fields::new(Size::Xmm, SCRATCH_VECTOR, destination(0)),
        );
    }

    pub(super) fn update_lanes(&mut self, operands: &Operands, update: AtomicUpdate) {
        self.for_each_lane(operands, |this| {
            let is_shared = update.sharing == Sharing::Device;
            if update.op == Atomic::Add && (is_shared || !update.returns) {
                this.add_in_place(update);
            } else if is_shared {
                this.compare_exchange_loop(update.op);
            } else {
                this.op32(op::MOV, OLD, destination(0));
                this.compute_update(update.op);
                this.op32(op::MOV_STORE, VALUE, destination(0));
            }
            if update.returns {
                this.op32(op::MOV_STORE, OLD, staged(Row::ATOMIC_RESULTS));
            }
        });
    }

    fn add_in_place(&mut self, update: AtomicUpdate) {
        self.op32(op::MOV, OLD, staged(Row::ATOMIC_OPERANDS));
        if update.sharing == Sharing::Device {
            self.asm.bytes(&LOCK);
        }
        // `xadd` leaves the old word in place of its operand.
        let opcode = if update.returns {
            op::XADD
        } else {
            op::ADD_STORE
        };
        self.op32(opcode, OLD, destination(0));
    }

    fn compare_exchange_loop(&mut self, atomic: Atomic) {
        let retry = self.asm.new_label();
        let done = self.asm.new_label();
        self.op32(op::MOV, OLD, destination(0));
        self.asm.fall_into(retry);
        self.compute_update(atomic);
        // An update that changes nothing need not take the line from other cores.
        self.op32(op::CMP, OLD, VALUE);
        self.asm.branch(Condition::EQUAL, done);
        self.asm.bytes(&LOCK);
        self.op32(op::CMPXCHG, VALUE, destination(0));
        self.asm.branch(Condition::NOT_EQUAL, retry);
        self.asm.fall_into(done);
    }

    /// Leaves in `VALUE` what the operation makes of `OLD`.
    fn compute_update(&mut self, atomic: Atomic) {
        self.op32(op::MOV, VALUE, staged(Row::ATOMIC_OPERANDS));
        match atomic {
            Atomic::Exchange => {}
            Atomic::Add => self.combine_with_old(op::ADD),
            Atomic::And => self.combine_with_old(op::AND),
            Atomic::Or => self.combine_with_old(op::OR),
            Atomic::Xor => self.combine_with_old(op::XOR),
            Atomic::SMin => self.keep_old_if(Condition::LESS, Row::ATOMIC_OPERANDS),
            Atomic::SMax => self.keep_old_if(Condition::GREATER, Row::ATOMIC_OPERANDS),
            Atomic::UMin => self.keep_old_if(Condition::BELOW, Row::ATOMIC_OPERANDS),
            Atomic::UMax => self.keep_old_if(Condition::ABOVE, Row::ATOMIC_OPERANDS),
            Atomic::CompareExchange => {
                self.keep_old_if(Condition::NOT_EQUAL, Row::ATOMIC_COMPARATORS)
            }
        }
    }

    fn combine_with_old(&mut self, opcode: Opcode) {
        self.op32(opcode, VALUE, OLD);
    }

    /// Sets `VALUE` to `OLD`, if that compares so with the lane's word in the row.
    fn keep_old_if(&mut self, condition: Condition, row: Row) {
        self.op32(op::CMP, OLD, staged(row));
        self.combine_with_old(condition.variant_of(op::CMOVO));
    }

    /// A locked instruction orders memory as `mfence` does, and sooner.
    pub(super) fn fence(&mut self) {
        self.asm.bytes(&LOCK);
        self.op32_imm(op::OR_IMM, in_frame(Row::OFFSETS.offset()), 0);
    }
}
