//! What each ID stands for while an entry point is translated.
//!
//! There is one flat table for all functions, as IDs are unique in a module. Inlining a function again simply binds
//! its IDs again. That is enough because SPIR-V forbids recursion, and has each definition dominate its uses: the
//! latest binding is always the one that is meant. Constants are never bound, and become IR literals at each use.
//!
//! What a function binds is out of reach once it has returned, since its values and arrays may be gone by then.
//!
//! Invariants:
//!
//! - Every value's words have the IR types that its SPIR-V type calls for. Definitions are checked for that, and
//!   operands are checked against what their instruction needs, so that no module leads to ill-typed IR.
//! - All that is stored or copied is first charged to a count of steps, which bounds both time and memory.

use std::cell::Cell;

use super::words::Words;
use crate::ids::{Table, table, typed_id};
use crate::jit::{Builder, Value, ir};
use crate::shader::math::Math;
use crate::shader::spirv::error::{Result, fail, require};
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::{Constant, Id, Module, Type};
use crate::shader::spirv::translate::pointer::{Handle, Pointer};

typed_id! {
    struct WordIndex;
}

typed_id! {
    struct PointerIndex;
}

typed_id! {
    struct HandleIndex;
}

typed_id! {
    /// One translation of a function's body. The first stands for the global variables.
    pub struct Activation;
}

#[derive(Clone, Copy, Default)]
struct Binding {
    symbol: Symbol,
    made_by: Activation,
}

/// What an ID is bound to.
#[derive(Clone, Copy, Default)]
enum Symbol {
    /// A constant, or nothing.
    #[default]
    Unbound,
    Data {
        ty: Id,
        first_word: WordIndex,
        /// The operands of the product that made it, if a sum may fuse with that.
        factors: Option<[Id; 2]>,
    },
    Pointer {
        ty: Id,
        index: PointerIndex,
    },
    Handle(HandleIndex),
}

/// A value that is made of words. It has as many as its type.
pub struct Data<'a> {
    pub ty: &'a Type,
    pub words: Words,
}

/// What an ID stands for.
pub enum Meaning<'a> {
    Data(Data<'a>),
    /// `ty` is the pointer's own type.
    Pointer {
        ty: Id,
        pointer: Pointer,
    },
    Handle(Handle),
}

pub struct Scope<'a> {
    pub module: &'a Module,
    pub b: &'a Builder,
    pub math: Math<'a>,
    /// It grows on demand, so that a large bound on IDs costs nothing.
    symbols: Table<Id, Binding>,
    is_active: Table<Activation, bool>,
    current: Activation,
    /// These three only grow, so several symbols may share an entry.
    words: Table<WordIndex, Value>,
    pointers: Table<PointerIndex, Pointer>,
    handles: Table<HandleIndex, Handle>,
    steps: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(module: &'a Module, b: &'a Builder) -> Self {
        Self {
            module,
            b,
            math: Math::new(b),
            symbols: Table::new(),
            is_active: table![true],
            current: Activation::default(),
            words: Table::new(),
            pointers: Table::new(),
            handles: Table::new(),
            steps: Cell::new(0),
        }
    }
}

/// Limits and checks.
impl Scope<'_> {
    /// Counts work, so that no module takes long. A step is about one word handled.
    pub fn charge(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get().saturating_add(steps));
        Limit::INLINED_STEPS.check(self.steps.get())
    }

    pub fn steps(&self) -> usize {
        self.steps.get()
    }

    /// Checks that values of the type may exist, and counts the work of handling one. After this, none of the type's
    /// counts has saturated.
    pub fn charge_value(&self, ty: &Type) -> Result<()> {
        Limit::VALUE_SIZE.check(ty.walk_cost)?;
        self.charge(ty.walk_cost as usize)
    }

    /// Checks that the words are a value of the type: as many, and Booleans in just the same places.
    pub fn check_type(&self, ty: &Type, words: &[Value]) -> Result<()> {
        self.charge_value(ty)?;
        let mut expected_bools = 0;
        let mut has_each_bool = true;
        self.module.visit_bools(ty, 0, &mut |index| {
            expected_bools += 1;
            has_each_bool &= words.get(index).is_some_and(|&word| self.is_bool(word));
        });
        let bools = words.iter().filter(|&&word| self.is_bool(word)).count();
        require(
            words.len() == ty.words as usize && has_each_bool && bools == expected_bools,
            "the types do not match",
        )
    }

    pub fn is_bool(&self, word: Value) -> bool {
        self.b.type_of(word) == ir::Type::Bool
    }
}

