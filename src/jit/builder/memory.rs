//! Methods for pointers, memory and calls.
//!
//! `load` and `store` address a [`Region`] with an offset for each lane, and the passes choose the instructions.
//! `member`, `read_*` and `write_*` are in machine form already, and take a pointer and a constant displacement.

use std::{array, ptr};

use super::operand::Operand;
use super::state::Builder;
use crate::jit::ir::{
    Access, Atomic, Bounds, HostFn, MAX_ELEMENTS, Memory, Op, Sharing, Type, Value, Width,
};

/// Memory that loads and stores address by a byte offset.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub base: Value,
    /// The size in bytes. It matters only if `bounds` is `Checked`.
    pub limit: Value,
    pub memory: Memory,
    pub bounds: Bounds,
}

/// Pointers and regions.
impl Builder {
    pub fn param(&self, index: u8) -> Value {
        self.emit(Op::Param(index), Type::Ptr, &[])
    }

    /// The address of a `static` item. It must not be leaked heap memory, since code is cached across runs.
    pub fn address_of<T>(&self, item: &'static T) -> Value {
        let address = ptr::from_ref(item).expose_provenance();
        self.emit(Op::Static(address), Type::Ptr, &[])
    }

    /// `offset` is signed, and must be uniform.
    pub fn ptr_add(&self, pointer: Value, offset: impl Operand) -> Value {
        self.emit(Op::PtrAdd, Type::Ptr, &[pointer, offset.value(self)])
    }

    /// Both words must be uniform.
    pub fn ptr_from_words(&self, low: impl Operand, high: impl Operand) -> Value {
        let words = [low.value(self), high.value(self)];
        self.emit(Op::PtrFromWords, Type::Ptr, &words)
    }

    /// A region in which an access that passes `limit` reads zero or is dropped.
    pub fn checked(&self, base: Value, limit: impl Operand, memory: Memory) -> Region {
        Region {
            base,
            limit: limit.value(self),
            memory,
            bounds: Bounds::Checked,
        }
    }

    /// A region whose offsets are valid in every lane, active or not.
    pub fn trusted(&self, base: Value, memory: Memory) -> Region {
        self.unchecked(base, memory, Bounds::Trusted)
    }

    /// A trusted region that may be read past each offset. See [`Bounds::Padded`].
    pub fn padded(&self, base: Value, memory: Memory, stride: u8) -> Region {
        self.unchecked(base, memory, Bounds::Padded { stride })
    }

    /// A region whose offsets are valid in the active lanes only.
    pub fn raw(&self, base: Value, memory: Memory) -> Region {
        self.unchecked(base, memory, Bounds::Raw)
    }

    fn unchecked(&self, base: Value, memory: Memory, bounds: Bounds) -> Region {
        Region {
            base,
            limit: self.constant(0),
            memory,
            bounds,
        }
    }
}

/// Accesses with an offset for each lane.
impl Builder {
    pub fn load(&self, from: Region, offset: impl Operand) -> Value {
        self.load_narrow(from, offset, Width::Word)
    }

    pub fn load_narrow(&self, from: Region, offset: impl Operand, width: Width) -> Value {
        self.load_elements(from, offset.value(self), width, 1)
    }

    /// One to four consecutive words, which is much faster than loading each. The rest of the result is zero.
    pub fn load_words(
        &self,
        from: Region,
        offset: impl Operand,
        count: usize,
    ) -> [Value; MAX_ELEMENTS] {
        let load = self.load_elements(from, offset.value(self), Width::Word, count as u8);
        self.parts(load, count)
    }

    fn load_elements(&self, from: Region, offset: Value, width: Width, count: u8) -> Value {
        let access = Access {
            width,
            count,
            memory: from.memory,
            bounds: from.bounds,
        };
        let operands = [from.base, offset, from.limit];
        self.emit(Op::Load(access), Type::Word, &operands)
    }

    /// The `count` elements of a load or gather that was just emitted, and then zeros.
    pub(in crate::jit) fn parts(&self, load: Value, count: usize) -> [Value; MAX_ELEMENTS] {
        array::from_fn(|n| match n {
            0 => load,
            _ if n < count => self.emit(Op::Part(n as u8), Type::Word, &[load]),
            _ => self.constant(0),
        })
    }

    pub fn store(&self, to: Region, offset: impl Operand, word: impl Operand) {
        self.store_narrow(to, offset, Width::Word, word);
    }

    pub fn store_narrow(&self, to: Region, offset: impl Operand, width: Width, word: impl Operand) {
        self.store_elements(to, offset.value(self), width, &[word.value(self)]);
    }

