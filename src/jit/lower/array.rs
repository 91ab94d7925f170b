//! Puts the arrays that stayed out of registers in scratch memory, with one vector for each word.

use crate::jit::builder::Builder;
use crate::jit::ir::{Array, Function, Memory, Op, Type, Value, Width};

/// An array of at most this many words is read by selects, where lanes disagree on the index.
const SELECTED_WORDS: u32 = 8;
/// From this length on, an array is zeroed only as far as it is used. A stack or a list seldom gets near its end.
const LAZY_WORDS: u32 = 64;

#[derive(Clone, Copy)]
struct Storage {
    memory: Value,
    length: u32,
    /// If the array is zeroed lazily, where the number of words that are ready is kept.
    ready: Option<Value>,
}

pub struct Arrays<'a> {
    b: &'a Builder,
    /// The bytes from one word to the next.
    stride: u32,
    storage: Vec<Option<Storage>>,
}

impl<'a> Arrays<'a> {
    pub fn new(b: &'a Builder, function: &Function) -> Self {
        let (stride, mut uses) = (function.target.lanes * 4, vec![0; function.arrays.len()]);
        for inst in &function.insts {
            if let Op::GetElement(array) | Op::SetElement(array) | Op::ClearArray(array) = inst.op {
                uses[array.0 as usize] += 1;
            }
        }
        let storage = |(&length, uses): (&u32, u32)| {
            // Each use of a lazy array costs a test, so one that is written out in full is cheaper to zero.
            let ready =
                (uses > 0 && length >= LAZY_WORDS && uses <= length / 2).then(|| b.scratch(4));
            (uses > 0).then(|| Storage {
                memory: b.scratch(length * stride),
                length,
                ready,
            })
        };
        Self {
            b,
            stride,
            storage: function.arrays.iter().zip(uses).map(storage).collect(),
        }
    }

    fn storage(&self, array: Array) -> Storage {
        self.storage[array.0 as usize].expect("every array in use has memory")
    }

    fn word(&self, storage: Storage, index: Value) -> Value {
        self.b
            .ptr_add(storage.memory, self.b.mul(index, self.stride))
    }

    fn offsets(&self, index: Value) -> Value {
        self.b.add(
            self.b.mul(index, self.stride),
            self.b.pattern(|lane| lane * 4),
        )
    }

    fn set_ready(&self, ready: Value, words: Value) {
        self.b.emit(
            Op::Write {
                width: Width::Word,
                disp: 0,
            },
            Type::Void,
            &[ready, words],
        );
    }

    pub fn clear(&self, array: Array) {
        let (b, storage) = (self.b, self.storage(array));
        let zero = |index: Value| b.write_vector(self.word(storage, index), 0, b.constant(0));
        match storage.ready {
            Some(ready) => self.set_ready(ready, b.constant(0)),
            None if storage.length <= 16 => {
                (0..storage.length).for_each(|index| zero(b.constant(index)))
            }
            None => b.for_range(0, storage.length, 1, zero),
        }
    }

    /// Clamps the index, and makes the words up to it ready.
    fn reach(&self, storage: Storage, index: Value, uniform: bool, active: Value) -> Value {
        let (b, index) = (self.b, self.b.umin(index, storage.length - 1));
        let Some(ready) = storage.ready else {
            return index;
        };
        let count = || {
            b.emit(
                Op::Read {
                    width: Width::Word,
                    memory: Memory::Mutable,
                    disp: 0,
                },
                Type::Word,
                &[ready],
            )
        };
        let is_beyond = |count: Value| match uniform {
            true => b.uge(index, count),
            false => b.emit(Op::Any, Type::Bool, &[b.both(active, b.uge(index, count))]),
        };
        let grow = || {
            b.repeat(|done| {
                let next = count();
                b.leave_if(b.not(is_beyond(next)), done);
                b.write_vector(self.word(storage, next), 0, b.constant(0));
                self.set_ready(ready, b.add(next, 1));
            });
            []
        };
        b.rarely(is_beyond(count()), grow, || []);
        index
    }

    pub fn element(&self, array: Array, index: Value, uniform: bool, active: Value) -> Value {
        let (b, storage) = (self.b, self.storage(array));
        let (index, last) = (
            self.reach(storage, index, uniform, active),
            storage.length - 1,
        );
        let read = |index: Value| b.read_vector(self.word(storage, index), 0, Memory::Mutable);
        if uniform {
            read(index)
        } else if storage.length <= SELECTED_WORDS {
            (0..last).fold(read(b.constant(last)), |other, n| {
                b.select(b.eq(index, n), read(b.constant(n)), other)
            })
        } else {
            let gather = Op::Gather {
                width: Width::Word,
                count: 1,
                memory: Memory::Mutable,
            };
            let lanes = if storage.ready.is_some() {
                active
            } else {
                b.constant(true)
            };
            b.emit(
                gather,
                Type::Word,
                &[storage.memory, self.offsets(index), lanes],
            )
        }
    }

    pub fn set_element(
        &self,
        array: Array,
        index: Value,
        uniform: bool,
        word: Value,
        active: Value,
    ) {
        let (b, storage) = (self.b, self.storage(array));
        let index = self.reach(storage, index, uniform, active);
        let blend = |index: Value, lanes: Value| {
            let at = self.word(storage, index);
            b.write_vector(
                at,
                0,
                b.select(lanes, word, b.read_vector(at, 0, Memory::Mutable)),
            );
        };
        if uniform {
            blend(index, active);
        } else if storage.length <= SELECTED_WORDS {
            (0..storage.length).for_each(|n| blend(b.constant(n), b.both(active, b.eq(index, n))));
        } else {
            b.emit(
                Op::Scatter { width: Width::Word },
                Type::Void,
                &[storage.memory, self.offsets(index), active, word],
            );
        }
    }
}
