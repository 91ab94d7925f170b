//! How a stage's routine is called: its parameters, and how its code reads them.
//!
//! Each parameter points to a `#[repr(C)]` struct that stays as it is while the routine runs.
//!
//! | Parameter | Points to | Read with |
//! | --- | --- | --- |
//! | [`ARGS_PARAM`] | the stage's own `Args` | `argument!` |
//! | [`ENVIRONMENT_PARAM`] | an [`Environment`], if the routine holds a shader | [`Environment::resources`] |
//! | [`CONTEXT_PARAM`] | what neighbouring stages share: a `project::Args` or a `Batch` | `context!` |

use std::sync::LazyLock;
use std::sync::atomic::AtomicU32;
use std::{array, ptr};

use crate::jit::Builder;
use crate::jit::ir::PARAMS;
use crate::shader::bindings::BoundSets;
use crate::shader::interface::{Resources, TextureKey};
use crate::shader::variants::Variants;

pub const ARGS_PARAM: u8 = 0;
pub const ENVIRONMENT_PARAM: u8 = 1;
pub const CONTEXT_PARAM: u8 = 2;

/// The routines that hold no shader, and so serve every pipeline.
pub static SHARED_ROUTINES: LazyLock<Variants> = LazyLock::new(Variants::default);

/// A routine's parameters, from references to its arguments. Temporaries last as long as the statement.
macro_rules! params {
    ($($argument:expr),*) => {
        $crate::shader::fixed::pad_with_nulls(&[$(std::ptr::from_ref($argument).cast()),*])
    };
}
pub(crate) use params;

/// Fills in the parameters that a routine does not use. Call it through `params!`.
pub fn pad_with_nulls(given: &[*const u8]) -> [*const u8; PARAMS] {
    array::from_fn(|index| given.get(index).copied().unwrap_or(ptr::null()))
}

/// Reads a member of the struct at a pointer.
///
/// ```text
/// member!(b, pointer, Args, count)        a word
/// member!(b, pointer, Args, origin[axis]) a word of an array
/// member!(b, pointer, Args, bias.slope)   a word of an inner struct
/// member!(b, pointer, Args, *records)     a pointer
/// ```
macro_rules! member {
    ($b:expr, $pointer:expr, $struct:ty, *$member:ident) => {
        $b.member_ptr($pointer, std::mem::offset_of!($struct, $member))
    };
    ($b:expr, $pointer:expr, $struct:ty, $($member:ident).+ $([$index:expr])?) => {
        $b.member(
            $pointer,
            std::mem::offset_of!($struct, $($member).+) $(+ size_of::<u32>() * $index)?,
        )
    };
}
pub(super) use member;

/// As `member!`, for the routine's own arguments: `argument!(b, Args, count)`.
macro_rules! argument {
    ($b:expr, $($member:tt)+) => {{
        use $crate::shader::fixed::call::{ARGS_PARAM, member};
        member!($b, $b.param(ARGS_PARAM), $($member)+)
    }};
}
pub(super) use argument;

/// As `member!`, for the routine's context: `context!(b, Batch, *planes)`.
macro_rules! context {
    ($b:expr, $($member:tt)+) => {{
        use $crate::shader::fixed::call::{CONTEXT_PARAM, member};
        member!($b, $b.param(CONTEXT_PARAM), $($member)+)
    }};
}
pub(super) use context;

/// What every shader stage is given.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Environment {
    pub sets: *const BoundSets,
    pub push_constants: *const u8,
    /// The routine ends early once this word is not zero.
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

    /// The environment of the routine that is being built, as a shader takes it.
    pub(super) fn resources<'a>(b: &Builder, textures: Option<&'a [TextureKey]>) -> Resources<'a> {
        let environment = b.param(ENVIRONMENT_PARAM);
        Resources {
            sets: member!(b, environment, Self, *sets),
            push_constants: member!(b, environment, Self, *push_constants),
            cancel: member!(b, environment, Self, *cancel),
            shared: None,
            textures,
        }
    }
}
