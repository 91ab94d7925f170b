//! Chooses instructions for a function in machine form.
//!
//! Each value is computed in the bank where it is wanted: addresses and what branches test in scalar registers,
//! all else in vectors and masks. Every instruction is selected as if its result were needed. One that its
//! only user has fused into itself is dropped later, as dead.

mod control;
mod double;
mod mask;
mod memory;
mod operands;
mod scalar;
mod vector;

use rustc_hash::FxHashMap;

use super::encode::Size;
use super::instruction::{Instruction, Plain};
use super::opcodes::{self as op, Opcode};
use super::pool::Pool;
use crate::jit::analysis::facts::{Facts, has_scalar_form};
use crate::jit::ir::{Function, Inst, LaneWords, Op, Type, Value};
use crate::jit::regalloc::lir::{
    self, Address, Class, Code, Home, Kind, Node, Place, Reg, Register, Traits,
};
use operands::{Forms, Preheader};

const NONE: Reg = Reg::NONE;

/// An instruction with its operands, before it has a result.
#[derive(Clone, Copy)]
struct Draft {
    plain: Plain,
    uses: [Reg; 4],
    address: Option<Address>,
}

impl Draft {
    fn new(code: Opcode, size: Size, [first, v, rm]: [Reg; 3]) -> Self {
        Self {
            plain: Plain {
                code,
                size,
                zeroing: false,
                imm: 0,
            },
            uses: [first, v, rm, NONE],
            address: None,
        }
    }

    fn imm(self, imm: u32) -> Self {
        Self {
            plain: Plain {
                imm: imm as i32,
                ..self.plain
            },
            ..self
        }
    }

    fn at(self, address: Address) -> Self {
        Self {
            address: Some(address),
            ..self
        }
    }

    fn size(self, size: Size) -> Self {
        Self {
            plain: Plain { size, ..self.plain },
            ..self
        }
    }

    fn mask(mut self, mask: Reg) -> Self {
        self.uses[3] = mask;
        self
    }

    fn zeroing(self, mask: Reg) -> Self {
        Self {
            plain: Plain {
                zeroing: true,
                ..self.plain
            },
            ..self.mask(mask)
        }
    }
}

struct Selector<'a> {
    function: &'a Function,
    facts: Facts,
    code: Code<Instruction>,
    pool: Pool,
    /// Whether the target is AVX-512.
    wide: bool,
    vector_size: Size,
    mask_class: Class,
    forms: Vec<Forms>,
    splats: FxHashMap<u32, Reg>,
    patterns: FxHashMap<LaneWords, Reg>,
    pairs: double::Pairs,
    compress_table: Option<i32>,
    /// The elements of the latest gather.
    elements: [Reg; 4],
    /// The instruction being selected.
    current: Value,
    /// Where new nodes go, and what is known there.
    run: usize,
    place: Place,
    loops: Vec<Preheader>,
    /// Whether each scope so far is still open, and the innermost one that is.
    scopes: Vec<bool>,
    scope: u32,
}

pub fn run(function: &Function) -> (Code<Instruction>, Pool) {
    let wide = function.target.isa == crate::cpu::Isa::Avx512;
    let mut selector = Selector {
        function,
        facts: Facts::of(function),
        code: Code::with_capacity(function.insts.len() * 3 / 2),
        pool: Pool {
            bytes: function.data.clone(),
            statics: Vec::new(),
        },
        wide,
        vector_size: if wide { Size::Zmm } else { Size::Ymm },
        mask_class: if wide { Class::Mask } else { Class::Vector },
        forms: vec![Forms::default(); function.insts.len()],
        splats: FxHashMap::default(),
        patterns: FxHashMap::default(),
        pairs: FxHashMap::default(),
        compress_table: None,
        elements: [NONE; 4],
        current: Value::default(),
        run: 0,
        place: Place::default(),
        loops: Vec::new(),
        scopes: vec![true],
        scope: 0,
    };
    selector.walk();
    (selector.code, selector.pool)
}

