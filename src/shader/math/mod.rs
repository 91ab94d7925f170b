//! Arithmetic on every scalar type that shaders have, written as IR.

mod atomic;
pub mod convert;
mod double;
pub mod elementary;
mod host;
mod integer;
pub mod linear;
mod real;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;

use smallvec::SmallVec;

pub use atomic::AtomicOp;
pub use integer::Ints;
pub use real::Reals;

use crate::jit::{Builder, Operand, Value};

/// One number. Integers below 32 bits are zero-extended, and only 64-bit types look at `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Num {
    pub low: Value,
    pub high: Value,
}

impl From<Value> for Num {
    fn from(low: Value) -> Self {
        Self { low, high: low }
    }
}

/// The components of a vector, or those of a matrix column by column.
pub type Nums = SmallVec<[Num; 4]>;

/// A builder, with the memory that its host calls share.
pub struct Math<'a> {
    pub b: &'a Builder,
    exchange: OnceCell<Value>,
}

impl<'a> Math<'a> {
    pub fn new(b: &'a Builder) -> Self {
        Self {
            b,
            exchange: OnceCell::new(),
        }
    }

    pub fn ints(&self, bits: u32) -> Ints<'_> {
        Ints {
            math: self,
            b: self.b,
            bits,
        }
    }

    /// Floats of 64 bits if `bits` says so. Halves are computed as floats of 32 bits.
    pub fn reals(&self, bits: u32, contract: bool) -> Reals<'_> {
        Reals {
            math: self,
            b: self.b,
            wide: bits == 64,
            contract,
            toward_zero: false,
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
    fn known(&self, x: Num) -> Option<u64> {
        Some(u64::from(self.b.as_word(x.low)?) | u64::from(self.b.as_word(x.high)?) << 32)
    }

    pub fn select(&self, condition: Value, yes: Num, no: Num) -> Num {
        self.pair(
            self.b.select(condition, yes.low, no.low),
            self.b.select(condition, yes.high, no.high),
        )
    }
}
