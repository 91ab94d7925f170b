//! The code that enters and leaves a routine, switches between its subgroups, and calls Rust.
//!
//! `rbp` points to the subgroup's frame, and the top of the stack counts the subgroups that have not ended.
//!
//! Without barriers there is one frame, and the subgroups run in it one after the other. With barriers each subgroup
//! has a frame, and the frames form a ring. Each says where its subgroup resumes, so a barrier stores that address
//! and jumps to the next frame's. No register holds a value across a barrier, so there is nothing else to save.
//!
//! A subroutine's return address is in the frame too, and not on the stack, so a barrier or a poll works inside one
//! just as it does outside. No register holds a value across an `Invoke`.

use super::emitter::{Emitter, in_frame, sources};
use crate::jit::ir::SubroutineId;
use crate::jit::regalloc::Operands;
use crate::jit::regalloc::lir::{Label, LabelKind, Section};
use crate::jit::x86::encoding::{Condition, Rm, Size, opcodes as op};
use crate::jit::x86::frame;
use crate::jit::x86::registers::{CallingConvention, FRAME_POINTER, RSP, SCRATCH_SCALAR};

const RET: [u8; 1] = [0xc3];
/// Rust's code uses SSE, which is slow while the upper halves of the vectors are in use.
const VZEROUPPER: [u8; 3] = [0xc5, 0xf8, 0x77];

impl Emitter<'_> {
    pub(super) fn prologue(&mut self) {
        let convention = CallingConvention::of(self.target);
        let [first_frame, subgroups, _] = convention.arguments;
        // With the return address, these are an even number of words, so the stack is aligned for calls.
        for &register in convention.callee_saved {
            self.push(register);
        }
        self.push(subgroups);
        self.op64(op::MOV, FRAME_POINTER, first_frame);
        if self.has_barrier() {
            // Each subgroup resumes at the start. This goes once round the ring, and ends at the first frame.
            let each_frame = self.asm.new_label();
            self.asm.fall_into(each_frame);
            self.set_resume_address(self.start);
            self.op64(op::MOV, FRAME_POINTER, in_frame(frame::NEXT_FRAME));
            self.unary(op::DEC, subgroups);
            self.asm.branch(Condition::NOT_EQUAL, each_frame);
        }
        self.asm.fall_into(self.start);
    }

    /// Ends a subgroup, and the routine after its last one.
    pub(super) fn epilogue(&mut self) {
        // A function that cannot end has left a jump here.
        self.asm.write_pending_jump();
        self.unary(op::DEC, Rm::at(RSP, 0));
        self.asm.branch(Condition::EQUAL, self.exit);
        if self.has_barrier() {
            // A subgroup that has ended stays in the ring, and passes its turn on.
            let ended = self.asm.new_label();
            self.set_resume_address(ended);
            self.asm.fall_into(ended);
            self.resume_next_subgroup();
            self.asm.fall_into(self.exit);
        } else {
            self.op32_imm(op::ADD_IMM, in_frame(frame::SUBGROUP), 1);
            self.asm.jump(self.start);
            self.asm.bind(self.exit, LabelKind::Plain, Section::MAIN);
        }
        self.return_to_caller();
    }

    fn return_to_caller(&mut self) {
        let convention = CallingConvention::of(self.target);
        let [_, subgroups, _] = convention.arguments;
        self.pop(subgroups);
        for &register in convention.callee_saved.iter().rev() {
            self.pop(register);
        }
        self.asm.bytes(&VZEROUPPER);
        self.asm.bytes(&RET);
    }

    /// Ends the routine, for all its subgroups, if the word is not zero.
    pub(super) fn poll(&mut self, word: Rm) {
        self.op32_imm(op::CMP_IMM, word, 0);
        self.asm.branch(Condition::NOT_EQUAL, self.exit);
    }

    pub(super) fn barrier(&mut self) {
        let after = self.asm.new_label();
        self.set_resume_address(after);
        self.resume_next_subgroup();
        self.asm.fall_into(after);
    }

    fn set_resume_address(&mut self, label: Label) {
        self.store_address(label, frame::RESUME_ADDRESS);
    }

    fn store_address(&mut self, label: Label, offset_in_frame: i32) {
        self.asm
            .emit_at_label(op::LEA, Size::Pointer, SCRATCH_SCALAR, label);
        self.op64(op::MOV_STORE, SCRATCH_SCALAR, in_frame(offset_in_frame));
    }

    pub(super) fn invoke(&mut self, callee: SubroutineId) {
        let callee = self.subroutines[callee];
        let after = self.asm.new_label();
        self.store_address(after, -(callee.spill_bytes as i32));
        self.asm.jump_in_image(callee.entry);
        self.asm.fall_into(after);
    }

    pub(super) fn return_from_subroutine(&mut self, spill_bytes: u32) {
        self.asm.write_pending_jump();
        self.unary(op::JMP, in_frame(-(spill_bytes as i32)));
        // A poll ends the whole routine from here. The stack is as the prologue left it.
        self.asm.bind(self.exit, LabelKind::Plain, Section::MAIN);
        self.return_to_caller();
    }

    fn resume_next_subgroup(&mut self) {
        self.op64(op::MOV, FRAME_POINTER, in_frame(frame::NEXT_FRAME));
        self.unary(op::JMP, in_frame(frame::RESUME_ADDRESS));
    }

    pub(super) fn call(&mut self, operands: &Operands) {
        // The operands go through the stack, since any of them may be in the register that another needs.
        let [function, arguments @ ..] = sources(operands);
        self.push(function);
        for argument in arguments {
            self.push(argument);
        }
        for register in CallingConvention::of(self.target)
            .arguments
            .into_iter()
            .rev()
        {
            self.pop(register);
        }
        self.pop(SCRATCH_SCALAR);
        self.asm.bytes(&VZEROUPPER);
        self.unary(op::CALL, SCRATCH_SCALAR);
    }
}
