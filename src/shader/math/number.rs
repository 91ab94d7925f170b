//! A number of any scalar type, as one or two words of the IR.

use std::cell::OnceCell;

use smallvec::SmallVec;

use crate::jit::{Builder, Operand, Value};

/// One number. Integers below 32 bits are zero-extended, and only 64-bit types look at `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Num {
    pub low: Value,
    pub high: Value,
}

impl From<Value> for Num {
    fn from(low: Value) -> Self {
        Self { low, high: low }
    }
}

impl Num {
    pub(super) fn from_words([low, high]: [Value; 2]) -> Self {
        Self { low, high }
    }

    pub(super) fn to_words(self) -> [Value; 2] {
        [self.low, self.high]
    }
}

/// The components of a vector, or those of a matrix column by column.
pub type Nums = SmallVec<[Num; 4]>;

/// A builder, with the memory that its host calls share.
pub struct Math<'a> {
    pub b: &'a Builder,
    /// A pointer to that memory, which is reserved by the first call.
    pub(super) host_scratch: OnceCell<Value>,
}

impl<'a> Math<'a> {
    pub fn new(b: &'a Builder) -> Self {
        Self {
            b,
            host_scratch: OnceCell::new(),
        }
    }

    pub fn pair(&self, low: impl Operand, high: impl Operand) -> Num {
        Num {
            low: self.b.constant(low),
            high: self.b.constant(high),
        }
    }

    pub fn wide_constant(&self, bits: u64) -> Num {
        self.pair(bits as u32, (bits >> 32) as u32)
    }

    /// The bits of a 64-bit number, if it is a constant.
    pub(super) fn as_wide_constant(&self, x: Num) -> Option<u64> {
        let low = self.b.as_word(x.low)?;
        let high = self.b.as_word(x.high)?;
        Some(u64::from(high) << 32 | u64::from(low))
    }

    pub fn select(&self, condition: Value, yes: Num, no: Num) -> Num {
        Num {
            low: self.b.select(condition, yes.low, no.low),
            high: self.b.select(condition, yes.high, no.high),
        }
    }
}