impl<'a> Selector<'a> {
    fn inst(&self, value: Value) -> &'a Inst {
        self.function.inst(value)
    }

    /// Selects an instruction that is not control flow.
    fn compute(&mut self, value: Value, inst: &Inst) {
        let fact = *self.facts.get(value);
        if inst.op.has_effect() || inst.op.reads().is_some() {
            return self.access(value, inst);
        }
        let from_scalars = || inst.args.iter().all(|&arg| self.is_scalar(arg));
        let scalar = inst.ty == Type::Ptr
            || matches!(inst.op, Op::Any | Op::Ballot)
            || fact.uniform && has_scalar_form(inst.op) && (fact.scalar || from_scalars());
        let result = match inst.ty {
            _ if scalar => self.compute_scalar(inst),
            Type::Bool => self.compute_mask(inst),
            _ => self.compute_vector(inst),
        };
        self.bind(value, result);
    }

    /// The instruction of a value that the current one may absorb, since nothing else needs it.
    fn fusable(&self, value: Value) -> Option<&'a Inst> {
        let fact = self.facts.get(value);
        let near = fact.stretch == self.facts.get(self.current).stretch;
        (fact.uses == 1 && near && !fact.uniform).then(|| self.inst(value))
    }

    fn register(&mut self, class: Class, home: Home) -> Reg {
        let (loops, cold_arms) = (self.loops.len() as u32, self.place.cold_arms);
        self.code.add_register(Register {
            class,
            broadcast: false,
            home,
            loops,
            cold_arms,
        })
    }

    fn push(&mut self, node: Node<Instruction>) {
        self.code.runs[self.run].push(node);
    }

    fn sequence(
        &mut self,
        instruction: Instruction,
        traits: Traits,
        result: Option<Class>,
        uses: [Reg; 4],
    ) -> Reg {
        let def = result.map_or(NONE, |class| self.register(class, Home::Slot));
        self.push(Node {
            kind: Kind::Op(instruction),
            traits,
            def,
            uses,
            address: None,
        });
        def
    }

    fn add(
        &mut self,
        Draft {
            plain,
            uses,
            address,
        }: Draft,
        def: Reg,
        mut traits: Traits,
    ) {
        let forbidden = op::NO_MEMORY | op::REVERSED | if self.wide { 0 } else { op::EVEX_MEMORY };
        if address.is_none() && !plain.code.has(forbidden) {
            traits |= lir::MEMORY
                | if self.wide && plain.code.has(op::WORDS) {
                    lir::BROADCAST
                } else {
                    0
                };
        }
        self.push(Node {
            kind: Kind::Op(Instruction::Plain(plain)),
            traits,
            def,
            uses,
            address,
        });
    }

    fn define(&mut self, class: Class, draft: Draft) -> Reg {
        let def = self.register(class, Home::Slot);
        self.add(draft, def, 0);
        def
    }

    fn effect(&mut self, draft: Draft) {
        self.add(draft, NONE, lir::EFFECT);
    }

    /// Sets the flags for the node that comes next.
    fn set_flags(&mut self, draft: Draft) {
        self.add(draft, NONE, lir::FLAGS);
    }

    /// An operation on whole vectors. It has one source if `a` is none.
    fn draft(&self, code: Opcode, a: Reg, b: Reg) -> Draft {
        Draft::new(code, self.vector_size, [NONE, a, b])
    }

    fn vector_op(&mut self, code: Opcode, a: Reg, b: Reg) -> Reg {
        self.define(Class::Vector, self.draft(code, a, b))
    }

    fn vector_imm(&mut self, code: Opcode, a: Reg, b: Reg, imm: u32) -> Reg {
        self.define(Class::Vector, self.draft(code, a, b).imm(imm))
    }

    fn with_splat(&mut self, code: Opcode, a: Reg, bits: u32) -> Reg {
        let constant = self.splat(bits);
        self.vector_op(code, a, constant)
    }

    fn scalar_op(&mut self, code: Opcode, size: Size, uses: [Reg; 3]) -> Reg {
        self.define(Class::Scalar, Draft::new(code, size, uses))
    }

    /// A two-address operation with an immediate.
    fn scalar_imm(&mut self, code: Opcode, size: Size, a: Reg, imm: u32) -> Reg {
        self.define(
            Class::Scalar,
            Draft::new(code, size, [a, NONE, NONE]).imm(imm),
        )
    }
}
