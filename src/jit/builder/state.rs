//! The builder itself: what it remembers, and what it can be asked.

use std::cell::{Ref, RefCell, RefMut};

use rustc_hash::FxHashMap;

use super::bits::KnownBits;
use super::numbering::{Numbering, Scope};
use crate::cpu::Target;
use crate::ids::Table;
use crate::jit::ir::{Function, Inst, LaneWords, Op, Operands, Type, Value};

/// Room for the instructions of a small routine.
const FIRST_CAPACITY: usize = 512;

/// Appends instructions to a function, folding constants and reusing equal values on the way.
pub struct Builder(RefCell<State>);

pub(super) struct State {
    pub function: Function,
    known_bits: Table<Value, KnownBits>,
    pub numbering: Numbering,
    /// The index of each of the function's patterns.
    pub pattern_indices: FxHashMap<LaneWords, u32>,
    /// Where each constant table lies in the function's data.
    pub table_offsets: FxHashMap<Vec<u8>, u32>,
    /// The innermost is last.
    pub open: Vec<Construct>,
    /// Whether control can get to the next instruction.
    pub reachable: bool,
    /// For each subroutine that is open, the outermost scope that was visible before it.
    pub hidden_scopes: Vec<Scope>,
    pub ended_subroutines: usize,
}

/// A `Block`, `Loop` or `If` that has not ended yet.
pub(super) struct Construct {
    /// There is none if the construct cannot be reached, or if its condition is constant.
    pub opener: Option<Opener>,
    /// Whether an `If` still has its second arm to come, and that arm can be reached.
    pub else_pending: bool,
    /// Whether a `Break` or an earlier arm leads to just after the end.
    pub has_exit: bool,
}

/// The instruction that starts a construct.
#[derive(Clone, Copy)]
pub(super) struct Opener {
    pub value: Value,
    pub outer_scope: Scope,
}

impl State {
    /// Appends an instruction just as it is.
    #[inline]
    pub fn push(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let inst = Inst {
            op,
            ty,
            args: to_operands(args),
        };
        let bits = KnownBits::of(&self.function, &inst, |arg| self.known_bits[arg]);
        self.known_bits.push(bits);
        self.function.insts.push_and_get_key(inst)
    }
}

/// The usual lengths are spelled out, which saves a call to `memcpy`.
#[inline]
fn to_operands(args: &[Value]) -> Operands {
    let unused = Value::default();
    match *args {
        [] => Operands::new(),
        [a] => Operands::from_buf_and_len([a, unused, unused, unused], 1),
        [a, b] => Operands::from_buf_and_len([a, b, unused, unused], 2),
        [a, b, c] => Operands::from_buf_and_len([a, b, c, unused], 3),
        _ => Operands::from_slice(args),
    }
}

impl Builder {
    pub fn new(target: Target) -> Self {
        Self::around(Function {
            insts: Table::with_capacity(FIRST_CAPACITY),
            ..Function::new(target)
        })
    }

    /// A builder for a pass's output. It keeps all of `old` but its instructions and variables.
    pub(in crate::jit) fn like(old: &Function) -> Self {
        let room_to_grow = old.insts.len() * 5 / 4 + 16;
        Self::around(Function {
            insts: Table::with_capacity(room_to_grow),
            vars: Table::new(),
            arrays: old.arrays.clone(),
            patterns: old.patterns.clone(),
            data: old.data.clone(),
            ..*old
        })
    }

    /// `function` has no instructions yet, but room for as many as are expected.
    fn around(function: Function) -> Self {
        let expected = function.insts.capacity();
        Self(RefCell::new(State {
            known_bits: Table::with_capacity(expected),
            // Control flow and instructions with effects are not numbered.
            numbering: Numbering::with_capacity(expected * 3 / 4),
            pattern_indices: function.patterns.iter().copied().zip(0..).collect(),
            table_offsets: FxHashMap::default(),
            open: Vec::new(),
            reachable: true,
            hidden_scopes: Vec::new(),
            ended_subroutines: 0,
            function,
        }))
    }

    pub fn finish(self) -> Function {
        let state = self.0.into_inner();
        assert!(state.open.is_empty(), "a construct was left open");
        state.function
    }

    /// Drop the guard before calling another method.
    #[inline]
    pub(super) fn state_mut(&self) -> RefMut<'_, State> {
        self.0.borrow_mut()
    }

    /// The function so far. Drop the guard before adding to it.
    pub fn function(&self) -> Ref<'_, Function> {
        Ref::map(self.0.borrow(), |state| &state.function)
    }

    pub fn target(&self) -> Target {
        self.function().target
    }

    pub fn lanes(&self) -> u32 {
        self.target().lanes
    }

    pub fn is_reachable(&self) -> bool {
        self.0.borrow().reachable
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.function().inst(value).ty
    }

    /// Whether the value needs no computing, and is valid everywhere. Equal literals are the same value.
    pub fn is_literal(&self, value: Value) -> bool {
        self.function().op(value).is_literal()
    }

    /// What is known about a word.
    pub(in crate::jit) fn bits(&self, value: Value) -> KnownBits {
        self.0.borrow().known_bits[value]
    }

    /// The value's bits, if it is already known to be one constant word.
    pub fn as_word(&self, value: Value) -> Option<u32> {
        self.function().word(value)
    }

    /// The value, if it is already known to be the same Bool in all lanes.
    pub fn as_bool(&self, value: Value) -> Option<bool> {
        match self.function().op(value) {
            Op::Bool(truth) => Some(truth),
            _ => None,
        }
    }
}
