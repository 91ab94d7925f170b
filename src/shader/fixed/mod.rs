//! The fixed-function stages, written as IR. Each module gives a key, which holds all that a routine is
//! specialised on, and the `#[repr(C)]` arguments that the routine takes as its first parameter.

mod advanced_blend;
pub mod amplify;
mod blend;
pub mod compute;
pub mod coverage;
pub mod cull;
pub mod depth_stencil;
pub mod fragment;
mod interpolate;
pub mod lines;
pub mod output;
pub mod project;
pub mod resolve;
pub mod setup;
pub mod tile;
pub mod varyings;
pub mod vertex;

use std::mem::offset_of;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU32;

use super::bindings::BoundSets;
use super::interface::{Resources, TextureKey};
use super::variants::Variants;
use crate::jit::{Builder, Value};

/// The routines that hold no shader, and so serve every pipeline.
static SHARED: LazyLock<Variants> = LazyLock::new(Variants::default);

/// What every shader stage is given. It is a routine's second parameter.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Environment {
    pub sets: *const BoundSets,
    pub push_constants: *const u8,
    pub cancel: *const u32,
}

impl Environment {
    pub fn new(sets: &BoundSets, push_constants: *const u8, cancel: &AtomicU32) -> Self {
        Self {
            sets,
            push_constants,
            cancel: cancel.as_ptr(),
        }
    }

    fn resources<'a>(b: &Builder, textures: Option<&'a [TextureKey]>) -> Resources<'a> {
        let member = |offset| b.member_ptr(b.param(1), offset);
        Resources {
            sets: member(offset_of!(Self, sets)),
            push_constants: member(offset_of!(Self, push_constants)),
            cancel: member(offset_of!(Self, cancel)),
            shared: None,
            textures,
        }
    }
}

/// A routine's parameters, from references to its arguments. Temporaries last as long as the statement.
macro_rules! params {
    ($($argument:expr),*) => {
        $crate::shader::fixed::with_nulls(&[$(std::ptr::from_ref($argument).cast()),*])
    };
}
pub(crate) use params;

pub fn with_nulls(given: &[*const u8]) -> [*const u8; crate::jit::ir::PARAMS] {
    std::array::from_fn(|index| given.get(index).copied().unwrap_or(std::ptr::null()))
}

/// Reads a member of the routine's arguments: `argument!(b, Args, count)`, or `argument!(b, Args, *pointer)`.
/// An index picks a word of an array.
macro_rules! argument {
    ($b:expr, $args:ty, *$member:ident) => {
        $b.member_ptr($b.param(0), std::mem::offset_of!($args, $member))
    };
    ($b:expr, $args:ty, $member:ident $([$index:expr])?) => {
        $b.member($b.param(0), std::mem::offset_of!($args, $member) $(+ 4 * $index)?)
    };
}
use argument;

/// The least and the greatest of three signed words.
fn extremes(b: &Builder, [x, y, z]: [Value; 3]) -> [Value; 2] {
    [b.smin(b.smin(x, y), z), b.smax(b.smax(x, y), z)]
}

/// Twice the signed area of a triangle, positive if it is clockwise on the screen. `x` and `y` lead from the
/// first vertex to the other two, and are below 2^24. Kahan's difference of products makes the sign exact.
fn doubled_area(b: &Builder, x: [Value; 2], y: [Value; 2]) -> Value {
    use crate::jit::ir::Fused::{MulSub, NegMulAdd};
    let product = b.fmul(x[0], y[1]);
    b.fadd(
        b.fused(NegMulAdd, x[1], y[0], product),
        b.fused(MulSub, x[0], y[1], product),
    )
}
