//! Appends instructions to a function, folding constants and reusing equal values on the way.
//!
//! Every pass copies its input through a builder, so each of them simplifies too. Methods take `&self`, so
//! that calls nest. Code that cannot be reached is accepted and dropped.

pub mod bits;
mod dsl;
pub mod fold;
mod numbering;

use std::cell::{Ref, RefCell};

use rustc_hash::FxHashMap;

use crate::cpu::Target;
use crate::ids::Table;
use crate::jit::ir::{Array, Function, Inst, LaneWords, Memory, Op, Operands, Type, Value, Var};
use bits::Bits;
pub use dsl::{Region, SIGN};
use numbering::Numbering;

/// A `Block` or `Loop` that can be left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(usize);

/// A value, or a Rust literal that becomes one.
pub trait Operand: Copy {
    fn value(self, b: &Builder) -> Value;
}

impl Operand for Value {
    fn value(self, _: &Builder) -> Value {
        self
    }
}

impl Operand for u32 {
    fn value(self, b: &Builder) -> Value {
        b.emit(Op::Word(self), Type::Word, &[])
    }
}

impl Operand for i32 {
    fn value(self, b: &Builder) -> Value {
        (self as u32).value(b)
    }
}

impl Operand for f32 {
    fn value(self, b: &Builder) -> Value {
        self.to_bits().value(b)
    }
}

impl Operand for bool {
    fn value(self, b: &Builder) -> Value {
        b.emit(Op::Bool(self), Type::Bool, &[])
    }
}

/// A construct that has not ended yet.
struct Frame {
    /// Its opening instruction. There is none if it cannot be reached, or if its condition is constant.
    opener: Option<Value>,
    /// Whether an `If` still has its second arm to come, and that arm can be reached.
    else_pending: bool,
    /// Whether some path already leads to just after the end.
    exits: bool,
    /// The scope around it.
    scope: u32,
}

/// Room for a small routine.
const FIRST_CAPACITY: usize = 512;

struct State {
    function: Function,
    bits: Vec<Bits>,
    numbering: Numbering,
    patterns: FxHashMap<LaneWords, u32>,
    tables: FxHashMap<Vec<u8>, u32>,
    frames: Vec<Frame>,
    unreachable: bool,
}

impl State {
    fn new(function: Function) -> Self {
        let capacity = function.insts.capacity();
        Self {
            bits: Vec::with_capacity(capacity),
            numbering: Numbering::with_capacity(capacity * 3 / 4),
            patterns: function.patterns.iter().copied().zip(0..).collect(),
            tables: FxHashMap::default(),
            frames: Vec::new(),
            unreachable: false,
            function,
        }
    }

    #[inline]
    fn push(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let inst = Inst {
            op,
            ty,
            args: operands(args),
        };
        self.bits.push(Bits::of(&self.function, &inst, |arg| {
            self.bits[arg.index()]
        }));
        self.function.insts.push(inst);
        Value(self.function.insts.len() as u32 - 1)
    }

    fn mark(&mut self, op: Op, args: &[Value]) -> Value {
        self.push(op, Type::Void, args)
    }

    fn open(&mut self, op: Op, args: &[Value]) -> Label {
        let opener = (!self.unreachable).then(|| self.mark(op, args));
        let else_pending = opener.is_some() && matches!(op, Op::If { .. });
        let scope = opener.map_or(0, |_| self.numbering.enter());
        self.frames.push(Frame {
            opener,
            else_pending,
            exits: false,
            scope,
        });
        Label(self.frames.len() - 1)
    }
}

/// The usual lengths are copied without a call.
#[inline]
fn operands(args: &[Value]) -> Operands {
    let none = Value::default();
    match *args {
        [] => Operands::new(),
        [a] => Operands::from_buf_and_len([a, none, none, none], 1),
        [a, b] => Operands::from_buf_and_len([a, b, none, none], 2),
        [a, b, c] => Operands::from_buf_and_len([a, b, c, none], 3),
        _ => Operands::from_slice(args),
    }
}

