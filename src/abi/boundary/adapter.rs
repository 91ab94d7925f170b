//! Makes a C entry point of a Rust function: it converts arguments and the result, and stops panics.

use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::prelude::VkResult;
use ash::vk;

use crate::cpu::DefaultFloatMode;
use crate::messages::report;

/// What the command table knows of the command that is being called.
pub trait Described {
    const NAME: &'static str;
    /// A command buffer's queue family must have one of these, unless there are none.
    const QUEUES: vk::QueueFlags;
}

/// A Rust argument that stands for the C argument `Raw`.
pub trait Argument<Raw> {
    /// # Safety
    /// `raw` must obey the valid usage of its command.
    unsafe fn convert<C: Described>(raw: Raw) -> Self;
}

/// Implements [`Argument`] with an expression that is sound under valid usage.
macro_rules! argument {
    ($([$($generic:tt)*] $raw_type:ty => $type:ty, |$raw:ident| $value:expr;)*) => {$(
        impl<$($generic)*> $crate::abi::boundary::adapter::Argument<$raw_type> for $type {
            #[inline]
            #[allow(unused_unsafe)]
            unsafe fn convert<C: $crate::abi::boundary::adapter::Described>($raw: $raw_type) -> Self {
                // SAFETY: valid usage makes a pointer good for the call, and null only where the command allows.
                unsafe { $value }
            }
        }
    )*};
}
pub(crate) use argument;

/// Where a command writes a result. It may hold anything before that.
pub type Out<'a, T> = &'a mut MaybeUninit<T>;

argument! {
    [T] T => T, |raw| raw;
    [] vk::Bool32 => bool, |raw| raw != vk::FALSE;
    [T] *const T => &T, |raw| &*raw;
    [T] *const T => Option<&T>, |raw| raw.as_ref();
    [T] *mut T => &mut T, |raw| &mut *raw;
    [T] *mut T => Out<'_, T>, |raw| &mut *raw.cast();
}

/// A Rust result that stands for the C result `Raw`.
pub trait Outcome<Raw> {
    const AFTER_PANIC: Raw;

    fn convert(self) -> Raw;
}

macro_rules! outcomes {
    ($($type:ty => $raw:ty, $after_panic:expr, $convert:expr;)*) => {$(
        impl Outcome<$raw> for $type {
            const AFTER_PANIC: $raw = $after_panic;

            fn convert(self) -> $raw {
                $convert(self)
            }
        }
    )*};
}

// As in `ash`, every code other than `VK_SUCCESS` travels as an `Err`.
outcomes! {
    () => (), (), Into::into;
    u64 => u64, 0, Into::into;
    bool => vk::Bool32, vk::FALSE, Into::into;
    vk::PFN_vkVoidFunction => vk::PFN_vkVoidFunction, None, Into::into;
    VkResult<()> => vk::Result, vk::Result::ERROR_UNKNOWN, |result: Self| result.err().unwrap_or_default();
}

/// A function item whose arguments and result can stand for those of the C function type `Pointer`.
pub trait Adapt<Arguments, Pointer>: Copy {
    fn adapt<C: Described>(self) -> Pointer;
}

macro_rules! adapt {
    ($(($name:ident $A:ident $R:ident))*) => {
        impl<F, O, Raw, $($A, $R),*> Adapt<($($A,)*), unsafe extern "system" fn($($R),*) -> Raw> for F
        where
            F: Fn($($A),*) -> O + Copy,
            O: Outcome<Raw>,
            $($A: Argument<$R>,)*
        {
            fn adapt<C: Described>(self) -> unsafe extern "system" fn($($R),*) -> Raw {
                unsafe extern "system" fn entry<C, F, O, Raw, $($A, $R),*>($($name: $R),*) -> Raw
                where
                    C: Described,
                    F: Fn($($A),*) -> O + Copy,
                    O: Outcome<Raw>,
                    $($A: Argument<$R>,)*
                {
                    const { assert!(size_of::<F>() == 0) };
                    let _mode = DefaultFloatMode::enter();
                    // SAFETY: `F` has no bytes and `adapt` was given one, so this is a copy of it. The caller
                    // answers for the arguments.
                    let call = || unsafe { std::mem::zeroed::<F>()($($A::convert::<C>($name)),*) }.convert();
                    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|_| {
                        report!(Error, "{} failed with an internal error", C::NAME);
                        O::AFTER_PANIC
                    })
                }
                entry::<C, F, O, Raw, $($A, $R),*>
            }
        }
    };
}

macro_rules! adapt_every_arity {
    () => {};
    ($first:tt $($rest:tt)*) => {
        adapt!($first $($rest)*);
        adapt_every_arity!($($rest)*);
    };
}

adapt_every_arity! {
    (a A0 R0) (b A1 R1) (c A2 R2) (d A3 R3) (e A4 R4) (f A5 R5) (g A6 R6) (h A7 R7) (i A8 R8) (j A9 R9) (k A10 R10)
}

#[cfg(test)]
mod tests {
    use ash::prelude::VkResult;
    use ash::vk;

    use crate::abi::entry::lookup::entry_point;

    #[test]
    fn a_panic_stops_at_the_entry_point() {
        fn divide(divisor: u32) -> VkResult<()> {
            std::hint::black_box(1 / divisor);
            Ok(())
        }
        let entry = entry_point!(
            "divide",
            vk::QueueFlags::empty(),
            unsafe extern "system" fn(u32) -> vk::Result,
            divide
        );
        // SAFETY: the function takes no pointer.
        let results = unsafe { [entry(1), entry(0)] };
        assert_eq!(results, [vk::Result::SUCCESS, vk::Result::ERROR_UNKNOWN]);
    }
}
