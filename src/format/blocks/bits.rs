//! The fields of a block.

/// The `count` bits (at most 31) from bit `first`.
#[inline]
pub fn bits(word: impl Into<u128>, first: u32, count: u32) -> u32 {
    (word.into() >> first) as u32 & ((1 << count) - 1)
}

/// A run of at most 31 bits at a fixed place.
#[derive(Clone, Copy)]
pub struct Field {
    pub first: u32,
    pub count: u32,
}

/// The bits from `high` down to `low`, as the specification's diagrams number them.
pub const fn field(high: u32, low: u32) -> Field {
    Field {
        first: low,
        count: high - low + 1,
    }
}

/// A field of one bit.
pub const fn bit(index: u32) -> Field {
    field(index, index)
}

impl Field {
    #[inline]
    pub fn get(self, word: impl Into<u128>) -> u32 {
        bits(word, self.first, self.count)
    }

    #[inline]
    pub fn is_set(self, word: impl Into<u128>) -> bool {
        self.get(word) != 0
    }
}

/// Widens a value of `from` bits to `to` bits, by repeating them.
#[inline]
pub fn replicate(value: u32, from: u32, to: u32) -> u32 {
    let at_top = value << (to - from);
    let mut wide = 0;
    for filled in (0..to).step_by(from as usize) {
        wide |= at_top >> filled;
    }
    wide
}
