//! The variables that belong to one invocation: those of functions, private globals, and most outputs.
//!
//! None has an address. Each gets one of these forms:
//!
//! | Variable                           | Storage                            | A dynamic index                  |
//! | ---------------------------------- | ---------------------------------- | -------------------------------- |
//! | scalar, vector, matrix or pointer  | an IR variable for each word       | selects among the possible words |
//! | array, of any type                 | one IR array of all its words      | is checked by the IR array       |
//! | array that only holds one constant | a table in the routine's data      | is a bounded load                |
//! | structure                          | one of the first two for each leaf | is not allowed                   |
//!
//! A structure is split into leaves so that indexing one array leaves the other members in registers.
//!
//! ```text
//! struct { float f; int a[8]; } s;      Set v0, 0              leaf 0
//!                                       ClearArray a0          leaf 1
//! s.f = x;                              Set v0, x
//! s.a[i] = y;                           SetElement a0, i, y
//! ```
//!
//! All storage starts as zeros, where its `OpVariable` is translated. Functions that are never active together
//! share the memory of their arrays, so the limit counts only those along one chain of calls.

use spirv::StorageClass;

use super::storage::{Leaf, LeafStorage};
use super::translator::Translator;
use crate::jit::{Value, Var};
use crate::shader::spirv::error::Result;
use crate::shader::spirv::limits::Limit;
use crate::shader::spirv::parse::{Constant, SequenceKind, Type, TypeKind, Variable, WORD_BYTES};
use crate::shader::spirv::translate::pointer::{AddressSpace, Base, LeafId, Pointer};
use crate::shader::spirv::translate::values::Words;

/// Arrays up to this many words usually end in registers, and do not count as private memory.
const SMALL_ARRAY_WORDS: u32 = 16;

/// Declarations.
impl<'a> Translator<'a> {
    /// A function's variable, or a private global.
    pub(super) fn declare_private(&mut self, variable: Variable) -> Result<()> {
        let ty = self.module.ty(variable.pointee)?;
        self.scope.charge_value(ty)?;
        let pointer = match self.constant_array(variable, ty) {
            Some(constant) => self.allocate_table(ty, constant)?,
            None => self.allocate_leaves(variable, ty)?,
        };
        self.bind_variable(variable, pointer)
    }

    /// The contents of a variable, if it is an array that only ever holds one constant.
    fn constant_array(&self, variable: Variable, ty: &Type) -> Option<&'a Constant> {
        ty.array_element()?;
        let stores = &self.module.stores;
        let value = stores.only_value(variable.id, variable.initializer)?;
        self.module.constant(value)
    }

    fn allocate_table(&self, ty: &Type, constant: &Constant) -> Result<Pointer> {
        self.scope.charge(constant.words.len())?;
        let bytes: &[u8] = bytemuck::cast_slice(&constant.words);
        let table = AddressSpace::ConstantTable {
            address: self.b.table(bytes),
            size: bytes.len() as u32,
        };
        Ok(Pointer::in_memory(self.b, ty.id, table))
    }

    /// Gives a variable of type `ty` its leaves, and its initial value.
    pub(super) fn allocate_leaves(&mut self, variable: Variable, ty: &'a Type) -> Result<Pointer> {
        self.scope.charge_value(ty)?;
        let first_leaf = self.storage.leaves.next_key();
        self.add_leaves(ty)?;
        let pointer = Pointer::new(self.b, ty.id, Base::Leaves(first_leaf));
        let is_output = variable.class == StorageClass::Output;
        if is_output {
            self.track_writes_to_all_leaves();
        }
        if let Some(initializer) = variable.initializer {
            let words = self.scope.data(initializer)?.words;
            // Leaves start as zeros, and a long array is zeroed only as far as it is used. An output is stored to all
            // the same, so that it counts as written.
            let is_zero = words.iter().all(|&word| self.b.as_word(word) == Some(0));
            if is_output || !is_zero {
                self.store(pointer, &words)?;
            }
        }
        Ok(pointer)
    }

    /// A subroutine's copy of a variable that it was passed.
    pub(super) fn allocate_copy(&mut self, ty: &'a Type, words: &[Value]) -> Result<Pointer> {
        self.scope.charge_value(ty)?;
        let first_leaf = self.storage.leaves.next_key();
        self.add_leaves(ty)?;
        let pointer = Pointer::new(self.b, ty.id, Base::Leaves(first_leaf));
        self.store(pointer, words)?;
        for leaf in &mut self.storage.leaves[first_leaf..] {
            leaf.is_changed = false;
        }
        Ok(pointer)
    }

    fn add_leaves(&mut self, ty: &'a Type) -> Result<()> {
        let storage = match &ty.kind {
            TypeKind::Struct(members) => {
                for member in members {
                    self.add_leaves(self.module.ty(member.ty)?)?;
                }
                return Ok(());
            }
            TypeKind::Sequence(sequence) if sequence.kind == SequenceKind::Array => {
                self.count_private_array(ty)?;
                LeafStorage::Array(self.b.array(ty.words))
            }
            _ => {
                let zeros = self.scope.zero(ty)?;
                LeafStorage::Vars(zeros.iter().map(|&zero| self.b.var(zero)).collect())
            }
        };
        self.storage.leaves.push(Leaf {
            ty,
            storage,
            is_changed: false,
        });
        Ok(())
    }

    fn count_private_array(&mut self, ty: &Type) -> Result<()> {
        if ty.words > SMALL_ARRAY_WORDS {
            self.storage.private_array_words += ty.words as usize;
        }
        self.need_private_words(self.storage.private_array_words)
    }

    /// Notes that this many words of private arrays are in use at once.
    pub(super) fn need_private_words(&mut self, words: usize) -> Result<()> {
        let most = &mut self.storage.most_private_array_words;
        *most = words.max(*most);
        Limit::PRIVATE_BYTES.check(words * WORD_BYTES as usize)
    }

    /// From here on, stores to the leaves that exist so far are noted.
    pub(super) fn track_writes_to_all_leaves(&mut self) {
        let storage = &mut self.storage;
        storage.written_leaves.resize(storage.leaves.len(), false);
    }
}

