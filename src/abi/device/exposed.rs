//! Filling the output chains of queries, on a device that may lack some of their structures.
//!
//! Vulkan's rule for chains is that a driver skips a structure which neither its version nor one of
//! its extensions defines.

use std::ffi::c_void;

use ash::vk::TaggedStructure;

use crate::abi::boundary::guest;
use crate::objects::capabilities::exposure;

/// As `guest::chained_mut`, but only if the device has the structure.
pub(super) fn chained_mut<'a, T: TaggedStructure>(chain: *mut c_void) -> Option<&'a mut T> {
    guest::chained_mut(chain).filter(|_| exposure::get().has_structure(T::STRUCTURE_TYPE))
}

/// As `guest::fill_chain!`, but only for the structures that the device has.
macro_rules! fill_chain {
    ($chain:expr; $($($structure:ident),+ => $fields:tt)*) => {
        $($($crate::abi::device::exposed::fill_chain!(@one $chain, $structure, $fields);)+)*
    };
    (@one $chain:expr, $structure:ident, { $($field:ident: $value:expr),* $(,)? }) => {
        let link = $crate::abi::device::exposed::chained_mut::<ash::vk::$structure<'_>>($chain);
        if let Some(link) = link {
            $(link.$field = $value;)*
        }
    };
}
pub(super) use fill_chain;
