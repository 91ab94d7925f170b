//! The state of instruction selection, and the ways to add a node to the LIR.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::machine_inst::MachineInst;
use crate::cpu::{Isa, Masks, Target};
use crate::ids::{Table, table, typed_id};
use crate::jit::analysis::facts::{Facts, has_scalar_form};
use crate::jit::ir::{Double, Function, Inst, LaneWords, Op, Operands, Type, Value};
use crate::jit::regalloc::Class;
use crate::jit::regalloc::lir::{
    Code, Home, Kind, Node, Placement, Properties, Segment, Uses, VirtReg, VirtRegInfo,
};
use crate::jit::x86::encoding::{Flags, Opcode, Size};
use crate::jit::x86::instruction::Instruction;
use crate::jit::x86::pool::Pool;

typed_id! {
    /// An arm or a body. What is computed in one is valid only until it is closed.
    pub struct Scope;
}

impl Scope {
    /// The whole function, which is never closed.
    pub const ROOT: Self = Self(0);
}

/// Something that was computed, and may be used again while its scope is open.
#[derive(Clone, Copy)]
pub struct Scoped<T> {
    pub item: T,
    pub scope: Scope,
}

/// The registers that hold a value in each bank.
#[derive(Clone, Copy, Default)]
pub struct Banks {
    pub scalar: Option<Scoped<VirtReg>>,
    pub lanes: Option<Scoped<VirtReg>>,
}

/// The point just before an open loop.
#[derive(Clone, Copy)]
pub struct Preheader {
    pub segment: Segment,
    pub scope: Scope,
    pub cold_depth: u32,
}

/// A double for each lane: those of lanes 0 and 1 of each quad, and those of lanes 2 and 3.
pub type DoubleVectors = [VirtReg; 2];

/// Where doubles come from.
#[derive(PartialEq, Eq, Hash)]
pub struct DoubleKey {
    /// `None` for those that are just put together from a low and a high word.
    pub op: Option<Double>,
    pub words: Operands,
}

/// The words that one gather gives each lane.
pub type Elements = SmallVec<[VirtReg; 4]>;

pub struct Selector<'a> {
    pub function: &'a Function,
    pub facts: Facts,
    pub target: Target,
    pub vector_size: Size,
    pub code: Code<Instruction>,
    pub pool: Pool,

    // What has been made already.
    pub banks: Table<Value, Banks>,
    pub splats: FxHashMap<u32, VirtReg>,
    pub patterns: FxHashMap<LaneWords, VirtReg>,
    pub doubles: FxHashMap<DoubleKey, Scoped<DoubleVectors>>,
    /// Its offset in the pool.
    pub compress_table: Option<i32>,
    pub latest_gather: Elements,

    /// The instruction being selected.
    pub current: Value,
    /// Where new nodes go.
    pub segment: Segment,
    pub placement: Placement,
    /// Of each open loop, outermost first.
    pub preheaders: Vec<Preheader>,
    /// The innermost scope that is open.
    pub scope: Scope,
    is_open: Table<Scope, bool>,
}

impl<'a> Selector<'a> {
    pub fn new(function: &'a Function) -> Self {
        Self {
            function,
            facts: Facts::of(function),
            target: function.target,
            vector_size: Size::of_lanes(function.target.lanes),
            code: Code::with_capacity(function.insts.len() * 3 / 2),
            pool: Pool::new(&function.data),
            banks: table![Banks::default(); function.insts.len()],
            splats: FxHashMap::default(),
            patterns: FxHashMap::default(),
            doubles: FxHashMap::default(),
            compress_table: None,
            latest_gather: Elements::new(),
            current: Value::default(),
            segment: Segment::default(),
            placement: Placement::default(),
            preheaders: Vec::new(),
            scope: Scope::ROOT,
            is_open: table![true],
        }
    }

    /// Whether the instructions of AVX-512 exist, and with them the EVEX encoding and its broadcast operands.
    pub fn has_avx512(&self) -> bool {
        self.target.isa == Isa::Avx512
    }

