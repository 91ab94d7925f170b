//! The condition codes of `jcc`, `setcc` and `cmovcc`.

use super::opcode::Opcode;

/// A test of the flags. "Below" and "above" are unsigned, and "less" and "greater" are signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition(u8);

impl Condition {
    pub const BELOW: Self = Self(2);
    pub const ABOVE_OR_EQUAL: Self = Self(3);
    pub const NO_CARRY: Self = Self::ABOVE_OR_EQUAL;
    pub const EQUAL: Self = Self(4);
    pub const NOT_EQUAL: Self = Self(5);
    pub const BELOW_OR_EQUAL: Self = Self(6);
    pub const ABOVE: Self = Self(7);
    pub const LESS: Self = Self(12);
    pub const GREATER_OR_EQUAL: Self = Self(13);
    pub const LESS_OR_EQUAL: Self = Self(14);
    pub const GREATER: Self = Self(15);

    pub fn negated(self) -> Self {
        const NEGATION_BIT: u8 = 1;
        Self(self.0 ^ NEGATION_BIT)
    }

    /// What is added to the first opcode of a family, which tests for overflow.
    pub fn code(self) -> u8 {
        self.0
    }

    /// The member of a family of opcodes that has this condition.
    pub fn variant_of(self, first: Opcode) -> Opcode {
        Opcode {
            byte: first.byte + self.code(),
            ..first
        }
    }
}
