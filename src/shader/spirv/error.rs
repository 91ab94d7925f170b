//! Why a module is refused, and the limits that it must keep.

use std::fmt::Display;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ShaderError(pub String);

pub type Result<T> = std::result::Result<T, ShaderError>;

#[cold]
pub fn error(reason: impl Display) -> ShaderError {
    ShaderError(reason.to_string())
}

pub fn fail<T>(reason: impl Display) -> Result<T> {
    Err(error(reason))
}

pub fn require(holds: bool, reason: &str) -> Result<()> {
    if holds { Ok(()) } else { fail(reason) }
}

#[derive(Clone, Copy)]
pub struct Limit {
    what: &'static str,
    pub most: usize,
}

impl Limit {
    pub const MODULE_WORDS: Self = Self {
        what: "words in a module",
        most: 1 << 23,
    };
    /// SPIR-V's own limit.
    pub const IDS: Self = Self {
        what: "IDs in a module",
        most: 1 << 22,
    };
    pub const DECORATIONS: Self = Self {
        what: "decorations in a module",
        most: 1 << 21,
    };
    pub const CONSTANT_WORDS: Self = Self {
        what: "words of constants in a module",
        most: 1 << 22,
    };
    /// SPIR-V's own limit for structures.
    pub const TYPE_DEPTH: Self = Self {
        what: "levels of nested types",
        most: 255,
    };
    pub const VALUE_SIZE: Self = Self {
        what: "words and members in one value",
        most: 1 << 18,
    };
    /// A selection takes two levels, a loop three and a call one.
    pub const NESTING: Self = Self {
        what: "levels of nested control flow and calls",
        most: 2048,
    };
    pub const INLINED_STEPS: Self = Self {
        what: "instructions and operand words after inlining",
        most: 1 << 23,
    };
    pub const INLINED_SIZE: Self = Self {
        what: "scalar operations after inlining",
        most: 1 << 20,
    };
    pub const PRIVATE_BYTES: Self = Self {
        what: "bytes of private arrays in one invocation",
        most: 1 << 19,
    };
    pub const SHARED_BYTES: Self = Self {
        what: "bytes of workgroup memory",
        most: 1 << 20,
    };
    pub const WORKGROUP_SIZE: Self = Self {
        what: "invocations in a workgroup",
        most: 1024,
    };
    pub const LOCATIONS: Self = Self {
        what: "input or output locations",
        most: 128,
    };

    pub fn check(self, amount: impl TryInto<usize>) -> Result<()> {
        match amount.try_into() {
            Ok(amount) if amount <= self.most => Ok(()),
            _ => fail(format_args!(
                "the limit of {} {} is exceeded",
                self.most, self.what
            )),
        }
    }
}
