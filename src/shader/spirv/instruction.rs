//! Cuts a stream of words into instructions and operands.

use spirv::Op;

use super::error::{Result, ShaderError, error, fail};

pub type Id = u32;

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub op: Op,
    pub operands: &'a [u32],
    /// The index of its first word in the module.
    pub position: usize,
}

impl<'a> Instruction<'a> {
    pub fn at(words: &'a [u32], position: usize) -> Result<Self> {
        let Some(&first) = words.get(position) else {
            return fail("the module ends inside a function");
        };
        let Some(op) = Op::from_u32(first & 0xffff) else {
            return fail(format_args!(
                "unknown opcode {} at word {position}",
                first & 0xffff
            ));
        };
        let instruction = Self {
            op,
            operands: &[],
            position,
        };
        match words.get(position + 1..position + (first >> 16) as usize) {
            Some(operands) => Ok(Self {
                operands,
                ..instruction
            }),
            None => Err(instruction.blame(error("its word count is wrong"))),
        }
    }

    /// The position of the next instruction.
    pub fn end(self) -> usize {
        self.position + 1 + self.operands.len()
    }

    #[cold]
    pub fn blame(self, cause: ShaderError) -> ShaderError {
        error(format_args!(
            "Op{:?} at word {}: {cause}",
            self.op, self.position
        ))
    }

    pub fn word(self, index: usize) -> Result<u32> {
        self.words(index).map(|[word]| word)
    }

    pub fn words<const N: usize>(self, first: usize) -> Result<[u32; N]> {
        self.rest(first)
            .first_chunk()
            .copied()
            .ok_or_else(|| error("an operand is missing"))
    }

    pub fn rest(self, first: usize) -> &'a [u32] {
        self.operands.get(first..).unwrap_or_default()
    }

    /// An operand that is one of the grammar's enumerations.
    pub fn enumerant<T>(self, index: usize, decode: fn(u32) -> Option<T>) -> Result<T> {
        let word = self.word(index)?;
        decode(word)
            .ok_or_else(|| error(format_args!("operand {index} has the unknown value {word}")))
    }

    /// A literal string, and the operands that follow it.
    pub fn string(self, first: usize) -> Result<(&'a [u8], &'a [u32])> {
        let bytes: &[u8] = bytemuck::cast_slice(self.rest(first));
        let length = bytes
            .iter()
            .position(|&byte| byte == 0)
            .ok_or_else(|| error("a string has no end"))?;
        Ok((&bytes[..length], self.rest(first + length / 4 + 1)))
    }
}

pub fn unsupported<T>() -> Result<T> {
    fail("the instruction is not supported here")
}
