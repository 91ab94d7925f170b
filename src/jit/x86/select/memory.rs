//! Loads and stores at one address, and the other instructions that have effects.

use super::constants::fixed_address;
use super::machine_inst::MachineInst;
use super::selector::Selector;
use crate::cpu::Masks;
use crate::jit::ir::{Inst, Memory, Op, Value, Width};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{Address, Home, Kind, NO_USES, Node, Properties, Uses, VirtReg};
use crate::jit::x86::encoding::{Opcode, Size, opcodes as op};
use crate::jit::x86::instruction::{Instruction, scalar_store};

fn scalar_load(width: Width) -> Opcode {
    match width {
        Width::Byte => op::MOVZX_BYTE,
        Width::Half => op::MOVZX_HALF,
        Width::Word => op::MOV,
    }
}

impl Selector<'_> {
    /// Selects an instruction that reads memory or has an effect.
    pub fn select_access(&mut self, value: Value, inst: &Inst) {
        let args = inst.args.as_slice();
        match inst.op {
            Op::Read {
                width,
                memory,
                disp,
            } => {
                let address = self.address(args[0], disp);
                self.read_uniform(value, address, width, memory);
            }
            Op::ReadPtr { disp, .. } => {
                let address = self.address(args[0], disp);
                let pointer =
                    self.define_scalar(MachineInst::new(op::MOV, Size::Pointer).at(address));
                self.bind(value, pointer);
            }
            Op::Write { width, disp } => {
                let address = self.address(args[0], disp);
                let word = self.scalar(args[1]);
                self.effect(
                    MachineInst::new(scalar_store(width), Size::Word)
                        .reg(word)
                        .at(address),
                );
            }
            Op::WritePtr => {
                let address = self.address(args[0], 0);
                let pointer = self.scalar(args[1]);
                self.effect(
                    MachineInst::new(op::MOV_STORE, Size::Pointer)
                        .reg(pointer)
                        .at(address),
                );
            }
            Op::ReadVector { memory, disp } => {
                let address = self.address(args[0], disp);
                let words = match self.mask_unless_full(args[1]) {
                    Some(mask) => self.read_masked(address, mask),
                    None => self.read_lanes(value, op::VMOVUPS, address, memory),
                };
                self.bind(value, words);
            }
            Op::WriteVector { disp } => {
                let address = self.address(args[0], disp);
                self.write_vector(address, args[1], args[2]);
            }
            Op::ReadQuads { disp, .. } => {
                let words = self.read_quads(args, disp);
                self.bind(value, words);
            }
            Op::WriteQuads { disp } => self.write_quads(args[0], args[1], &args[2..], disp),
            Op::Gather { width, count, .. } => {
                self.latest_gather = self.gather(args, width, count);
                self.bind(value, self.latest_gather[0]);
            }
            Op::Scatter { width } => self.scatter(args, width),
            Op::AtomicLanes(atomic, sharing) => self.atomic(value, args, atomic, sharing),
            Op::Prefetch { written } => {
                let opcode = if written {
                    op::PREFETCHW
                } else {
                    op::PREFETCHT0
                };
                let address = self.address(args[0], 0);
                self.effect(MachineInst::new(opcode, Size::Word).at(address));
            }
            Op::Poll => {
                let address = self.address(args[0], 0);
                self.sequence_at(Instruction::Poll, NO_USES, address);
            }
            Op::Call => {
                let uses = std::array::from_fn(|n| Some(self.scalar(args[n])));
                self.effect_by_sequence(Instruction::Call, Properties::CALL, uses);
            }
            Op::Barrier => {
                self.effect_by_sequence(Instruction::Barrier, Properties::CLOBBERS_ALL, NO_USES)
            }
            Op::Invoke(callee) => self.effect_by_sequence(
                Instruction::Invoke(callee),
                Properties::CLOBBERS_ALL,
                NO_USES,
            ),
            Op::Fence => self.effect_by_sequence(Instruction::Fence, Properties::NONE, NO_USES),
            other => unreachable!("{other:?} is not in machine form"),
        }
    }

    /// The address `disp` bytes past a pointer, with constant offsets folded in.
    pub fn address(&mut self, mut pointer: Value, mut disp: i32) -> Address {
        while let inst = self.inst(pointer)
            && inst.op == Op::PtrAdd
            && let Some(offset) = self.function.word(inst.args[1])
            && let Some(sum) = disp.checked_add(offset as i32)
        {
            pointer = inst.args[0];
            disp = sum;
        }
        match fixed_address(self.function.op(pointer)).and_then(|fixed| fixed.plus(disp)) {
            Some(address) => address,
            None => Address::Based(self.scalar(pointer), disp),
        }
    }

    /// `None` if every lane is in the mask.
    pub fn mask_unless_full(&mut self, mask: Value) -> Option<VirtReg> {
        if self.function.op(mask) == Op::Bool(true) {
            return None;
        }
        Some(self.lanes(mask))
    }

    /// Adds a sequence that accesses an address, and is run for its effect.
    fn sequence_at(&mut self, sequence: Instruction, uses: Uses, address: Address) {
        self.push(Node {
            kind: Kind::Op(sequence),
            properties: Properties::SIDE_EFFECT,
            def: None,
            uses,
            address: Some(address),
        });
    }

    /// Loads into the bank that wants the value. Constant memory is loaded into both, and what is not used is dropped.
    fn read_uniform(&mut self, value: Value, address: Address, width: Width, memory: Memory) {
        let as_scalar = width != Width::Word || self.facts.get(value).scalar;
        if as_scalar {
            let word =
                self.define_scalar(MachineInst::new(scalar_load(width), Size::Word).at(address));
            self.bind(value, word);
        }
        // Two loads of memory that another thread writes could differ, and one of them may have been checked.
        if width == Width::Word && (!as_scalar || memory == Memory::Constant) {
            let words = self.read_lanes(value, op::VBROADCASTSS, address, memory);
            self.bind(value, words);
        }
    }

    /// A load by `vmovups` or `vbroadcastss`. It is left to the users if the memory is sure to be the same by then.
    fn read_lanes(
        &mut self,
        value: Value,
        opcode: Opcode,
        address: Address,
        memory: Memory,
    ) -> VirtReg {
        if memory == Memory::Constant || self.has_one_use_before_any_effect(value) {
            let deferred = self.new_register(Class::Vector, Home::Memory(address));
            self.code.values[deferred].broadcast = opcode == op::VBROADCASTSS;
            deferred
        } else {
            self.define_vector(self.vector_inst(opcode).at(address))
        }
    }

    fn has_one_use_before_any_effect(&self, value: Value) -> bool {
        let fact = self.facts.get(value);
        let user = fact.partner;
        fact.uses == 1
            && self.facts.get(user).stretch == fact.stretch
            && self.inst(user).op.is_pure()
    }

    fn read_masked(&mut self, address: Address, mask: VirtReg) -> VirtReg {
        let load = match self.target.masks {
            Masks::Registers => self.vector_inst(op::VMOVUPS).zeroing(mask),
            Masks::Vectors => self.vector_inst(op::VMASKMOVPS).vvvv(mask),
        };
        self.define_vector(load.at(address))
    }

    fn write_vector(&mut self, address: Address, mask: Value, words: Value) {
        let mask = self.mask_unless_full(mask);
        let words = self.lanes(words);
        if mask.is_some() && self.target.masks == Masks::Vectors {
            self.sequence_at(
                Instruction::MaskedStore,
                [Some(words), mask, None, None],
                address,
            );
        } else {
            self.effect(
                self.vector_inst(op::VMOVUPS_STORE)
                    .reg(words)
                    .at(address)
                    .mask(mask),
            );
        }
    }

    fn read_quads(&mut self, pointers: &[Value], disp: i32) -> VirtReg {
        let address = self.address(pointers[0], disp);
        let mut quads = self.define_vector(MachineInst::new(op::VMOVUPS, Size::Xmm).at(address));
        for (quad, &pointer) in pointers.iter().enumerate().skip(1) {
            let address = self.address(pointer, disp);
            let insert = self
                .vector_inst(op::VINSERTF_QUAD)
                .vvvv(quads)
                .imm(quad as u32);
            quads = self.define_vector(insert.at(address));
        }
        quads
    }

    /// Whole quads are stored, never masked ones, so that the next load of one is forwarded from the store.
    fn write_quads(&mut self, mask: Value, words: Value, pointers: &[Value], disp: i32) {
        let mask = self.mask_unless_full(mask);
        let words = self.lanes(words);
        for (quad, &pointer) in pointers.iter().enumerate() {
            let address = self.address(pointer, disp);
            let merged = match mask {
                Some(mask) => {
                    let old =
                        self.define_vector(self.vector_inst(op::VBROADCASTF_QUAD).at(address));
                    self.blend(mask, words, old)
                }
                None => words,
            };
            let store = if quad == 0 {
                MachineInst::new(op::VMOVUPS_STORE, Size::Xmm)
            } else {
                self.vector_inst(op::VEXTRACTF_QUAD).imm(quad as u32)
            };
            self.effect(store.reg(merged).at(address));
        }
    }
}
