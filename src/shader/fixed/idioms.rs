//! Small pieces of IR that several stages use, and the names of their units.

use crate::jit::{Builder, Memory, Region, Value};

pub const WORD_BYTES: u32 = size_of::<u32>() as u32;
/// The most consecutive words that a lane loads or stores at once. Records are padded to a multiple of it.
pub const WIDE_WORDS: usize = 4;

/// The indices of a pair of screen coordinates. x grows to the right, and y downwards.
pub const X: usize = 0;
pub const Y: usize = 1;
pub const AXES: [usize; 2] = [X, Y];

/// The offset in bytes of an element of an array of `T`.
pub fn byte_offset<T>(b: &Builder, index: Value) -> Value {
    const { assert!(size_of::<T>().is_power_of_two()) };
    b.shl(index, size_of::<T>().ilog2())
}

/// Memory that the routine only reads, and in which every offset is known to be valid.
pub fn read_only(b: &Builder, pointer: Value) -> Region {
    b.trusted(pointer, Memory::ReadOnly)
}

/// Memory that the routine writes, and in which every offset is known to be valid.
pub fn writable(b: &Builder, pointer: Value) -> Region {
    b.trusted(pointer, Memory::Mutable)
}

/// Reads one element of an array of words.
pub fn load_element(b: &Builder, array: Value, index: Value) -> Value {
    b.load(read_only(b, array), byte_offset::<u32>(b, index))
}

/// Whether a float is known to be +0.0 while the routine is built, so that adding it can be left out.
pub fn is_known_zero(b: &Builder, value: Value) -> bool {
    b.as_word(value) == Some(0)
}

/// A branch whose arms give no values.
pub fn if_else(b: &Builder, condition: Value, yes: impl FnOnce(), no: impl FnOnce()) {
    let yes = || {
        yes();
        []
    };
    let no = || {
        no();
        []
    };
    b.choose(condition, yes, no);
}
