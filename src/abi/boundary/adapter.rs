//! Makes a C entry point of a Rust function: it converts arguments and the result, and stops
//! panics.
//!
//! The Rust function names the type that it wants for each argument, and [`Argument`] converts:
//!
//! ```text
//! C:     VkResult vkGetFenceStatus(VkDevice, VkFence)
//! Rust:  fn status(device: &Device, fence: &Fence) -> VkResult<()>
//! ```
//!
//! A function whose signature cannot stand for the C one does not compile.

use std::mem::{self, MaybeUninit};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk;

use crate::cpu::DefaultFloatMode;
use crate::messages::report;

/// What the command table knows of the command that is being called.
pub trait CommandInfo {
    const NAME: &'static str;
    /// A command buffer's queue family must have one of these, unless there are none.
    const QUEUES: vk::QueueFlags;
}

/// A Rust argument that stands for the C argument `Raw`.
pub trait Argument<Raw> {
    /// # Safety
    /// `raw` must obey the valid usage of its command.
    unsafe fn from_raw<C: CommandInfo>(raw: Raw) -> Self;
}

/// Where a command writes a result. It may hold anything before that.
pub type Out<'a, T> = &'a mut MaybeUninit<T>;

impl<T> Argument<T> for T {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: T) -> Self {
        raw
    }
}

impl Argument<vk::Bool32> for bool {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: vk::Bool32) -> Self {
        raw != vk::FALSE
    }
}

impl<T> Argument<*const T> for &T {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: *const T) -> Self {
        // SAFETY: valid usage makes the pointer good for the call.
        unsafe { &*raw }
    }
}

impl<T> Argument<*const T> for Option<&T> {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: *const T) -> Self {
        // SAFETY: valid usage makes the pointer null, or good for the call.
        unsafe { raw.as_ref() }
    }
}

impl<T> Argument<*mut T> for &mut T {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: *mut T) -> Self {
        // SAFETY: valid usage makes the pointer good for the call.
        unsafe { &mut *raw }
    }
}

impl<T> Argument<*mut T> for Out<'_, T> {
    #[inline]
    unsafe fn from_raw<C: CommandInfo>(raw: *mut T) -> Self {
        // SAFETY: valid usage makes the pointer good for the call.
        unsafe { &mut *raw.cast() }
    }
}

/// A Rust result that stands for the C result `Raw`.
pub trait ReturnValue<Raw> {
    const AFTER_PANIC: Raw;

    fn into_raw(self) -> Raw;
}

/// Each row is a Rust type, the C type that `into` makes of it, and the result after a panic.
macro_rules! return_values {
    ($($type:ty => $raw:ty, $after_panic:expr;)*) => {$(
        impl ReturnValue<$raw> for $type {
            const AFTER_PANIC: $raw = $after_panic;

            fn into_raw(self) -> $raw {
                self.into()
            }
        }
    )*};
}

return_values! {
    () => (), ();
    u64 => u64, 0;
    bool => vk::Bool32, vk::FALSE;
    vk::PFN_vkVoidFunction => vk::PFN_vkVoidFunction, None;
}

/// As in `ash`, every code other than `VK_SUCCESS` travels as an `Err`.
impl ReturnValue<vk::Result> for VkResult<()> {
    const AFTER_PANIC: vk::Result = vk::Result::ERROR_UNKNOWN;

    fn into_raw(self) -> vk::Result {
        self.err().unwrap_or(vk::Result::SUCCESS)
    }
}

/// Runs the body of an entry point, in the default float mode and with no panic escaping.
#[inline(always)]
fn guard<C: CommandInfo, R: ReturnValue<Raw>, Raw>(body: impl FnOnce() -> R) -> Raw {
    let _mode = DefaultFloatMode::enter();
    match catch_unwind(AssertUnwindSafe(|| body().into_raw())) {
        Ok(result) => result,
        Err(_) => {
            report!(Error, "{} failed with an internal error", C::NAME);
            R::AFTER_PANIC
        }
    }
}

/// A function item whose arguments and result can stand for those of the C function type
/// `Pointer`.
pub trait Adapt<Arguments, Pointer>: Copy {
    fn adapt<C: CommandInfo>(self) -> Pointer;
}

/// Implements [`Adapt`] for one number of arguments. Each is given as its name, its Rust type and
/// its C type.
macro_rules! impl_adapt {
    ($(($name:ident $Arg:ident $RawArg:ident))*) => {
        impl<F, R, Raw, $($Arg, $RawArg),*>
            Adapt<($($Arg,)*), unsafe extern "system" fn($($RawArg),*) -> Raw> for F
        where
            F: Fn($($Arg),*) -> R + Copy,
            R: ReturnValue<Raw>,
            $($Arg: Argument<$RawArg>,)*
        {
            fn adapt<C: CommandInfo>(self) -> unsafe extern "system" fn($($RawArg),*) -> Raw {
                unsafe extern "system" fn entry<C, F, R, Raw, $($Arg, $RawArg),*>(
                    $($name: $RawArg),*
                ) -> Raw
                where
                    C: CommandInfo,
                    F: Fn($($Arg),*) -> R + Copy,
                    R: ReturnValue<Raw>,
                    $($Arg: Argument<$RawArg>,)*
                {
                    // A C function cannot capture `self`, so it makes the function anew from its
                    // type.
                    const { assert!(size_of::<F>() == 0) };
                    // SAFETY: `F` has no bytes and `adapt` was given one, so this is a copy of it.
                    let function: F = unsafe { mem::zeroed() };
                    guard::<C, R, Raw>(|| {
                        // SAFETY: the caller answers for the arguments.
                        unsafe { function($($Arg::from_raw::<C>($name)),*) }
                    })
                }
                entry::<C, F, R, Raw, $($Arg, $RawArg),*>
            }
        }
    };
}

macro_rules! impl_adapt_for_every_arity {
    () => {};
    ($first:tt $($rest:tt)*) => {
        impl_adapt!($first $($rest)*);
        impl_adapt_for_every_arity!($($rest)*);
    };
}

impl_adapt_for_every_arity! {
    (a A0 R0) (b A1 R1) (c A2 R2) (d A3 R3) (e A4 R4) (f A5 R5)
    (g A6 R6) (h A7 R7) (i A8 R8) (j A9 R9) (k A10 R10)
}

/// The C entry point for a Rust function, checked against the C function type. `$name` and
/// `$queues` are those of [`CommandInfo`].
macro_rules! entry_point {
    ($name:expr, $queues:expr, $type:ty, $function:expr) => {{
        use $crate::abi::boundary::adapter::{Adapt, CommandInfo, same_type_as};

        struct ThisCommand;
        impl CommandInfo for ThisCommand {
            const NAME: &'static str = $name;
            const QUEUES: ash::vk::QueueFlags = $queues;
        }
        let function = Adapt::adapt::<ThisCommand>($function);
        same_type_as(function, None::<$type>)
    }};
}
pub(crate) use entry_point;

/// Guides type inference. An annotation would not do: `ash`'s function types are generic over the
/// lifetimes in their arguments, while an adapted function has one choice of them.
pub fn same_type_as<F>(function: F, _: Option<F>) -> F {
    function
}

/// An entry point whose signature is forgotten.
pub type ErasedFunction = unsafe extern "system" fn();

pub fn erase<F: Copy>(function: F) -> ErasedFunction {
    const { assert!(size_of::<F>() == size_of::<usize>()) };
    // SAFETY: `F` is a function pointer, and the application casts it back before it calls.
    unsafe { mem::transmute_copy(&function) }
}
