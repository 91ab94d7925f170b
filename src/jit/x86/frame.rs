//! The layout of a subgroup's frame, as offsets from the frame pointer.
//!
//! ```text
//!            spill slots
//! 0          the header
//! STAGING    row 0: a vector of offsets
//!            rows 1 to 4: vectors of data
//! SCRATCH    the function's scratch memory
//! ```
//!
//! The staging rows are how a sequence reaches single lanes: vectors are stored there, and read back word by word.

use std::mem::offset_of;

use crate::jit::ir::LaneWords;
use crate::jit::run::image::Header;

pub const SUBGROUP: i32 = offset_of!(Header, subgroup) as i32;
pub const NEXT_FRAME: i32 = offset_of!(Header, next) as i32;
pub const RESUME_ADDRESS: i32 = offset_of!(Header, resume) as i32;

const STAGING: i32 = size_of::<Header>() as i32;
const ROW_COUNT: i32 = 5;
/// A row has room for the widest vector.
pub const ROW_BYTES: i32 = size_of::<LaneWords>() as i32;

pub const SCRATCH: i32 = STAGING + ROW_COUNT * ROW_BYTES;

/// Where the routine's nth pointer parameter is.
pub fn param(n: u8) -> i32 {
    (offset_of!(Header, params) + usize::from(n) * size_of::<usize>()) as i32
}

/// A staging row.
#[derive(Clone, Copy)]
pub struct Row(i32);

impl Row {
    pub const OFFSETS: Self = Self(0);
    // The data rows of an atomic operation.
    pub const ATOMIC_OPERANDS: Self = Self::data(0);
    pub const ATOMIC_COMPARATORS: Self = Self::data(1);
    pub const ATOMIC_RESULTS: Self = Self::data(2);

    /// The nth row after the offsets.
    pub const fn data(n: usize) -> Self {
        Self(1 + n as i32)
    }

    pub fn offset(self) -> i32 {
        STAGING + self.0 * ROW_BYTES
    }
}
