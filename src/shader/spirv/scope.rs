//! The values that IDs have while a function is translated.
//!
//! Every value's words have the IR types that its SPIR-V type calls for. Definitions are checked for that, and
//! operands are checked against what their instruction needs, so that no module leads to ill-typed IR.

use std::cell::Cell;

use smallvec::SmallVec;
use spirv::ExecutionMode;

use super::error::{Limit, Result, error, fail, require};
use super::instruction::Id;
use super::module::Module;
use super::pointer::{Handle, Pointer};
use super::types::{Class, Scalar, Type};
use crate::jit::{Builder, Value, ir};
use crate::shader::math::{Math, Num, Nums, convert};

pub type Words = SmallVec<[Value; 8]>;

/// What an ID stands for. Numbers index the scope's tables.
#[derive(Clone, Copy, Default)]
pub enum Item {
    /// A constant, or nothing.
    #[default]
    Global,
    /// `factors` are the operands of the product that made it, if a sum may fuse with that.
    Data {
        ty: Id,
        start: u32,
        factors: Option<[Id; 2]>,
    },
    Pointer {
        ty: Id,
        index: u32,
    },
    Handle(u32),
}

pub struct Data<'a> {
    pub ty: &'a Type,
    pub words: Words,
}

pub struct Scope<'a> {
    pub module: &'a Module,
    pub b: &'a Builder,
    pub math: Math<'a>,
    items: Vec<Item>,
    words: Vec<Value>,
    pointers: Vec<Pointer>,
    handles: Vec<Handle>,
    steps: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(module: &'a Module, b: &'a Builder) -> Self {
        let (items, words, pointers, handles) = Default::default();
        Self {
            module,
            b,
            math: Math::new(b),
            items,
            words,
            pointers,
            handles,
            steps: Cell::new(0),
        }
    }

    /// Counts work, so that no module takes long.
    pub fn charge(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get().saturating_add(steps));
        Limit::INLINED_STEPS.check(self.steps.get())
    }

    pub fn steps(&self) -> usize {
        self.steps.get()
    }

    /// Checks that values of the type may exist, and counts the work of handling one.
    pub fn admit(&self, ty: &Type) -> Result<()> {
        Limit::VALUE_SIZE.check(ty.size)?;
        self.charge(ty.size as usize)
    }

    pub fn item(&self, id: Id) -> Item {
        self.items.get(id as usize).copied().unwrap_or_default()
    }

    pub fn bind(&mut self, id: Id, item: Item) -> Result<()> {
        if self.items.len() <= id as usize {
            self.module.check_id(id)?;
            self.items
                .resize((id as usize + 1).next_power_of_two(), Item::Global);
        }
        self.items[id as usize] = item;
        Ok(())
    }

    /// Makes `id` another name for the value of `source`.
    pub fn alias(&mut self, id: Id, source: Id) -> Result<()> {
        match self.item(source) {
            Item::Global => self
                .data(source)
                .and_then(|data| self.define(id, data.ty, &data.words)),
            Item::Data { ty, start, .. } => self.bind(
                id,
                Item::Data {
                    ty,
                    start,
                    factors: None,
                },
            ),
            item => self.bind(id, item),
        }
    }

    /// Checks that the words are a value of the type.
    pub fn conform(&self, ty: &Type, words: &[Value]) -> Result<()> {
        self.admit(ty)?;
        let is_bool = |word: &Value| self.b.type_of(*word) == ir::Type::Bool;
        let (mut fits, mut bools) = (words.len() == ty.words as usize, 0);
        self.module.for_each_bool(ty, 0, &mut |index| {
            fits &= words.get(index).is_some_and(is_bool);
            bools += 1;
        });
        require(
            fits && words.iter().filter(|word| is_bool(word)).count() == bools,
            "the types do not match",
        )
    }

    pub fn define(&mut self, id: Id, ty: &Type, words: &[Value]) -> Result<()> {
        self.define_product(id, ty, words, None)
    }

    pub fn define_product(
        &mut self,
        id: Id,
        ty: &Type,
        words: &[Value],
        factors: Option<[Id; 2]>,
    ) -> Result<()> {
        self.conform(ty, words)?;
        self.bind(
            id,
            Item::Data {
                ty: ty.id,
                start: self.words.len() as u32,
                factors,
            },
        )?;
        self.words.extend_from_slice(words);
        Ok(())
    }

    pub fn define_pointer(&mut self, id: Id, ty: Id, pointer: Pointer) -> Result<()> {
        self.charge(size_of::<Pointer>() / size_of::<Value>())?;
        self.pointers.push(pointer);
        self.bind(
            id,
            Item::Pointer {
                ty,
                index: self.pointers.len() as u32 - 1,
            },
        )
    }

    pub fn define_handle(&mut self, id: Id, handle: Handle) -> Result<()> {
        self.charge(size_of::<Handle>() / size_of::<Value>())?;
        self.handles.push(handle);
        self.bind(id, Item::Handle(self.handles.len() as u32 - 1))
    }

    pub fn data(&self, id: Id) -> Result<Data<'a>> {
        let (ty, words) = match (self.item(id), self.module.constant(id)) {
            (Item::Data { ty, start, .. }, _) => {
                let ty = self.module.ty(ty)?;
                (
                    ty,
                    Words::from_slice(&self.words[start as usize..][..ty.words as usize]),
                )
            }
            (Item::Pointer { ty, index }, _) => (
                self.module.ty(ty)?,
                self.pointers[index as usize].encode(&self.math)?,
            ),
            (Item::Global, Some(constant)) => {
                let ty = self.module.ty(constant.ty)?;
                (
                    ty,
                    self.restore_bools(
                        ty,
                        constant
                            .words
                            .iter()
                            .map(|&bits| self.b.constant(bits))
                            .collect(),
                    ),
                )
            }
            _ => return fail(format_args!("%{id} is not a value")),
        };
        self.charge(ty.size as usize)?;
        require(
            words.len() == ty.words as usize,
            "the pointer does not have its type's storage class",
        )?;
        Ok(Data { ty, words })
    }

    /// A pointer, with its own type.
    pub fn pointer(&self, id: Id) -> Result<(Pointer, &'a Type)> {
        match self.item(id) {
            Item::Pointer { ty, index } => Ok((self.pointers[index as usize], self.module.ty(ty)?)),
            _ => self
                .data(id)
                .and_then(|data| Ok((Pointer::decode(self.b, self.module, &data)?, data.ty))),
        }
    }

    pub fn handle(&self, id: Id) -> Result<Handle> {
        match self.item(id) {
            Item::Handle(index) => Ok(self.handles[index as usize]),
            _ => fail(format_args!("%{id} is not an image or a sampler")),
        }
    }

    pub fn zero(&self, ty: &Type) -> Result<Words> {
        self.admit(ty)?;
        Ok(self.restore_bools(ty, Words::from_elem(self.b.constant(0), ty.words as usize)))
    }

    /// A Boolean as 0 or 1, and any other word as it is.
    pub fn erase_bool(&self, word: Value) -> Value {
        if self.b.type_of(word) == ir::Type::Bool {
            self.b.select(word, 1, 0)
        } else {
            word
        }
    }

    /// The inverse of [`Self::erase_bool`], for all the words of a type.
    pub fn restore_bools(&self, ty: &Type, mut words: Words) -> Words {
        self.module.for_each_bool(ty, 0, &mut |index| {
            words[index] = self.b.ne(words[index], 0)
        });
        words
    }

    pub fn bools(&self, id: Id) -> Result<Words> {
        let data = self.data(id)?;
        require(
            data.ty.scalar()?.class == Class::Bool,
            "an operand is not Boolean",
        )
        .and(Ok(data.words))
    }

    pub fn condition(&self, id: Id) -> Result<Value> {
        Ok(self.bools(id)?[0])
    }

    /// The components of a scalar, vector or matrix, as they are stored. There is at least one.
    pub fn numbers(&self, id: Id) -> Result<(Scalar, Nums)> {
        let data = self.data(id)?;
        let scalar = data.ty.scalar()?;
        require(scalar.class != Class::Bool, "an operand is not numeric")?;
        Ok((scalar, split(scalar, &data.words)))
    }

    /// As [`Self::numbers`], with halves widened to floats.
    pub fn floats(&self, id: Id) -> Result<(Scalar, Nums)> {
        let (scalar, mut nums) = self.numbers(id)?;
        nums.iter_mut()
            .for_each(|x| *x = convert::widen(self.b, self.flush(*x, scalar.bits), scalar.bits));
        Ok((scalar, nums))
    }

    /// The inverse of [`Self::floats`].
    pub fn join_floats(&self, scalar: Scalar, nums: impl IntoIterator<Item = Num>) -> Words {
        let narrow = |x: Num| match scalar.bits {
            16 => convert::to_half(self.b, x.low, self.module.rounding(16)).into(),
            _ => x,
        };
        join(
            scalar,
            nums.into_iter().map(|x| self.flush(narrow(x), scalar.bits)),
        )
    }

    /// Flushes a denormal, if the entry point asks for that.
    pub fn flush(&self, x: Num, bits: u32) -> Num {
        match self
            .module
            .float_mode(ExecutionMode::DenormFlushToZero, bits)
        {
            Some(_) => convert::flush(&self.math, x, bits),
            None => x,
        }
    }

    /// The components of an integer scalar or vector as 32-bit words, extended by their sign.
    pub fn indices(&self, id: Id) -> Result<Words> {
        let (scalar, nums) = self.numbers(id)?;
        Ok(nums
            .iter()
            .map(|&x| self.math.ints(scalar.bits).signed(x))
            .collect())
    }

    pub fn index(&self, id: Id) -> Result<Value> {
        Ok(self.indices(id)?[0])
    }

    /// Several operands with the same number of components, each read by `read`, and the first one's type.
    pub fn alike<const N: usize>(
        &self,
        ids: [Id; N],
        read: fn(&Self, Id) -> Result<(Scalar, Nums)>,
    ) -> Result<(Scalar, [Nums; N])> {
        let (mut first, mut all) = (None, std::array::from_fn(|_| Nums::new()));
        for (id, slot) in ids.into_iter().zip(&mut all) {
            let (scalar, nums) = read(self, id)?;
            require(
                first.get_or_insert((scalar, nums.len())).1 == nums.len(),
                "the operands differ in size",
            )?;
            *slot = nums;
        }
        Ok((first.ok_or_else(|| error("an operand is missing"))?.0, all))
    }
}

pub fn split(scalar: Scalar, words: &[Value]) -> Nums {
    words
        .chunks(scalar.words() as usize)
        .map(|part| Num {
            low: part[0],
            high: part[part.len() - 1],
        })
        .collect()
}

pub fn join(scalar: Scalar, nums: impl IntoIterator<Item = Num>) -> Words {
    nums.into_iter()
        .flat_map(|x| [x.low, x.high].into_iter().take(scalar.words() as usize))
        .collect()
}

/// The components with the same index, from each operand.
pub fn transposed<const N: usize>(operands: &[Nums; N]) -> impl Iterator<Item = [Num; N]> {
    (0..operands[0].len()).map(|index| std::array::from_fn(|n| operands[n][index]))
}
