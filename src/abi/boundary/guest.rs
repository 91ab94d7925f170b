//! Reads and writes the application's memory.
//!
//! This module and [`handle`](super::handle) are the driver's boundary of trust, and are private to `abi`. Their
//! contract: every pointer, count and handle given to them is an argument of the running command, or is reached
//! from one, and is one that the specification does not tell the driver to ignore. Valid usage then makes it
//! good until the command returns, and nothing that they lend is kept for longer.

use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};

/// An array. A null one is empty.
pub fn slice<'a, T>(first: *const T, count: impl TryInto<usize>) -> &'a [T] {
    match count.try_into() {
        // SAFETY: the module's contract.
        Ok(count @ 1..) if !first.is_null() => unsafe { std::slice::from_raw_parts(first, count) },
        _ => &[],
    }
}

/// An array of structures whose types and chains the application has set.
pub fn slice_mut<'a, T>(first: *mut T, count: impl TryInto<usize>) -> &'a mut [T] {
    match count.try_into() {
        // SAFETY: the module's contract.
        Ok(count @ 1..) if !first.is_null() => unsafe {
            std::slice::from_raw_parts_mut(first, count)
        },
        _ => &mut [],
    }
}

/// An array that the command fills.
pub fn outputs<'a, T>(first: *mut T, count: impl TryInto<usize>) -> &'a mut [MaybeUninit<T>] {
    slice_mut(first.cast(), count)
}

pub fn bytes<'a>(first: *const c_void, count: impl TryInto<usize>) -> &'a [u8] {
    slice(first.cast(), count)
}

pub fn optional<'a, T>(pointer: *const T) -> Option<&'a T> {
    slice(pointer, 1).first()
}

/// The value that lies `offset` bytes into an array with a stride of the application's choice.
pub fn read_at<T: Copy>(base: *const c_void, offset: usize) -> T {
    // SAFETY: the module's contract.
    unsafe { base.byte_add(offset).cast::<T>().read_unaligned() }
}

/// A string. One that is null or not UTF-8 is empty, which names nothing.
pub fn string<'a>(first: *const c_char) -> &'a str {
    // SAFETY: the module's contract.
    (!first.is_null())
        .then(|| unsafe { CStr::from_ptr(first) })
        .and_then(|text| text.to_str().ok())
        .unwrap_or("")
}

/// The structures of a `pNext` chain, each with its type.
pub fn links(first: *const c_void) -> impl Iterator<Item = (vk::StructureType, *mut c_void)> {
    let header = |link: *const c_void| optional(link.cast::<vk::BaseInStructure<'_>>());
    let mut next = first;
    std::iter::from_fn(move || {
        let (link, header) = (next, header(next)?);
        next = header.p_next.cast();
        Some((header.s_type, link.cast_mut()))
    })
}

fn find<T: TaggedStructure>(first: *const c_void) -> Option<*mut T> {
    links(first)
        .find(|&(kind, _)| kind == T::STRUCTURE_TYPE)
        .map(|(_, link)| link.cast())
}

pub fn chained<'a, T: TaggedStructure>(first: *const c_void) -> Option<&'a T> {
    optional(find::<T>(first)?)
}

pub fn chained_mut<'a, T: TaggedStructure>(first: *mut c_void) -> Option<&'a mut T> {
    slice_mut(find::<T>(first)?, 1).first_mut()
}

/// Sets fields in each of the listed structures that an output chain holds.
macro_rules! fill_chain {
    ($chain:expr; $($($type:ident),+ => $fields:tt)*) => {
        $($($crate::abi::boundary::guest::fill_chain!(@one $chain, $type, $fields);)+)*
    };
    (@one $chain:expr, $type:ident, { $($field:ident: $value:expr),* $(,)? }) => {
        if let Some(link) = $crate::abi::boundary::guest::chained_mut::<ash::vk::$type<'_>>($chain) {
            $(link.$field = $value;)*
        }
    };
}
pub(crate) use fill_chain;

/// The two-call rule, for structures whose types and chains must be kept.
pub fn enumerate_with<T, Item>(
    count: &mut u32,
    first: *mut T,
    items: impl IntoIterator<Item = Item>,
    mut write: impl FnMut(&mut T, Item),
) -> VkResult<()> {
    let mut items = items.into_iter();
    if first.is_null() {
        *count = items.count() as u32;
        return Ok(());
    }
    *count = slice_mut(first, *count)
        .iter_mut()
        .zip(&mut items)
        .map(|(out, item)| write(out, item))
        .count() as u32;
    items.next().map_or(Ok(()), |_| Err(vk::Result::INCOMPLETE))
}

/// The two-call rule: a null array asks for the count, and otherwise the count becomes what was written.
pub fn enumerate<T>(
    count: &mut u32,
    first: *mut T,
    items: impl IntoIterator<Item = T>,
) -> VkResult<()> {
    enumerate_with(count, first.cast::<MaybeUninit<T>>(), items, |out, item| {
        *out = MaybeUninit::new(item)
    })
}

pub fn write_bytes(first: *mut c_void, bytes: &[u8]) {
    outputs(first.cast::<u8>(), bytes.len()).write_copy_of_slice(bytes);
}

/// A string as one of Vulkan's fixed arrays, cut if it is too long.
pub fn text<const N: usize>(text: &str) -> [c_char; N] {
    let mut array = [0; N];
    array[..N - 1]
        .iter_mut()
        .zip(text.bytes())
        .for_each(|(out, byte)| *out = byte as c_char);
    array
}