pub struct Builder(RefCell<State>);

impl Builder {
    pub fn new(target: Target) -> Self {
        Self(RefCell::new(State::new(Function {
            insts: Table::with_capacity(FIRST_CAPACITY),
            ..Function::new(target)
        })))
    }

    /// An empty function that keeps the arrays, patterns, tables and scratch memory of `old`.
    pub(in crate::jit) fn like(old: &Function) -> Self {
        let function = Function {
            insts: Table::with_capacity(old.insts.len() * 5 / 4 + 16),
            vars: Table::new(),
            arrays: old.arrays.clone(),
            patterns: old.patterns.clone(),
            data: old.data.clone(),
            ..*old
        };
        Self(RefCell::new(State::new(function)))
    }

    pub fn finish(self) -> Function {
        let state = self.0.into_inner();
        assert!(state.frames.is_empty(), "a construct was left open");
        state.function
    }

    pub(in crate::jit) fn allow_steps(&self) {
        self.0.borrow_mut().function.in_step = true;
    }

    /// Says that the lanes are two rows of neighbours, the second from `lane` on. It is only a hint.
    pub fn expect_rows(&self, lane: u32) {
        self.0.borrow_mut().function.second_row = Some(lane);
    }

    /// What is known about a word.
    pub(in crate::jit) fn bits(&self, value: Value) -> Bits {
        self.0.borrow().bits[value.index()]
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

    pub fn type_of(&self, value: Value) -> Type {
        self.function().inst(value).ty
    }

    /// The value's bits, if it is already known to be one constant word.
    pub fn as_word(&self, value: Value) -> Option<u32> {
        self.function().word(value)
    }

    pub fn as_bool(&self, value: Value) -> Option<bool> {
        match self.function().op(value) {
            Op::Bool(known) => Some(known),
            _ => None,
        }
    }

    pub fn is_reachable(&self) -> bool {
        !self.0.borrow().unreachable
    }

    /// Adds any instruction that is not control flow.
    pub fn emit(&self, op: Op, ty: Type, args: &[Value]) -> Value {
        if !op.is_literal() {
            if !self.is_reachable() {
                return self.emit(Op::Undef, ty, &[]);
            }
            if let Some(simpler) = fold::simplify(self, op, args) {
                return simpler;
            }
        }
        let state = &mut *self.0.borrow_mut();
        // A masked load gives nothing in inactive lanes, but those of an inner construct are a subset.
        let reusable = op.is_literal()
            || op.is_pure()
            || op.reads().is_some_and(|memory| memory != Memory::Mutable);
        let equal = if reusable {
            state
                .numbering
                .find(&state.function.insts.raw, op, ty, args)
        } else {
            None
        };
        equal.unwrap_or_else(|| state.push(op, ty, args))
    }

    /// A constant that `each` gives for every lane.
    pub fn pattern(&self, each: impl Fn(u32) -> u32) -> Value {
        let lanes = self.lanes() as usize;
        let words: LaneWords =
            std::array::from_fn(|lane| if lane < lanes { each(lane as u32) } else { 0 });
        if words[..lanes].iter().all(|&word| word == words[0]) {
            return words[0].value(self);
        }
        let index = {
            let State {
                patterns, function, ..
            } = &mut *self.0.borrow_mut();
            *patterns.entry(words).or_insert_with(|| {
                function.patterns.push(words);
                function.patterns.len() as u32 - 1
            })
        };
        self.emit(Op::Lanes(index), Type::Word, &[])
    }

    /// A pointer to a copy of `bytes` that is kept with the code.
    pub fn table(&self, bytes: &[u8]) -> Value {
        let offset = {
            let State {
                tables, function, ..
            } = &mut *self.0.borrow_mut();
            *tables.entry(bytes.to_vec()).or_insert_with(|| {
                let offset = function.data.len().next_multiple_of(64);
                function.data.resize(offset, 0);
                function.data.extend_from_slice(bytes);
                offset as u32
            })
        };
        self.emit(Op::Data(offset), Type::Ptr, &[])
    }

    /// A pointer to fresh, uninitialised memory that the lanes of this vector share, aligned to 64 bytes.
    pub fn scratch(&self, bytes: u32) -> Value {
        let offset = self.function().scratch;
        self.0.borrow_mut().function.scratch += bytes.next_multiple_of(64);
        self.emit(Op::Scratch(offset), Type::Ptr, &[])
    }

    pub(in crate::jit) fn unset_var(&self, ty: Type) -> Var {
        let vars = &mut self.0.borrow_mut().function.vars;
        vars.push(ty);
        Var(vars.len() as u32 - 1)
    }

    /// A variable that lives until the end of the current arm or body.
    pub fn var(&self, initial: impl Operand) -> Var {
        let initial = initial.value(self);
        let var = self.unset_var(self.type_of(initial));
        self.set(var, initial);
        var
    }

    pub fn get(&self, var: Var) -> Value {
        let ty = self.function().vars[var];
        self.emit(Op::Get(var), ty, &[])
    }

    pub fn set(&self, var: Var, value: impl Operand) {
        self.emit(Op::Set(var), Type::Void, &[value.value(self)]);
    }

    /// An array of `words` zeros (at least one) that lives until the end of the current arm or body.
    pub fn array(&self, words: u32) -> Array {
        let array = Array(self.function().arrays.len() as u32);
        self.0.borrow_mut().function.arrays.push(words.max(1));
        self.emit(Op::ClearArray(array), Type::Void, &[]);
        array
    }

    pub fn begin_block(&self) -> Label {
        self.0.borrow_mut().open(Op::Block, &[])
    }

    pub fn begin_loop(&self) -> Label {
        self.0.borrow_mut().open(Op::Loop, &[])
    }

    pub fn begin_if(&self, condition: Value) {
        self.begin_if_hinted(condition, false);
    }

    pub(in crate::jit) fn begin_if_hinted(&self, condition: Value, cold: bool) {
        let known = self.as_bool(condition);
        let state = &mut *self.0.borrow_mut();
        match known {
            Some(taken) if !state.unreachable => {
                state.frames.push(Frame {
                    opener: None,
                    else_pending: !taken,
                    exits: false,
                    scope: 0,
                });
                state.unreachable = !taken;
            }
            _ => drop(state.open(Op::If { cold }, &[condition])),
        }
    }

    pub fn begin_else(&self) {
        let state = &mut *self.0.borrow_mut();
        let frame = state.frames.last_mut().expect("an `If` is open");
        frame.exits |= !state.unreachable;
        state.unreachable = !std::mem::take(&mut frame.else_pending);
        if frame.opener.is_some() {
            let scope = frame.scope;
            state.numbering.leave(scope);
            state.numbering.enter();
            state.mark(Op::Else, &[]);
        }
    }

    /// Closes the innermost construct.
    pub fn end(&self) {
        if self
            .0
            .borrow()
            .frames
            .last()
            .is_some_and(|frame| frame.else_pending)
        {
            self.begin_else();
        }
        let state = &mut *self.0.borrow_mut();
        let frame = state.frames.pop().expect("a construct is open");
        let repeats = frame
            .opener
            .is_some_and(|opener| state.function.op(opener) == Op::Loop);
        if frame.opener.is_some() {
            state.numbering.leave(frame.scope);
            state.mark(Op::End, &[]);
        }
        state.unreachable = !frame.exits && (repeats || state.unreachable);
    }

    /// The active lanes go to just after the end of `label`.
    pub fn leave(&self, label: Label) {
        let state = &mut *self.0.borrow_mut();
        if let (false, Some(opener)) = (state.unreachable, state.frames[label.0].opener) {
            state.mark(Op::Break(opener), &[]);
            state.frames[label.0].exits = true;
            state.unreachable = true;
        }
    }
}
