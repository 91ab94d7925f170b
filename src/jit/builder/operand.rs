//! Lets a Rust literal stand for a value, as in `b.fmul(x, 0.5)`.

use super::state::Builder;
use crate::jit::ir::{Op, Type, Value};

/// A value, or a Rust literal that becomes one.
pub trait Operand: Copy {
    fn value(self, b: &Builder) -> Value;
}

impl Operand for Value {
    fn value(self, _: &Builder) -> Value {
        self
    }
}

impl Operand for u32 {
    fn value(self, b: &Builder) -> Value {
        b.emit(Op::Word(self), Type::Word, &[])
    }
}

impl Operand for i32 {
    fn value(self, b: &Builder) -> Value {
        (self as u32).value(b)
    }
}

impl Operand for f32 {
    fn value(self, b: &Builder) -> Value {
        self.to_bits().value(b)
    }
}

impl Operand for bool {
    fn value(self, b: &Builder) -> Value {
        b.emit(Op::Bool(self), Type::Bool, &[])
    }
}
