//! The limits that a module must keep. They bound the time, the memory and the stack that it can take.

use super::error::{Result, fail};

#[derive(Clone, Copy)]
pub struct Limit {
    maximum: usize,
    /// What is counted, as the error message says it.
    what: &'static str,
}

impl Limit {
    pub const MODULE_WORDS: Self = Self::new(1 << 23, "words in a module");
    /// SPIR-V's own limit.
    pub const IDS: Self = Self::new(1 << 22, "IDs in a module");
    pub const DECORATIONS: Self = Self::new(1 << 21, "decorations in a module");
    pub const CONSTANT_WORDS: Self = Self::new(1 << 22, "words of constants in a module");
    /// SPIR-V's own limit for structures. It bounds every recursion over a type.
    pub const TYPE_DEPTH: Self = Self::new(255, "levels of nested types");
    pub const VALUE_SIZE: Self = Self::new(1 << 18, "words and members in one value");
    /// A selection takes two levels, a loop three and a call one.
    pub const NESTING: Self = Self::new(2048, "levels of nested control flow and calls");
    /// The translator's own work, whether or not it leaves any IR.
    pub const INLINED_STEPS: Self =
        Self::new(1 << 23, "instructions and operand words after inlining");
    /// The instructions of the IR.
    pub const INLINED_SIZE: Self = Self::new(1 << 20, "scalar operations after inlining");
    pub const PRIVATE_BYTES: Self = Self::new(1 << 19, "bytes of private arrays in one invocation");
    pub const SHARED_BYTES: Self = Self::new(1 << 20, "bytes of workgroup memory");
    pub const WORKGROUP_SIZE: Self = Self::new(1024, "invocations in a workgroup");
    pub const LOCATIONS: Self = Self::new(128, "input or output locations");

    const fn new(maximum: usize, what: &'static str) -> Self {
        Self { maximum, what }
    }

    pub fn check(self, amount: impl TryInto<usize>) -> Result<()> {
        let Self { maximum, what } = self;
        match amount.try_into() {
            Ok(amount) if amount <= maximum => Ok(()),
            _ => fail(format_args!("the limit of {maximum} {what} is exceeded")),
        }
    }
}