    /// One to four consecutive words.
    pub fn store_words(&self, to: Region, offset: impl Operand, words: &[Value]) {
        self.store_elements(to, offset.value(self), Width::Word, words);
    }

    fn store_elements(&self, to: Region, offset: Value, width: Width, elements: &[Value]) {
        let access = Access {
            width,
            count: elements.len() as u8,
            memory: Memory::Mutable,
            bounds: to.bounds,
        };
        let operands = [&[to.base, offset, to.limit], elements].concat();
        self.emit(Op::Store(access), Type::Void, &operands);
    }

    /// Gives the old word. Only `CompareExchange` reads the comparator.
    pub fn atomic(
        &self,
        op: Atomic,
        sharing: Sharing,
        at: Region,
        offset: Value,
        [value, comparator]: [Value; 2],
    ) -> Value {
        let operands = [at.base, offset, at.limit, value, comparator];
        self.emit(Op::Atomic(op, sharing, at.bounds), Type::Word, &operands)
    }
}

/// Accesses at a pointer.
impl Builder {
    /// A word of a `#[repr(C)]` struct that stays as it is while the routine runs. Use `offset_of!`.
    pub fn member(&self, pointer: Value, offset: usize) -> Value {
        let op = Op::Read {
            width: Width::Word,
            memory: Memory::Constant,
            disp: offset as i32,
        };
        self.emit(op, Type::Word, &[pointer])
    }

    /// As [`Self::member`], for a pointer.
    pub fn member_ptr(&self, pointer: Value, offset: usize) -> Value {
        let op = Op::ReadPtr {
            memory: Memory::Constant,
            disp: offset as i32,
        };
        self.emit(op, Type::Ptr, &[pointer])
    }

    /// Reads consecutive words for all lanes, active or not.
    pub fn read_vector(&self, pointer: Value, disp: usize, memory: Memory) -> Value {
        let op = Op::ReadVector {
            memory,
            disp: disp as i32,
        };
        let all_lanes = self.constant(true);
        self.emit(op, Type::Word, &[pointer, all_lanes])
    }

    /// Writes consecutive words for all lanes, active or not.
    pub fn write_vector(&self, pointer: Value, disp: usize, word: Value) {
        let op = Op::WriteVector { disp: disp as i32 };
        let all_lanes = self.constant(true);
        self.emit(op, Type::Void, &[pointer, all_lanes, word]);
    }

    /// Each four lanes read four consecutive words at a pointer of their own.
    pub fn read_quads(&self, pointers: &[Value], disp: usize, memory: Memory) -> Value {
        let op = Op::ReadQuads {
            memory,
            disp: disp as i32,
        };
        self.emit(op, Type::Word, pointers)
    }

    /// The inverse of [`Self::read_quads`], for the lanes in `mask`. See [`Op::WriteQuads`].
    pub fn write_quads(&self, pointers: &[Value], disp: usize, mask: Value, word: Value) {
        let op = Op::WriteQuads { disp: disp as i32 };
        let operands = [&[mask, word], pointers].concat();
        self.emit(op, Type::Void, &operands);
    }

    /// Starts to bring a line into the cache. Any address is safe.
    pub fn prefetch_to_read(&self, pointer: Value) {
        self.emit(Op::Prefetch { written: false }, Type::Void, &[pointer]);
    }

    /// As [`Self::prefetch_to_read`], for a line that will be written.
    pub fn prefetch_to_write(&self, pointer: Value) {
        self.emit(Op::Prefetch { written: true }, Type::Void, &[pointer]);
    }
}

/// Calls and synchronisation.
impl Builder {
    /// Calls `function` once if any lane is active. Pass vectors through [`Self::scratch`].
    pub fn call(&self, function: HostFn, [a, b, c]: [Value; 3]) {
        let callee = self.emit(Op::Static(function as usize), Type::Ptr, &[]);
        self.emit(Op::Call, Type::Void, &[callee, a, b, c]);
    }

    pub fn fence(&self) {
        self.emit(Op::Fence, Type::Void, &[]);
    }

    /// Ends the routine, for all its subgroups, if the word at the pointer is not zero.
    pub fn poll(&self, cancel_flag: Value) {
        self.emit(Op::Poll, Type::Void, &[cancel_flag]);
    }

    /// Suspends this subgroup until every other has reached a barrier or ended.
    pub fn barrier(&self) {
        self.emit(Op::Barrier, Type::Void, &[]);
    }
}
