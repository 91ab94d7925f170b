//! How descriptors and push constants lie in memory, for the API that writes them and the code that reads them.
//!
//! ```text
//! BoundSets[set].memory ---> | binding 0 | binding 1: Descriptor, Descriptor, ... | binding 2: inline bytes |
//!                                        ^ BindingLayout::offset
//! ```

use std::collections::BTreeMap;
use std::ptr;

use bytemuck::{Pod, Zeroable};

pub const MAX_SETS: usize = 8;
pub const PUSH_CONSTANT_BYTES: usize = 256;

/// One descriptor of any type. All zeros is the null descriptor, and is safe to use.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Descriptor {
    /// A buffer's first byte, or the address of an image view's or buffer view's `texture::View`.
    pub address: u64,
    /// A buffer's range in bytes, at most 2^31.
    pub size: u32,
    /// `texture::Sampler::key`.
    pub sampler_key: u32,
    /// The address of a `texture::Sampler`.
    pub sampler: u64,
    /// `texture::View::key`, which is never zero.
    pub view_key: u64,
}

/// A bound descriptor set. All zeros is an unbound one.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
pub struct BoundSet {
    /// The address of the set's memory.
    pub memory: u64,
    /// The address of the set's dynamic offsets, a `u32` each.
    pub dynamic_offsets: u64,
    /// The size of `memory` in bytes.
    pub size: u32,
    /// The size of `dynamic_offsets` in bytes.
    pub dynamic_size: u32,
}

/// The sets of one bind point, by number.
pub type BoundSets = [BoundSet; MAX_SETS];

/// What a binding holds, with `count` as in [`BindingLayout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BindingKind {
    /// `count` [`Descriptor`]s.
    Descriptors,
    /// `count` buffer [`Descriptor`]s, whose offsets start at this index of the set's dynamic offsets.
    DynamicBuffers { first_offset: u32 },
    /// `count` bytes of uniform data.
    Inline,
}

/// What a shader needs to know of one binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BindingLayout {
    pub kind: BindingKind,
    /// Where the binding starts in the set's memory. It is a multiple of 16.
    pub offset: u32,
    /// The upper bound, for a binding of variable size.
    pub count: u32,
    /// Whether descriptors that the shader does not reach may be stale, and so must not be read early.
    pub partially_bound: bool,
}

/// The bindings of one set, by number.
pub type SetLayout = BTreeMap<u32, BindingLayout>;

/// Where a descriptor lies, if a shader names it with constants alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DescriptorAddress {
    pub set: u32,
    /// In bytes, from the start of the set's memory.
    pub offset: u32,
}

impl DescriptorAddress {
    /// The descriptor, or the null descriptor if it lies outside its set.
    ///
    /// # Safety
    /// The set must be alive.
    pub unsafe fn read(self, sets: &BoundSets) -> Descriptor {
        let set = &sets[self.set as usize];
        let start = u64::from(self.offset);
        let end = start + size_of::<Descriptor>() as u64;
        if end > u64::from(set.size) {
            return Descriptor::default();
        }
        let descriptor = ptr::with_exposed_provenance::<Descriptor>((set.memory + start) as usize);
        // SAFETY: the descriptor lies within the set's memory, which the caller keeps alive.
        unsafe { descriptor.read_unaligned() }
    }
}
