//! What a function keeps beside its instructions: constants, scratch memory, variables and arrays.

use std::array;

use super::operand::Operand;
use super::state::{Builder, State};
use crate::jit::ir::{Array, LaneWords, Op, Type, Value, Var};

/// Each table and each scratch area starts a cache line.
const ALIGNMENT: u32 = 64;

impl State {
    /// The index of the pattern, which is added if it is new.
    fn intern_pattern(&mut self, words: LaneWords) -> u32 {
        let patterns = &mut self.function.patterns;
        *self.pattern_indices.entry(words).or_insert_with(|| {
            patterns.push(words);
            patterns.len() as u32 - 1
        })
    }

    /// The offset of the table in the function's data, to which it is added if it is new.
    fn intern_table(&mut self, bytes: &[u8]) -> u32 {
        let data = &mut self.function.data;
        *self.table_offsets.entry(bytes.to_vec()).or_insert_with(|| {
            let offset = data.len().next_multiple_of(ALIGNMENT as usize);
            data.resize(offset, 0);
            data.extend_from_slice(bytes);
            offset as u32
        })
    }
}

impl Builder {
    /// A constant that `each` gives for every lane.
    pub fn pattern(&self, each: impl Fn(u32) -> u32) -> Value {
        let lanes = self.lanes() as usize;
        let words: LaneWords =
            array::from_fn(|lane| if lane < lanes { each(lane as u32) } else { 0 });
        let is_uniform = words[..lanes].iter().all(|&word| word == words[0]);
        if is_uniform {
            return self.constant(words[0]);
        }
        let index = self.state_mut().intern_pattern(words);
        self.emit(Op::Lanes(index), Type::Word, &[])
    }

    /// A pointer to a copy of `bytes` that is kept with the code.
    pub fn table(&self, bytes: &[u8]) -> Value {
        let offset = self.state_mut().intern_table(bytes);
        self.emit(Op::Data(offset), Type::Ptr, &[])
    }

    /// A pointer to fresh, uninitialised memory that the lanes of this vector share, aligned to 64 bytes.
    pub fn scratch(&self, bytes: u32) -> Value {
        let offset = self.function().scratch;
        self.state_mut().function.scratch += bytes.next_multiple_of(ALIGNMENT);
        self.emit(Op::Scratch(offset), Type::Ptr, &[])
    }

    /// A variable that has no value yet.
    pub(in crate::jit) fn unset_var(&self, ty: Type) -> Var {
        self.state_mut().function.vars.push_and_get_key(ty)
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

    /// An array that has no contents yet.
    pub(in crate::jit) fn unset_array(&self, words: u32) -> Array {
        let arrays = &mut self.state_mut().function.arrays;
        arrays.push_and_get_key(words.max(1))
    }

    /// An array of `words` zeros (at least one) that lives until the end of the current arm or body.
    pub fn array(&self, words: u32) -> Array {
        let array = self.unset_array(words);
        self.emit(Op::ClearArray(array), Type::Void, &[]);
        array
    }

    pub fn element(&self, array: Array, index: impl Operand) -> Value {
        self.emit(Op::GetElement(array), Type::Word, &[index.value(self)])
    }

    pub fn set_element(&self, array: Array, index: impl Operand, word: Value) {
        let index = index.value(self);
        self.emit(Op::SetElement(array), Type::Void, &[index, word]);
    }
}
