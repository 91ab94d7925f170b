//! What describes an access to memory: its size, what may be assumed about it, and why it is safe.

use super::value::MAX_LANES;

/// The most consecutive words that one lane reads or writes in one access.
pub const MAX_ELEMENTS: usize = 4;

/// The bytes that a load with [`Bounds::Padded`] may read: a vector, from each word of the largest access.
pub const PADDING: usize = (MAX_LANES + MAX_ELEMENTS) * size_of::<u32>();

/// What an atomic operation does to the word in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Add,
    And,
    Or,
    Xor,
    SMin,
    SMax,
    UMin,
    UMax,
    Exchange,
    CompareExchange,
}

/// Who else may touch the target of an atomic operation while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sharing {
    /// Only this thread, as with workgroup memory: no bus lock is needed.
    Thread,
    Device,
}

/// The size of one element in memory. Narrow loads zero-extend. No access needs alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte = 1,
    Half = 2,
    Word = 4,
}

impl Width {
    pub const fn bytes(self) -> usize {
        self as usize
    }
}

/// What the optimiser may assume about memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// Unchanged while the routine runs, and safe to read early, even where control flow would not reach.
    Constant,
    /// Unchanged while the routine runs, but read only where some lane is active.
    ReadOnly,
    /// May change while the routine runs, so each read stays where it is.
    Mutable,
}

/// Why an access is safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    /// An access that does not lie wholly below the limit (uniform, at most 2^31) reads zero or is dropped.
    Checked,
    /// The offset is valid in every lane, active or not.
    Trusted,
    /// As `Trusted`, and the [`PADDING`] bytes from each offset may be read. The offsets differ by multiples of
    /// `stride`.
    Padded { stride: u8 },
    /// The offset is valid in active lanes only.
    Raw,
}

impl Bounds {
    /// Whether the offset is valid in every lane, active or not.
    pub fn is_trusted(self) -> bool {
        matches!(self, Bounds::Trusted | Bounds::Padded { .. })
    }
}

/// A load or store in source form: `count` consecutive elements for each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub width: Width,
    /// 1 to [`MAX_ELEMENTS`]. Above 1, the width is `Word`.
    pub count: u8,
    pub memory: Memory,
    pub bounds: Bounds,
}
