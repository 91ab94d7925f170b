//! Ranges of bound memory.

use std::ptr;

use bytemuck::Pod;

use super::backing::Backing;
use crate::objects::capabilities::limits::MAX_BUFFER_RANGE;

/// A part of a buffer. Only commands read or write one, while valid usage keeps its memory alive.
#[derive(Clone, Copy, Default)]
pub struct MemoryRange {
    address: u64,
    size: u64,
}

impl MemoryRange {
    /// All of a resource of `size` bytes. It is empty if the resource has no memory.
    pub(in crate::objects) fn of(backing: &Backing, size: u64) -> Self {
        match backing.address() {
            0 => Self::default(),
            address => Self { address, size },
        }
    }

    pub fn address(self) -> u64 {
        self.address
    }

    pub fn size(self) -> u64 {
        self.size
    }

    /// As much of the size as shaders can reach.
    pub fn shader_size(self) -> u32 {
        self.size.min(MAX_BUFFER_RANGE.into()) as u32
    }

    /// Whether the range is long enough for a `T`.
    pub fn holds<T>(self) -> bool {
        self.size >= size_of::<T>() as u64
    }

    /// A part of this range, clamped to it. So `VK_WHOLE_SIZE` needs no special case.
    pub fn subrange(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size);
        Self {
            address: self.address + offset,
            size: size.min(self.size - offset),
        }
    }

    fn pointer(self) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.address as usize)
    }

    /// The value at the start, or zero if the range is too short.
    pub fn read<T: Pod>(self) -> T {
        if !self.holds::<T>() {
            return T::zeroed();
        }
        // SAFETY: the range holds a `T`, and any bits are one.
        unsafe { self.pointer().cast::<T>().read_unaligned() }
    }

    /// Writes as many of the bytes as fit.
    pub fn write(self, bytes: &[u8]) {
        let count = bytes.len().min(self.size as usize);
        // SAFETY: no more is written than the range holds, and `bytes` is the driver's own memory.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.pointer(), count) };
    }
}
