//! Lowers the arrays that stayed out of registers to scratch memory, with one vector for each element.
//!
//! A uniform index then names one whole vector. Where lanes disagree on the index, a short array is read and written
//! by selects, and a long one by a gather or a scatter.
//!
//! ```text
//! ; Before                               ; After
//! array a: 9                             %clamped = UMin %uniform_index, 8
//! %x = GetElement a, %uniform_index      %offset = Shl %clamped, 5
//!                                        %element = PtrAdd Scratch(0), %offset
//!                                        %x = ReadVector(Mutable, 0) %element, true
//! ```
//!
//! # Invariants
//!
//! - Every index is clamped to the array, in all lanes.
//! - A write changes active lanes only.
//! - A long array may be zeroed *lazily*. It then keeps a count of the elements that are initialised, and each access
//!   first zeroes as many more as its active lanes need.

use super::array_space::{SharedSpace, live_ranges};
use super::machine::{Address, LaneAddresses, WORD_BYTES, any_lane};
use crate::ids::{Table, table};
use crate::jit::analysis::nesting::Nesting;
use crate::jit::builder::Builder;
use crate::jit::ir::{Array, Function, Memory, Op, Type, Value, Width};

/// The longest array that is accessed by selects.
const MAX_SELECTED_LENGTH: u32 = 8;
/// The longest array that is zeroed without a loop.
const MAX_UNROLLED_LENGTH: u32 = 16;
/// The shortest array that is zeroed lazily. A stack or a list seldom gets near its end.
const MIN_LAZY_LENGTH: u32 = 64;

#[derive(Clone, Copy)]
pub struct Index {
    pub value: Value,
    pub is_uniform: bool,
}

/// The arrays of one member.
pub struct Arrays<'a> {
    /// `None` for an array that is not used.
    storage: Table<Array, Option<Storage<'a>>>,
}

impl<'a> Arrays<'a> {
    pub fn new(b: &'a Builder, function: &Function, nesting: &Nesting) -> Self {
        let mut storage = table![None; function.arrays.len()];
        let mut space = SharedSpace::default();
        let mut placed = Vec::new();
        for range in live_ranges(function, nesting) {
            let length = function.arrays[range.array];
            let offset = space.reserve(length * b.target().vector_bytes(), range);
            placed.push((range, length, offset));
        }
        let start = b.function().scratch;
        if !placed.is_empty() {
            b.scratch(space.bytes());
        }
        for (range, length, offset) in placed {
            let base = b.emit(Op::Scratch(start + offset), Type::Ptr, &[]);
            storage[range.array] = Some(Storage::new(b, base, length, range.uses));
        }
        Self { storage }
    }

    pub fn clear(&self, array: Array) {
        self.storage(array).clear();
    }

    pub fn get(&self, array: Array, index: Index, active: Value) -> Value {
        self.storage(array).get(index, active)
    }

    pub fn set(&self, array: Array, index: Index, word: Value, active: Value) {
        self.storage(array).set(index, word, active);
    }

    fn storage(&self, array: Array) -> Storage<'a> {
        self.storage[array].expect("every array in use has memory")
    }
}

/// The memory of one array.
#[derive(Clone, Copy)]
struct Storage<'a> {
    b: &'a Builder,
    base: Value,
    length: u32,
    /// The bytes from one element to the next.
    stride: u32,
    /// If the array is zeroed lazily, where the count of initialised elements is kept.
    initialised: Option<Address>,
}

impl<'a> Storage<'a> {
    fn new(b: &'a Builder, base: Value, length: u32, uses: u32) -> Self {
        // Each use of a lazy array costs a test, so one that is written out in full is cheaper to zero.
        let is_lazy = length >= MIN_LAZY_LENGTH && uses <= length / 2;
        let initialised = if is_lazy {
            Some(Address::word(b.scratch(WORD_BYTES), 0))
        } else {
            None
        };
        let stride = b.target().vector_bytes();
        Self {
            b,
            base,
            length,
            stride,
            initialised,
        }
    }