    pub fn has_opcode(&self, opcode: Opcode) -> bool {
        self.has_avx512() || !opcode.has(Flags::EVEX_ONLY)
    }

    /// The class of register that holds a Bool for each lane.
    pub fn mask_class(&self) -> Class {
        match self.target.masks {
            Masks::Registers => Class::Mask,
            Masks::Vectors => Class::Vector,
        }
    }

    pub fn inst(&self, value: Value) -> &'a Inst {
        self.function.inst(value)
    }

    /// Selects an instruction that is not control flow.
    pub fn select_instruction(&mut self, value: Value, inst: &Inst) {
        if inst.op.has_effect() || inst.op.reads().is_some() {
            self.select_access(value, inst);
            return;
        }
        let result = if self.belongs_in_scalar_unit(value, inst) {
            self.select_scalar(inst)
        } else if inst.ty == Type::Bool {
            self.select_mask(inst)
        } else {
            self.select_vector(inst)
        };
        self.bind(value, result);
    }

    fn belongs_in_scalar_unit(&self, value: Value, inst: &Inst) -> bool {
        if inst.ty == Type::Ptr || matches!(inst.op, Op::Any | Op::Ballot) {
            return true;
        }
        let fact = self.facts.get(value);
        let is_possible = fact.uniform && has_scalar_form(inst.op);
        is_possible && (fact.scalar || inst.args.iter().all(|&arg| self.is_scalar(arg)))
    }

    /// The instruction of a value that the current one may absorb, since nothing else needs it.
    pub fn fusable(&self, value: Value) -> Option<&'a Inst> {
        let fact = self.facts.get(value);
        let is_near = fact.stretch == self.facts.get(self.current).stretch;
        (fact.uses == 1 && is_near && !fact.uniform).then(|| self.inst(value))
    }

    pub fn loop_depth(&self) -> u32 {
        self.preheaders.len() as u32
    }

    /// Gives the scope that was current.
    pub fn open_scope(&mut self) -> Scope {
        let inner = self.is_open.push_and_get_key(true);
        std::mem::replace(&mut self.scope, inner)
    }

    pub fn close_scope(&mut self, outer: Scope) {
        self.is_open[self.scope] = false;
        self.scope = outer;
    }

    pub fn in_current_scope<T>(&self, item: T) -> Scoped<T> {
        Scoped {
            item,
            scope: self.scope,
        }
    }

    pub fn if_in_scope<T>(&self, scoped: Scoped<T>) -> Option<T> {
        self.is_open[scoped.scope].then_some(scoped.item)
    }

    /// A virtual register that is defined here.
    pub fn new_register(&mut self, class: Class, home: Home) -> VirtReg {
        self.code.add_value(VirtRegInfo {
            class,
            broadcast: false,
            home,
            loop_depth: self.loop_depth(),
            cold_depth: self.placement.cold_depth,
        })
    }

    pub fn push(&mut self, node: Node<Instruction>) {
        self.code.segments[self.segment].push(node);
    }

    /// Adds a sequence that has a result.
    pub fn define_by_sequence(
        &mut self,
        class: Class,
        sequence: Instruction,
        properties: Properties,
        uses: Uses,
    ) -> VirtReg {
        let def = self.new_register(class, Home::Slot);
        self.push(Node {
            kind: Kind::Op(sequence),
            properties,
            def: Some(def),
            uses,
            address: None,
        });
        def
    }

    /// Adds a sequence that is run for its effect.
    pub fn effect_by_sequence(
        &mut self,
        sequence: Instruction,
        properties: Properties,
        uses: Uses,
    ) {
        self.push(Node {
            kind: Kind::Op(sequence),
            properties: properties | Properties::SIDE_EFFECT,
            def: None,
            uses,
            address: None,
        });
    }

    /// Adds an instruction that has a result.
    pub fn define(&mut self, class: Class, inst: MachineInst) -> VirtReg {
        let def = self.new_register(class, Home::Slot);
        self.push_single(inst, Some(def), Properties::NONE);
        def
    }

    pub fn define_scalar(&mut self, inst: MachineInst) -> VirtReg {
        self.define(Class::Scalar, inst)
    }

    pub fn define_vector(&mut self, inst: MachineInst) -> VirtReg {
        self.define(Class::Vector, inst)
    }

    /// Adds an instruction that is run for its effect.
    pub fn effect(&mut self, inst: MachineInst) {
        self.push_single(inst, None, Properties::SIDE_EFFECT);
    }

    /// Sets the flags for the node that comes next.
    pub fn set_flags(&mut self, inst: MachineInst) {
        self.push_single(inst, None, Properties::SETS_FLAGS);
    }

    fn push_single(&mut self, inst: MachineInst, def: Option<VirtReg>, properties: Properties) {
        self.push(Node {
            kind: Kind::Op(Instruction::Single(inst.single)),
            properties: properties | self.memory_forms(&inst),
            def,
            uses: inst.uses,
            address: inst.address,
        });
    }

    /// The ways in which the instruction can read its `r/m` source from memory.
    fn memory_forms(&self, inst: &MachineInst) -> Properties {
        let opcode = inst.single.opcode;
        let takes_memory = inst.address.is_none()
            && !opcode.has(Flags::NO_MEMORY)
            && !opcode.has(Flags::REVERSED)
            && (self.has_avx512() || !opcode.has(Flags::EVEX_MEMORY));
        if !takes_memory {
            Properties::NONE
        } else if self.has_avx512() && opcode.has(Flags::WORDS) {
            Properties::MEMORY_OPERAND | Properties::BROADCAST_OPERAND
        } else {
            Properties::MEMORY_OPERAND
        }
    }

    /// An instruction on whole vectors, with no operands yet.
    pub fn vector_inst(&self, opcode: Opcode) -> MachineInst {
        MachineInst::new(opcode, self.vector_size)
    }

    pub fn vector_unary(&mut self, opcode: Opcode, x: VirtReg) -> VirtReg {
        self.define_vector(self.vector_inst(opcode).rm(x))
    }

    pub fn vector_unary_imm(&mut self, opcode: Opcode, x: VirtReg, imm: u32) -> VirtReg {
        self.define_vector(self.vector_inst(opcode).rm(x).imm(imm))
    }

    pub fn vector_binary(&mut self, opcode: Opcode, a: VirtReg, b: VirtReg) -> VirtReg {
        self.define_vector(self.vector_inst(opcode).vvvv(a).rm(b))
    }

    pub fn vector_binary_imm(
        &mut self,
        opcode: Opcode,
        a: VirtReg,
        b: VirtReg,
        imm: u32,
    ) -> VirtReg {
        self.define_vector(self.vector_inst(opcode).vvvv(a).rm(b).imm(imm))
    }

    /// The second operand is a constant in all lanes.
    pub fn vector_with_splat(&mut self, opcode: Opcode, a: VirtReg, bits: u32) -> VirtReg {
        let constant = self.splat(bits);
        self.vector_binary(opcode, a, constant)
    }

    pub fn scalar_unary(&mut self, opcode: Opcode, size: Size, x: VirtReg) -> VirtReg {
        self.define_scalar(MachineInst::new(opcode, size).rm(x))
    }

    /// A two-address operation.
    pub fn scalar_binary(&mut self, opcode: Opcode, size: Size, a: VirtReg, b: VirtReg) -> VirtReg {
        self.define_scalar(MachineInst::new(opcode, size).tied(a).rm(b))
    }

    /// A two-address operation with an immediate.
    pub fn scalar_with_imm(&mut self, opcode: Opcode, size: Size, a: VirtReg, imm: u32) -> VirtReg {
        self.define_scalar(MachineInst::new(opcode, size).tied(a).imm(imm))
    }
}