/// Binding IDs.
impl Scope<'_> {
    pub fn define(&mut self, id: Id, ty: &Type, words: &[Value]) -> Result<()> {
        self.define_with_factors(id, ty, words, None)
    }

    /// As [`Self::define`], for what may be a product that a later sum fuses with.
    pub fn define_with_factors(
        &mut self,
        id: Id,
        ty: &Type,
        words: &[Value],
        factors: Option<[Id; 2]>,
    ) -> Result<()> {
        self.check_type(ty, words)?;
        let symbol = Symbol::Data {
            ty: ty.id,
            first_word: self.words.next_key(),
            factors,
        };
        self.bind(id, symbol)?;
        self.words.extend(words);
        Ok(())
    }

    /// `ty` is the pointer's own type.
    pub fn define_pointer(&mut self, id: Id, ty: Id, pointer: Pointer) -> Result<()> {
        self.charge(size_of::<Pointer>() / size_of::<Value>())?;
        let index = self.pointers.push_and_get_key(pointer);
        self.bind(id, Symbol::Pointer { ty, index })
    }

    pub fn define_handle(&mut self, id: Id, handle: Handle) -> Result<()> {
        self.charge(size_of::<Handle>() / size_of::<Value>())?;
        let index = self.handles.push_and_get_key(handle);
        self.bind(id, Symbol::Handle(index))
    }

    /// Makes `id` another name for what `source` stands for now, be it data, a pointer or a handle.
    pub fn alias(&mut self, id: Id, source: Id) -> Result<()> {
        let mut symbol = self.symbol(source);
        match &mut symbol {
            Symbol::Unbound => {
                let constant = self.data(source)?;
                return self.define(id, constant.ty, &constant.words);
            }
            // The factors are IDs, which the next inlining of their function would bind anew.
            Symbol::Data { factors, .. } => *factors = None,
            Symbol::Pointer { .. } | Symbol::Handle(_) => {}
        }
        self.bind(id, symbol)
    }

    fn bind(&mut self, id: Id, symbol: Symbol) -> Result<()> {
        if self.symbols.get(id).is_none() {
            self.module.check_id(id)?;
            let length = (usize::from(id) + 1).next_power_of_two();
            self.symbols.resize(length, Binding::default());
        }
        let made_by = self.current;
        self.symbols[id] = Binding { symbol, made_by };
        Ok(())
    }

    /// Starts a function's body, and gives the caller's activation.
    pub fn enter_function(&mut self) -> Activation {
        let callee = self.is_active.push_and_get_key(true);
        std::mem::replace(&mut self.current, callee)
    }

    /// Ends all that the function has bound, but for `result`.
    pub fn leave_function(&mut self, caller: Activation, result: Option<Id>) {
        self.is_active[self.current] = false;
        self.current = caller;
        if let Some(binding) = result.and_then(|id| self.symbols.get_mut(id)) {
            binding.made_by = caller;
        }
    }
}

/// Looking IDs up.
impl<'a> Scope<'a> {
    fn symbol(&self, id: Id) -> Symbol {
        match self.symbols.get(id) {
            Some(binding) if self.is_active[binding.made_by] => binding.symbol,
            _ => Symbol::Unbound,
        }
    }

    pub fn meaning(&self, id: Id) -> Result<Meaning<'a>> {
        Ok(match self.symbol(id) {
            Symbol::Pointer { ty, index } => {
                let pointer = self.pointers[index];
                Meaning::Pointer { ty, pointer }
            }
            Symbol::Handle(index) => Meaning::Handle(self.handles[index]),
            Symbol::Data { .. } | Symbol::Unbound => Meaning::Data(self.data(id)?),
        })
    }

    /// A value as words. A pointer is encoded, if it can be.
    pub fn data(&self, id: Id) -> Result<Data<'a>> {
        let data = match self.symbol(id) {
            Symbol::Data { ty, first_word, .. } => {
                let ty = self.module.ty(ty)?;
                let words = self.words[first_word..].iter().take(ty.words as usize);
                let words = words.copied().collect();
                Data { ty, words }
            }
            Symbol::Pointer { ty, index } => {
                let ty = self.module.ty(ty)?;
                let words = Words::from_slice(&self.pointers[index].encode(&self.math)?);
                Data { ty, words }
            }
            Symbol::Unbound if let Some(constant) = self.module.constant(id) => {
                self.constant_data(constant)?
            }
            Symbol::Unbound | Symbol::Handle(_) => {
                return fail(format_args!("{id} is not a value"));
            }
        };
        self.charge(data.ty.walk_cost as usize)?;
        require(
            data.words.len() == data.ty.words as usize,
            "the pointer does not have its type's storage class",
        )?;
        Ok(data)
    }

    fn constant_data(&self, constant: &Constant) -> Result<Data<'a>> {
        let ty = self.module.ty(constant.ty)?;
        let literals = constant.words.iter().map(|&bits| self.b.constant(bits));
        let words = self.restore_bools(ty, literals.collect());
        Ok(Data { ty, words })
    }

    /// The operands of the product that gave a value, if a sum may fuse with that.
    pub fn factors(&self, id: Id) -> Option<[Id; 2]> {
        match self.symbol(id) {
            Symbol::Data { factors, .. } => factors,
            _ => None,
        }
    }

    pub fn pointer(&self, id: Id) -> Result<Pointer> {
        let (pointer, _) = self.pointer_and_type(id)?;
        Ok(pointer)
    }

    /// A pointer, with its own type. One that was held as data is decoded.
    pub fn pointer_and_type(&self, id: Id) -> Result<(Pointer, &'a Type)> {
        if let Symbol::Pointer { ty, index } = self.symbol(id) {
            return Ok((self.pointers[index], self.module.ty(ty)?));
        }
        let Data { ty, words } = self.data(id)?;
        Ok((Pointer::decode(self.b, self.module, ty, &words)?, ty))
    }

    pub fn handle(&self, id: Id) -> Result<Handle> {
        match self.symbol(id) {
            Symbol::Handle(index) => Ok(self.handles[index]),
            _ => fail(format_args!("{id} is not an image or a sampler")),
        }
    }
}

/// Booleans in memory, in arrays and across lanes are words.
impl Scope<'_> {
    pub fn erase_bools(&self, words: &[Value]) -> Words {
        words
            .iter()
            .map(|&word| self.b.bool_as_word(word))
            .collect()
    }

    /// The inverse of [`Self::erase_bools`]. There must be as many words as the type has.
    pub fn restore_bools(&self, ty: &Type, mut words: Words) -> Words {
        self.module.visit_bools(ty, 0, &mut |index| {
            words[index] = self.b.ne(words[index], 0);
        });
        words
    }

    /// The value that is zero or false throughout.
    pub fn zero(&self, ty: &Type) -> Result<Words> {
        self.charge_value(ty)?;
        let zeros = Words::from_elem(self.b.constant(0), ty.words as usize);
        Ok(self.restore_bools(ty, zeros))
    }
}