    fn clear(&self) {
        let b = self.b;
        if let Some(count) = self.initialised {
            count.write(b, Width::Word, b.constant(0));
        } else if self.length <= MAX_UNROLLED_LENGTH {
            for index in 0..self.length {
                self.zero(b.constant(index));
            }
        } else {
            b.for_range(0, self.length, 1, |index| self.zero(index));
        }
    }

    fn get(&self, index: Index, active: Value) -> Value {
        let b = self.b;
        let index = self.prepare(index, active);
        if index.is_uniform {
            self.read(index.value)
        } else if self.length <= MAX_SELECTED_LENGTH {
            let last = self.length - 1;
            let mut word = self.read(b.constant(last));
            for n in 0..last {
                word = b.select(b.eq(index.value, n), self.read(b.constant(n)), word);
            }
            word
        } else {
            // In a lazy array, the elements that inactive lanes name may not be initialised.
            let mask = match self.initialised {
                Some(_) => active,
                None => b.constant(true),
            };
            let addresses = self.lane_addresses(index.value, mask);
            addresses.gather_word(b, Memory::Mutable)
        }
    }

    fn set(&self, index: Index, word: Value, active: Value) {
        let b = self.b;
        let index = self.prepare(index, active);
        if index.is_uniform {
            self.blend(index.value, active, word);
        } else if self.length <= MAX_SELECTED_LENGTH {
            for n in 0..self.length {
                let element = b.constant(n);
                let mask = b.both(active, b.eq(index.value, element));
                self.blend(element, mask, word);
            }
        } else {
            let addresses = self.lane_addresses(index.value, active);
            addresses.scatter(b, Width::Word, &[word]);
        }
    }

    /// Clamps the index, and initialises the elements up to it.
    fn prepare(&self, index: Index, active: Value) -> Index {
        let clamped = Index {
            value: self.b.umin(index.value, self.length - 1),
            ..index
        };
        if let Some(count) = self.initialised {
            self.initialise_up_to(count, clamped, active);
        }
        clamped
    }

    fn initialise_up_to(&self, count: Address, index: Index, active: Value) {
        let b = self.b;
        let read_count = || count.read(b, Width::Word, Memory::Mutable);
        let is_needed = |element: Value| {
            let reaches_element = b.uge(index.value, element);
            if index.is_uniform {
                reaches_element
            } else {
                any_lane(b, b.both(active, reaches_element))
            }
        };
        let zero_more = || {
            b.repeat(|done| {
                let next = read_count();
                b.leave_if(b.not(is_needed(next)), done);
                self.zero(next);
                count.write(b, Width::Word, b.add(next, 1));
            });
            []
        };
        b.rarely(is_needed(read_count()), zero_more, || []);
    }

    /// The address of the vector at a uniform index.
    fn element(&self, index: Value) -> Value {
        self.b.ptr_add(self.base, self.b.mul(index, self.stride))
    }

    fn read(&self, index: Value) -> Value {
        self.b.read_vector(self.element(index), 0, Memory::Mutable)
    }

    fn zero(&self, index: Value) {
        let element = self.element(index);
        self.b.write_vector(element, 0, self.b.constant(0));
    }

    /// Writes `word` to the lanes of `mask`, at a uniform index.
    fn blend(&self, index: Value, mask: Value, word: Value) {
        let b = self.b;
        let element = self.element(index);
        let old = b.read_vector(element, 0, Memory::Mutable);
        b.write_vector(element, 0, b.select(mask, word, old));
    }

    /// Each lane's own word of the element that it names.
    fn lane_addresses(&self, index: Value, mask: Value) -> LaneAddresses {
        let b = self.b;
        let element_offsets = b.mul(index, self.stride);
        LaneAddresses {
            base: self.base,
            offsets: b.add(element_offsets, b.pattern(|lane| lane * WORD_BYTES)),
            mask,
        }
    }
}
