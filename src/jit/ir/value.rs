//! The types of values, and the IDs by which instructions refer to things.

use crate::ids::typed_id;

/// The most lanes that any target has.
pub const MAX_LANES: usize = 16;
/// The most vectors in a gang.
pub const MAX_MEMBERS: usize = 4;
/// How many pointers a routine is called with.
pub const PARAMS: usize = 4;

/// One word for each lane. Entries past the function's lane count are zero.
pub type LaneWords = [u32; MAX_LANES];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The type of an instruction that has no result.
    Void,
    /// True or false in each lane. The back end decides how that is stored.
    Bool,
    /// 32 bits, which each operation reads as an integer, a float or packed fields.
    Word,
    /// A host address, uniform across lanes.
    Ptr,
}

typed_id! {
    /// The result of the instruction with this index.
    pub struct Value;
}

typed_id! {
    /// A mutable value of one type.
    pub struct Var;
}

typed_id! {
    /// A subroutine of a function. They are numbered in the order in which they end.
    pub struct SubroutineId;
}

typed_id! {
    /// Mutable words, private to each lane. It lives in registers if every index turns out constant.
    pub struct Array;
}
