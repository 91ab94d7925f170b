//! Gives each variable its place, and accesses those that are private to an invocation.
//!
//! A structure is split into one cell for each member, so that indexing one array leaves the others in registers.

use smallvec::SmallVec;
use spirv::{Decoration, StorageClass};

use super::error::{Limit, Result, fail};
use super::instruction::Id;
use super::module::Variable;
use super::pointer::{Place, Pointer, Space};
use super::scope::Words;
use super::translator::Translator;
use super::types::{Kind, Sequence, Type};
use crate::jit::{Array, Value, Var};

/// Arrays up to this many words usually end in registers, and do not count as private memory.
const SMALL_ARRAY: u32 = 16;

enum Storage {
    Vars(SmallVec<[Var; 4]>),
    Array(Array),
}

struct Cell {
    ty: Id,
    storage: Storage,
}

#[derive(Default)]
pub struct Variables {
    cells: Vec<Cell>,
    private_words: usize,
    /// Whether workgroup variables are blocks, which all start at the first byte.
    pub shared_is_explicit: bool,
}

impl Translator<'_> {
    pub fn declare_globals(&mut self) -> Result<()> {
        for &variable in &self.module.variables {
            let declared = self.declare_global(variable);
            declared.or_else(|cause| fail(format_args!("OpVariable %{}: {cause}", variable.id)))?;
        }
        self.seen.written.resize(self.variables.cells.len(), false);
        Ok(())
    }

    fn declare_global(&mut self, variable: Variable) -> Result<()> {
        let pointer = match variable.class {
            StorageClass::Private => return self.declare_local(variable),
            StorageClass::Input | StorageClass::Output => return self.declare_varying(variable),
            StorageClass::PushConstant => Pointer::new(
                self.b,
                variable.pointee,
                Place::Memory(Space::PushConstants),
            ),
            StorageClass::Workgroup => self.allocate_shared(variable)?,
            StorageClass::Uniform | StorageClass::UniformConstant | StorageClass::StorageBuffer => {
                self.resource(variable)?
            }
            // Such a variable is an error only if the entry point uses it.
            _ => return Ok(()),
        };
        self.scope.define_pointer(variable.id, variable.ty, pointer)
    }

    fn allocate_shared(&mut self, variable: Variable) -> Result<Pointer> {
        let (ty, used) = (
            self.module.ty(variable.pointee)?,
            self.seen.interface.shared_bytes,
        );
        let (start, bytes) = if self.module.decorations.of(ty.id).has(Decoration::Block) {
            self.variables.shared_is_explicit = true;
            (0, self.explicit_size(ty, Default::default())?)
        } else {
            (
                used.next_multiple_of(if ty.words >= 16 { 64 } else { 8 }),
                ty.words.saturating_mul(4),
            )
        };
        self.seen.interface.zero_shared |= variable.initializer.is_some();
        self.seen.interface.shared_bytes = used.max(start.saturating_add(bytes));
        Limit::SHARED_BYTES.check(self.seen.interface.shared_bytes)?;
        self.seen.interface.shared_bytes = self.seen.interface.shared_bytes.next_multiple_of(4);
        Ok(Pointer {
            offset: self.b.constant(start),
            ..Pointer::new(self.b, ty.id, Place::Memory(Space::Shared))
        })
    }

    pub fn declare_local(&mut self, variable: Variable) -> Result<()> {
        let ty = self.module.ty(variable.pointee)?;
        self.scope.admit(ty)?;
        let only_value = ty.array_element().and_then(|_| {
            self.module
                .functions
                .only_value(variable.id, variable.initializer)
        });
        let Some(constant) = only_value.and_then(|id| self.module.constant(id)) else {
            return self.declare_cells(variable).map(drop);
        };
        self.scope.charge(constant.words.len())?;
        let bytes: &[u8] = bytemuck::cast_slice(&constant.words);
        let table = Space::Table {
            base: self.b.table(bytes),
            size: bytes.len() as u32,
        };
        self.scope.define_pointer(
            variable.id,
            variable.ty,
            Pointer::new(self.b, ty.id, Place::Memory(table)),
        )
    }

    /// Gives the index of the variable's first cell.
    pub fn declare_cells(&mut self, variable: Variable) -> Result<u32> {
        let (ty, first) = (
            self.module.ty(variable.pointee)?,
            self.variables.cells.len() as u32,
        );
        self.scope.admit(ty)?;
        self.add_cells(ty)?;
        let pointer = Pointer::new(self.b, ty.id, Place::Cells(first));
        if variable.class == StorageClass::Output {
            self.seen.written.resize(self.variables.cells.len(), false);
        }
        if let Some(initializer) = variable.initializer {
            let words = self.scope.data(initializer)?.words;
            // Cells start as zeros, and a long array is zeroed only as far as it is used.
            if variable.class == StorageClass::Output
                || words.iter().any(|&word| self.b.as_word(word) != Some(0))
            {
                self.store(pointer, &words)?;
            }
        }
        self.scope
            .define_pointer(variable.id, variable.ty, pointer)
            .and(Ok(first))
    }

    fn add_cells(&mut self, ty: &Type) -> Result<()> {
        let storage = match &ty.kind {
            Kind::Struct(members) => {
                return members
                    .iter()
                    .try_for_each(|member| self.add_cells(self.module.ty(member.ty)?));
            }
            Kind::Sequence {
                of: Sequence::Array,
                ..
            } => {
                self.variables.private_words += if ty.words > SMALL_ARRAY {
                    ty.words as usize
                } else {
                    0
                };
                Limit::PRIVATE_BYTES.check(self.variables.private_words * 4)?;
                Storage::Array(self.b.array(ty.words))
            }
            _ => Storage::Vars(
                self.scope
                    .zero(ty)?
                    .into_iter()
                    .map(|zero| self.b.var(zero))
                    .collect(),
            ),
        };
        self.variables.cells.push(Cell { ty: ty.id, storage });
        Ok(())
    }

    /// The pointer to all of one cell.
    pub fn cell(&self, index: u32) -> Pointer {
        Pointer::new(
            self.b,
            self.variables.cells[index as usize].ty,
            Place::Within(index),
        )
    }

    pub fn load_cell(&self, cell: u32, pointer: Pointer) -> Result<Words> {
        let (b, ty) = (self.b, self.module.ty(pointer.ty)?);
        match &self.variables.cells[cell as usize].storage {
            Storage::Array(array) => {
                let words = (0..ty.words).map(|n| b.element(*array, b.add(pointer.offset, n)));
                Ok(self.scope.restore_bools(ty, words.collect()))
            }
            Storage::Vars(vars) => self.choose_words(pointer, ty, |index| b.get(vars[index])),
        }
    }

    pub fn store_cell(&mut self, cell: u32, pointer: Pointer, words: &[Value]) {
        let b = self.b;
        self.seen
            .written
            .get_mut(cell as usize)
            .into_iter()
            .for_each(|written| *written = true);
        match &self.variables.cells[cell as usize].storage {
            Storage::Array(array) => {
                for (&word, n) in words.iter().zip(0u32..) {
                    b.set_element(
                        *array,
                        b.add(pointer.offset, n),
                        self.scope.erase_bool(word),
                    );
                }
            }
            Storage::Vars(vars) => {
                for start in pointer.span.candidates() {
                    let here = b.eq(pointer.offset, start);
                    for (&var, &word) in vars[start as usize..].iter().zip(words) {
                        b.set(
                            var,
                            if b.as_bool(here) == Some(true) {
                                word
                            } else {
                                b.select(here, word, b.get(var))
                            },
                        );
                    }
                }
            }
        }
    }

    /// The words that the pointer leads to, where `read` can only give the one with a constant index.
    pub fn choose_words(
        &self,
        pointer: Pointer,
        ty: &Type,
        read: impl Fn(usize) -> Value,
    ) -> Result<Words> {
        let (b, mut starts) = (self.b, pointer.span.candidates());
        let at = |start: u32| (start..start + ty.words).map(|index| read(index as usize));
        let mut words: Words = starts.next().into_iter().flat_map(at).collect();
        for start in starts {
            self.scope.charge(words.len() + 1)?;
            for (word, other) in words.iter_mut().zip(at(start)) {
                // Only a malformed interface can mix Booleans with numbers.
                if b.type_of(other) == b.type_of(*word) {
                    *word = b.select(b.eq(pointer.offset, start), other, *word);
                }
            }
        }
        Ok(words)
    }
}
