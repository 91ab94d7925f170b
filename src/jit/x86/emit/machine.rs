//! What the allocator calls: each operation of the LIR, and the moves, loads and stores between them.

use super::commute;
use super::emitter::{
    Emitter, accessed_memory, at_address, memory_rm, optional_sources, result, sources,
};
use crate::jit::regalloc::lir::{Label, LabelKind, Section};
use crate::jit::regalloc::{Class, Commuted, Machine, MemoryOperand, Operands, PhysReg, Source};
use crate::jit::x86::encoding::{Condition, Fields, Flags, Reg, Rm, Size, opcodes as op};
use crate::jit::x86::instruction::{Instruction, Single};
use crate::jit::x86::registers::{SCRATCH_MASK, SCRATCH_SCALAR, class_of, number};

/// Where the immediate of an [`Flags::IS4`] instruction has its register.
const IS4_SHIFT: u32 = 4;

impl Machine for Emitter<'_> {
    type Op = Instruction;

    fn commutations(instruction: Instruction) -> [Option<Commuted<Instruction>>; 2] {
        match instruction {
            Instruction::Single(single) => commute::commutations(single),
            _ => [None; 2],
        }
    }

    fn instruction(&mut self, instruction: Instruction, operands: &Operands) {
        match instruction {
            Instruction::Single(single) => self.asm.emit(single.opcode, fields(single, operands)),
            Instruction::Sum(size) => self.sum(size, operands),
            Instruction::Test(condition) => self.flags_to_bool(condition, result(operands)),
            Instruction::Gather { disp } => self.gather(operands, disp),
            Instruction::Scatter => self.scatter(operands),
            Instruction::LoadLanes(element) => self.load_lanes(operands, element),
            Instruction::StoreLanes { width, count } => self.store_lanes(operands, width, count),
            Instruction::UpdateLanes(update) => self.update_lanes(operands, update),
            Instruction::MaskedStore => self.masked_store(operands),
            Instruction::Fence => self.fence(),
            Instruction::Call => self.call(operands),
            Instruction::Poll => self.poll(accessed_memory(operands)),
            Instruction::Barrier => self.barrier(),
            Instruction::Invoke(callee) => self.invoke(callee),
        }
    }

    fn load(&mut self, register: PhysReg, source: Source) {
        let class = class_of(register);
        let to = number(register);
        match source {
            Source::Register(from) => self.copy(class, to, number(from)),
            Source::Immediate(bits) => self.load_immediate(class, to, bits),
            Source::Memory(from) => self.load_memory(class, to, from),
            Source::AddressOf(address) => self.op64(op::LEA, to, at_address(address)),
        }
    }

    fn store(&mut self, register: PhysReg, to: MemoryOperand) {
        let (opcode, size) = match class_of(register) {
            Class::Scalar => (op::MOV_STORE, Size::Pointer),
            Class::Mask => (op::KMOVW_STORE, Size::Xmm),
            Class::Vector if to.broadcast => (op::VMOVD_STORE, Size::Xmm),
            Class::Vector => (op::VMOVUPS_STORE, self.vector_size),
        };
        self.asm.emit(
            opcode,
            Fields::new(size, number(register), at_address(to.address)),
        );
    }

    fn new_label(&mut self) -> Label {
        self.asm.new_label()
    }

    fn bind(&mut self, label: Label, kind: LabelKind, section: Section) {
        self.asm.bind(label, kind, section);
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

/// Puts each operand of a single instruction in its field.
fn fields(single: Single, operands: &Operands) -> Fields {
    let opcode = single.opcode;
    let def = operands.def.map(number);
    let [reg, vvvv, rm, mask] = optional_sources(operands);
    let mut fields = Fields {
        size: single.size,
        reg: def.or(reg).unwrap_or_default(),
        vvvv: vvvv.unwrap_or_default(),
        rm: match operands.memory {
            Some(memory) => memory_rm(memory),
            // An instruction like `neg` has its tied operand here.
            None => Rm::Register(rm.or(def).unwrap_or_default()),
        },
        mask: mask.unwrap_or_default(),
        zeroing: single.zeroing,
        imm: single.imm,
    };
    if let Some(def) = def
        && opcode.digit.is_some()
        && opcode.has(Flags::VVVV)
    {
        // The digit takes up `reg`, so the result goes in `vvvv`.
        fields.vvvv = def;
    } else if let Some(def) = def
        && let Some(source) = rm
        && opcode.has(Flags::REVERSED)
    {
        fields.reg = source;
        fields.rm = Rm::Register(def);
    } else if opcode.has(Flags::IS4) {
        // The mask is a vector, which the immediate names.
        let mask = std::mem::take(&mut fields.mask);
        fields.imm = i32::from(mask.0) << IS4_SHIFT;
    }
    fields
}

impl Emitter<'_> {
    fn sum(&mut self, size: Size, operands: &Operands) {
        let [_, a, b, _] = sources(operands);
        self.asm.emit(
            op::LEA,
            Fields::new(size, result(operands), Rm::indexed(a, b, 0)),
        );
    }

    fn flags_to_bool(&mut self, condition: Condition, result: Reg) {
        self.unary(condition.variant_of(op::SETO), SCRATCH_SCALAR);
        self.op32(op::MOVZX_BYTE, result, SCRATCH_SCALAR);
    }

    pub(super) fn copy(&mut self, class: Class, to: Reg, from: Reg) {
        let (opcode, size) = match class {
            Class::Scalar => (op::MOV, Size::Pointer),
            Class::Mask => (op::KMOVW, Size::Xmm),
            Class::Vector => (op::VMOVAPS, self.vector_size),
        };
        self.asm.emit(opcode, Fields::new(size, to, from));
    }

    /// A vector's immediate is zero, and a mask's is all zeros or all ones. Other constants lie in the pool.
    pub(super) fn load_immediate(&mut self, class: Class, to: Reg, bits: u32) {
        match class {
            // `xor` would be shorter for zero, but changes the flags.
            Class::Scalar => self.op32_imm(op::MOV_IMM, to, bits as i32),
            Class::Mask => {
                let opcode = if bits == 0 { op::KXORW } else { op::KXNORW };
                self.asm.emit(
                    opcode,
                    Fields::new(Size::Ymm, to, SCRATCH_MASK).vvvv(SCRATCH_MASK),
                );
            }
            Class::Vector => self.zero_vector(to),
        }
    }

    fn load_memory(&mut self, class: Class, to: Reg, from: MemoryOperand) {
        let (opcode, size) = match class {
            Class::Scalar => (op::MOV, Size::Pointer),
            Class::Mask => (op::KMOVW, Size::Xmm),
            Class::Vector if from.broadcast => (op::VBROADCASTSS, self.vector_size),
            Class::Vector => (op::VMOVUPS, self.vector_size),
        };
        self.asm
            .emit(opcode, Fields::new(size, to, at_address(from.address)));
    }
}
