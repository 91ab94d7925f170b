//! Reads and writes the application's memory, under [the folder's contract](super).

use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::{iter, ptr};

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};

use crate::objects::resource::ClearValue;

/// An array. A null one is empty.
pub fn slice<'a, T>(first: *const T, count: impl TryInto<usize>) -> &'a [T] {
    let count = count.try_into().unwrap_or(0);
    if first.is_null() || count == 0 {
        return &[];
    }
    // SAFETY: the folder's contract.
    unsafe { std::slice::from_raw_parts(first, count) }
}

/// An array of structures whose types and chains the application has set.
fn slice_mut<'a, T>(first: *mut T, count: impl TryInto<usize>) -> &'a mut [T] {
    let count = count.try_into().unwrap_or(0);
    if first.is_null() || count == 0 {
        return &mut [];
    }
    // SAFETY: the folder's contract.
    unsafe { std::slice::from_raw_parts_mut(first, count) }
}

/// An array that the command fills.
pub fn outputs<'a, T>(first: *mut T, count: impl TryInto<usize>) -> &'a mut [MaybeUninit<T>] {
    slice_mut(first.cast(), count)
}

pub fn bytes<'a>(first: *const c_void, count: impl TryInto<usize>) -> &'a [u8] {
    slice(first.cast(), count)
}

/// One value, unless the pointer is null.
pub fn optional<'a, T>(pointer: *const T) -> Option<&'a T> {
    slice(pointer, 1).first()
}

/// The value that lies `offset` bytes into an array with a stride of the application's choice.
pub fn read_at<T: Copy>(base: *const c_void, offset: usize) -> T {
    // SAFETY: the folder's contract.
    unsafe { base.byte_add(offset).cast::<T>().read_unaligned() }
}

/// Reads the union, whichever member was set.
pub fn clear_value(value: &vk::ClearValue) -> ClearValue {
    ClearValue(read_at(ptr::from_ref(value).cast(), 0))
}

pub fn clear_color(color: vk::ClearColorValue) -> ClearValue {
    clear_value(&vk::ClearValue { color })
}

/// A string. One that is null or not UTF-8 is empty, which names nothing.
pub fn string<'a>(first: *const c_char) -> &'a str {
    if first.is_null() {
        return "";
    }
    // SAFETY: the folder's contract.
    let text = unsafe { CStr::from_ptr(first) };
    text.to_str().unwrap_or("")
}

/// A string as one of Vulkan's fixed arrays, truncated if it is too long.
pub fn char_array<const N: usize>(text: &str) -> [c_char; N] {
    let mut array = [0; N];
    // The last element stays zero.
    for (character, byte) in array[..N - 1].iter_mut().zip(text.bytes()) {
        *character = byte as c_char;
    }
    array
}

/// Writes one value through a pointer that is not null.
pub fn write<T>(pointer: *mut T, value: T) {
    outputs(pointer, 1)[0].write(value);
}

pub fn write_bytes(first: *mut c_void, bytes: &[u8]) {
    outputs(first.cast::<u8>(), bytes.len()).write_copy_of_slice(bytes);
}

/// One structure of a `pNext` chain.
pub struct Link {
    pub structure_type: vk::StructureType,
    pub address: *mut c_void,
}

pub fn links(chain: *const c_void) -> impl Iterator<Item = Link> {
    let mut next = chain;
    iter::from_fn(move || {
        let header = optional(next.cast::<vk::BaseInStructure<'_>>())?;
        let link = Link {
            structure_type: header.s_type,
            address: next.cast_mut(),
        };
        next = header.p_next.cast();
        Some(link)
    })
}

/// The addresses of a chain's structures of one type.
fn find_all<T: TaggedStructure>(chain: *const c_void) -> impl Iterator<Item = *mut T> {
    links(chain)
        .filter(|link| link.structure_type == T::STRUCTURE_TYPE)
        .map(|link| link.address.cast())
}

/// The first `T` in a chain.
pub fn chained<'a, T: TaggedStructure>(chain: *const c_void) -> Option<&'a T> {
    optional(find_all::<T>(chain).next()?)
}

pub fn chained_mut<'a, T: TaggedStructure>(chain: *mut c_void) -> Option<&'a mut T> {
    slice_mut(find_all::<T>(chain).next()?, 1).first_mut()
}

/// Every `T` in a chain.
pub fn all_chained<'a, T: TaggedStructure + 'a>(
    chain: *const c_void,
) -> impl Iterator<Item = &'a T> {
    find_all::<T>(chain).filter_map(|address| optional(address))
}

/// `chained_array!(chain, Structure, pointer_field, count_field)` is the array that a structure of
/// a chain points to. It is empty if the chain lacks the structure.
macro_rules! chained_array {
    ($chain:expr, $structure:ident, $pointer:ident, $count:ident) => {{
        use $crate::abi::boundary::guest::{chained, slice};
        match chained::<ash::vk::$structure<'_>>($chain) {
            Some(link) => slice(link.$pointer, link.$count),
            None => &[],
        }
    }};
}
pub(crate) use chained_array;

/// `fill_chain! { chain; StructureA, StructureB => { field: value } ... }` sets the fields in each
/// of the listed structures that an output chain holds.
macro_rules! fill_chain {
    ($chain:expr; $($($structure:ident),+ => $fields:tt)*) => {
        $($($crate::abi::boundary::guest::fill_chain!(@one $chain, $structure, $fields);)+)*
    };
    (@one $chain:expr, $structure:ident, { $($field:ident: $value:expr),* $(,)? }) => {
        let link = $crate::abi::boundary::guest::chained_mut::<ash::vk::$structure<'_>>($chain);
        if let Some(link) = link {
            $(link.$field = $value;)*
        }
    };
}
pub(crate) use fill_chain;

/// Vulkan's two-call idiom: a null array asks for the count, and otherwise the count becomes what
/// was written.
pub fn enumerate<T>(
    count: &mut u32,
    first: *mut T,
    items: impl IntoIterator<Item = T>,
) -> VkResult<()> {
    enumerate_with(count, first.cast::<MaybeUninit<T>>(), items, |out, item| {
        out.write(item);
    })
}

/// As [`enumerate`], for structures whose types and chains must be kept.
pub fn enumerate_with<T, Item>(
    count: &mut u32,
    first: *mut T,
    items: impl IntoIterator<Item = Item>,
    mut write: impl FnMut(&mut T, Item),
) -> VkResult<()> {
    if first.is_null() {
        *count = items.into_iter().count() as u32;
        return Ok(());
    }
    let array = slice_mut(first, *count);
    *count = 0;
    for (index, item) in items.into_iter().enumerate() {
        let out = array.get_mut(index).ok_or(vk::Result::INCOMPLETE)?;
        write(out, item);
        *count += 1;
    }
    Ok(())
}
