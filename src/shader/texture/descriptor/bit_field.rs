//! Named fields of a key, which is one word.

use std::ops::Range;

/// Set in every key, so that none is zero.
pub const VALID: BitField = BitField::flag(0);

/// A range of bits that holds a number or a flag.
#[derive(Clone, Copy)]
pub struct BitField {
    first: u32,
    count: u32,
}

impl BitField {
    pub const fn new(bits: Range<u32>) -> Self {
        Self {
            first: bits.start,
            count: bits.end - bits.start,
        }
    }

    pub const fn flag(bit: u32) -> Self {
        Self::new(bit..bit + 1)
    }

    /// The first bit above the field.
    pub const fn end(self) -> u32 {
        self.first + self.count
    }

    /// A key with only this field set. The value must fit.
    pub fn pack(self, value: impl Into<u64>) -> u64 {
        value.into() << self.first
    }

    pub fn get(self, key: u64) -> u64 {
        (key >> self.first) & ((1 << self.count) - 1)
    }

    pub fn is_set(self, key: u64) -> bool {
        self.get(key) != 0
    }
}

/// A range of bits that holds the index of a value in a list.
#[derive(Clone, Copy)]
pub struct EnumField<T: 'static> {
    index: BitField,
    values: &'static [T],
}

impl<T: Copy + PartialEq> EnumField<T> {
    pub const fn new(bits: Range<u32>, values: &'static [T]) -> Self {
        let index = BitField::new(bits);
        assert!(values.len() <= 1 << index.count);
        Self { index, values }
    }

    /// A key with only this field set. A value that is not in the list becomes the first one.
    pub fn pack(self, value: T) -> u64 {
        let index = self.values.iter().position(|&known| known == value);
        self.index.pack(index.unwrap_or(0) as u64)
    }

    pub fn get(self, key: u64) -> T {
        self.values[self.index.get(key) as usize % self.values.len()]
    }
}
