//! What is known at compile time about an offset that counts words.
//!
//! IR variables and a stage's inputs cannot be indexed at run time. A dynamic access to them compares the offset with
//! each value that it can have.

/// The values that an offset can have: `first`, `first + step` and so on, up to `last`. The default is zero alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OffsetRange {
    first: u32,
    last: u32,
    /// It is zero until a dynamic index is added.
    step: u32,
}

impl OffsetRange {
    /// There is at least one.
    pub fn candidates(self) -> impl Iterator<Item = u32> {
        (self.first..=self.last).step_by(self.step.max(1) as usize)
    }

    pub fn plus_constant(self, words: u32) -> Self {
        Self {
            first: self.first + words,
            last: self.last + words,
            step: self.step,
        }
    }

    /// The range after adding `index * stride`, for any index below `count`. That must not be zero.
    pub fn plus_index(self, count: u32, stride: u32) -> Self {
        Self {
            first: self.first,
            last: self.last + (count - 1) * stride,
            step: greatest_common_divisor(self.step, stride),
        }
    }
}

fn greatest_common_divisor(mut x: u32, mut y: u32) -> u32 {
    while y != 0 {
        let remainder = x % y;
        x = y;
        y = remainder;
    }
    x
}
