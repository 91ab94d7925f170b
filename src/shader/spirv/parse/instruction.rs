//! Cuts a stream of words into instructions and operands. Every access is checked.

use std::fmt;

use spirv::Op;

use super::operand::{RESULT, RESULT_TYPE};
use crate::ids::typed_id;
use crate::shader::spirv::error::{Result, ShaderError, error, fail};

/// The first word of an instruction has its opcode in the low half, and its length in words in the high half.
const OPCODE_MASK: u32 = 0xffff;
const WORD_COUNT_SHIFT: u32 = 16;

typed_id! {
    /// A SPIR-V ID, as the module gives it. It may be undefined, or lie outside the module's bound.
    pub struct Id;
}

impl Id {
    /// No module may define this one.
    pub const NONE: Self = Self(0);
}

impl fmt::Display for Id {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "%{}", self.0)
    }
}

/// The index of an instruction's first word in the module.
pub type Position = usize;

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub op: Op,
    /// All words but the first. [`super::operand`] names the indices.
    pub operands: &'a [u32],
    pub position: Position,
}

impl<'a> Instruction<'a> {
    pub fn at(words: &'a [u32], position: Position) -> Result<Self> {
        let Some(&first) = words.get(position) else {
            return fail("the module ends inside a function");
        };
        let opcode = first & OPCODE_MASK;
        let Some(op) = Op::from_u32(opcode) else {
            return fail(format_args!("unknown opcode {opcode} at word {position}"));
        };
        let mut inst = Self {
            op,
            operands: &[],
            position,
        };
        // A count of zero gives a reversed range, and is refused too.
        let word_count = (first >> WORD_COUNT_SHIFT) as usize;
        let Some(operands) = words.get(position + 1..position + word_count) else {
            return Err(inst.blame(error("its word count is wrong")));
        };
        inst.operands = operands;
        Ok(inst)
    }

    /// The position of the next instruction.
    pub fn end(self) -> Position {
        self.position + 1 + self.operands.len()
    }

    /// Whether the opcode lies from `first` to `last`. SPIR-V numbers related instructions consecutively.
    pub fn is_between(self, first: Op, last: Op) -> bool {
        (first as u32..=last as u32).contains(&(self.op as u32))
    }

    /// Adds the instruction's name and position to an error.
    #[cold]
    pub fn blame(self, cause: ShaderError) -> ShaderError {
        let Self { op, position, .. } = self;
        error(format_args!("Op{op:?} at word {position}: {cause}"))
    }

    pub fn word(self, index: usize) -> Result<u32> {
        self.optional_word(index).ok_or_else(missing_operand)
    }

    pub fn optional_word(self, index: usize) -> Option<u32> {
        self.operands.get(index).copied()
    }

    /// The operands from `first` to the end, if there are any.
    pub fn words_from(self, first: usize) -> &'a [u32] {
        self.operands.get(first..).unwrap_or_default()
    }

    pub fn id(self, index: usize) -> Result<Id> {
        self.word(index).map(Id)
    }

    pub fn optional_id(self, index: usize) -> Option<Id> {
        self.optional_word(index).map(Id)
    }

    /// `N` consecutive operands.
    pub fn ids<const N: usize>(self, first: usize) -> Result<[Id; N]> {
        let words = self.words_from(first).first_chunk();
        Ok(words.ok_or_else(missing_operand)?.map(Id))
    }

    /// The operands from `first` to the end, if there are any.
    pub fn ids_from(self, first: usize) -> impl ExactSizeIterator<Item = Id> + use<'a> {
        self.words_from(first).iter().map(|&word| Id(word))
    }

    pub fn result_type(self) -> Result<Id> {
        self.id(RESULT_TYPE)
    }

    /// The result's ID, for an instruction that also has a result type.
    pub fn result(self) -> Result<Id> {
        self.id(RESULT)
    }

    /// An operand that is one of the grammar's enumerations.
    pub fn enumerant<T>(self, index: usize, decode: fn(u32) -> Option<T>) -> Result<T> {
        let word = self.word(index)?;
        decode(word)
            .ok_or_else(|| error(format_args!("operand {index} has the unknown value {word}")))
    }

    /// A literal string, and the index of the operand that follows it.
    pub fn string(self, first: usize) -> Result<(&'a [u8], usize)> {
        let bytes: &[u8] = bytemuck::cast_slice(self.words_from(first));
        let Some(length) = bytes.iter().position(|&byte| byte == 0) else {
            return fail("a string has no end");
        };
        let words_with_terminator = length / size_of::<u32>() + 1;
        Ok((&bytes[..length], first + words_with_terminator))
    }
}

#[cold]
fn missing_operand() -> ShaderError {
    error("an operand is missing")
}