/// Loads and stores.
impl Translator<'_> {
    /// Loads a value of type `ty` that is made of whole leaves.
    pub(super) fn load_leaves(&self, first: LeafId, ty: &Type) -> Result<Words> {
        let mut words = Words::new();
        for leaf in first.and_following(ty.leaves) {
            words.extend(self.load_leaf(leaf)?);
        }
        Ok(words)
    }

    /// The counterpart of [`Self::load_leaves`]. The words must be a value of the type.
    pub(super) fn store_leaves(&mut self, first: LeafId, ty: &Type, words: &[Value]) {
        let mut remaining = words;
        for leaf in first.and_following(ty.leaves) {
            let (own, rest) = remaining.split_at(self.storage.leaves[leaf].ty.words as usize);
            self.store_in_leaf(leaf, self.leaf_pointer(leaf), own);
            remaining = rest;
        }
    }

    pub(super) fn load_leaf(&self, leaf: LeafId) -> Result<Words> {
        self.load_in_leaf(leaf, self.leaf_pointer(leaf))
    }

    /// The pointer to all of one leaf.
    fn leaf_pointer(&self, leaf: LeafId) -> Pointer {
        Pointer::new(self.b, self.storage.leaves[leaf].ty.id, Base::InLeaf(leaf))
    }

    pub(super) fn load_in_leaf(&self, leaf: LeafId, pointer: Pointer) -> Result<Words> {
        let b = self.b;
        let ty = self.module.ty(pointer.pointee)?;
        match &self.storage.leaves[leaf].storage {
            &LeafStorage::Array(array) => {
                let mut words = Words::new();
                for index in 0..ty.words {
                    words.push(b.element(array, b.add(pointer.offset, index)));
                }
                Ok(self.scope.restore_bools(ty, words))
            }
            LeafStorage::Vars(vars) => self.load_by_select(pointer, ty, |index| b.get(vars[index])),
        }
    }

    pub(super) fn store_in_leaf(&mut self, leaf: LeafId, pointer: Pointer, words: &[Value]) {
        let b = self.b;
        if let Some(is_written) = self.storage.written_leaves.get_mut(leaf) {
            *is_written = true;
        }
        self.storage.leaves[leaf].is_changed = true;
        match &self.storage.leaves[leaf].storage {
            &LeafStorage::Array(array) => {
                for (&word, index) in words.iter().zip(0u32..) {
                    let element = b.add(pointer.offset, index);
                    b.set_element(array, element, self.b.bool_as_word(word));
                }
            }
            LeafStorage::Vars(vars) => self.store_by_select(vars, pointer, words),
        }
    }

    /// Loads the `ty` that the pointer leads to, where `read` can only give a word whose index is a constant.
    ///
    /// It reads at each offset that the pointer can have. An offset that is out of bounds gives the first.
    pub(super) fn load_by_select(
        &self,
        pointer: Pointer,
        ty: &Type,
        read: impl Fn(usize) -> Value,
    ) -> Result<Words> {
        let b = self.b;
        let mut candidates = pointer.offset_range.candidates();
        let first = candidates.next().unwrap_or(0) as usize;
        let mut words: Words = (first..first + ty.words as usize).map(&read).collect();
        for candidate in candidates {
            self.scope.charge(words.len() + 1)?;
            for (word, index) in words.iter_mut().zip(candidate as usize..) {
                let other = read(index);
                // Only a malformed interface can mix Booleans with numbers.
                if b.type_of(other) == b.type_of(*word) {
                    *word = b.select(b.eq(pointer.offset, candidate), other, *word);
                }
            }
        }
        Ok(words)
    }

    /// Stores at each offset that the pointer can have, and keeps the old words in the lanes where it has another.
    fn store_by_select(&self, vars: &[Var], pointer: Pointer, words: &[Value]) {
        let b = self.b;
        for candidate in pointer.offset_range.candidates() {
            let is_target = b.eq(pointer.offset, candidate);
            let is_certain = b.as_bool(is_target) == Some(true);
            for (&var, &word) in vars[candidate as usize..].iter().zip(words) {
                if is_certain {
                    b.set(var, word);
                } else {
                    b.set(var, b.select(is_target, word, b.get(var)));
                }
            }
        }
    }
}
