//! Shorthands for the operations of machine form that only lowering emits. [`Op`] says what each one does.

use crate::jit::builder::Builder;
use crate::jit::ir::{Access, LaneWords, Memory, Op, Operands, Type, Value, Width};

pub const WORD_BYTES: u32 = 4;

/// The elements that a load gives each lane. Those past the access's count are zero.
pub type Elements = [Value; 4];

/// Whether `mask` holds in any lane, active or not.
pub fn any_lane(b: &Builder, mask: Value) -> Value {
    b.emit(Op::Any, Type::Bool, &[mask])
}

/// A linear value in every lane.
pub fn add_pattern(b: &Builder, base: Value, pattern: &LaneWords) -> Value {
    b.add(base, b.pattern(|lane| pattern[lane as usize]))
}

/// An address that is some whole words past a pointer.
#[derive(Clone, Copy)]
pub struct Address {
    pointer: Value,
    disp: i32,
}

impl Address {
    pub fn word(pointer: Value, index: u32) -> Self {
        let disp = (index * WORD_BYTES) as i32;
        Self { pointer, disp }
    }

    pub fn read(self, b: &Builder, width: Width, memory: Memory) -> Value {
        let op = Op::Read {
            width,
            memory,
            disp: self.disp,
        };
        b.emit(op, Type::Word, &[self.pointer])
    }

    pub fn write(self, b: &Builder, width: Width, word: Value) {
        let op = Op::Write {
            width,
            disp: self.disp,
        };
        b.emit(op, Type::Void, &[self.pointer, word]);
    }

    pub fn read_vector(self, b: &Builder, mask: Value, memory: Memory) -> Value {
        let op = Op::ReadVector {
            memory,
            disp: self.disp,
        };
        b.emit(op, Type::Word, &[self.pointer, mask])
    }

    pub fn write_vector(self, b: &Builder, mask: Value, vector: Value) {
        let op = Op::WriteVector { disp: self.disp };
        b.emit(op, Type::Void, &[self.pointer, mask, vector]);
    }
}

/// An address for each lane of a mask.
#[derive(Clone, Copy)]
pub struct LaneAddresses {
    pub base: Value,
    pub offsets: Value,
    pub mask: Value,
}

impl LaneAddresses {
    pub fn gather(self, b: &Builder, access: Access) -> Elements {
        let op = Op::Gather {
            width: access.width,
            count: access.count,
            memory: access.memory,
        };
        let first = b.emit(op, Type::Word, &[self.base, self.offsets, self.mask]);
        b.parts(first, access.count.into())
    }

    pub fn gather_word(self, b: &Builder, memory: Memory) -> Value {
        let op = Op::Gather {
            width: Width::Word,
            count: 1,
            memory,
        };
        b.emit(op, Type::Word, &[self.base, self.offsets, self.mask])
    }

    pub fn scatter(self, b: &Builder, width: Width, elements: &[Value]) {
        let mut args = Operands::from_slice(&[self.base, self.offsets, self.mask]);
        args.extend_from_slice(elements);
        b.emit(Op::Scatter { width }, Type::Void, &args);
    }
}
