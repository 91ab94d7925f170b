//! References to descriptors. Each says where a descriptor lies; none has read it.

use crate::jit::{Builder, Value};
use crate::shader::bindings::Descriptor;
use crate::shader::spirv::parse::{ImageType, WORD_BYTES};

/// An offset that lies beyond the memory of any set. It stands for the null descriptor, or for no dynamic offset.
pub const NO_OFFSET: u32 = 1 << 31;

/// Where a descriptor lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DescriptorRef {
    pub set: Value,
    /// In bytes. An offset beyond the set's memory stands for the null descriptor.
    pub offset: Value,
    /// Whether it may refer to a destroyed object, where the shader does not reach it.
    pub may_be_stale: bool,
}

/// A buffer's descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferRef {
    pub descriptor: DescriptorRef,
    /// Where its dynamic offset lies among those of the set, in bytes, or [`NO_OFFSET`].
    pub dynamic_slot: Value,
}

/// The descriptors of one binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DescriptorArray {
    pub first: DescriptorRef,
    /// As [`BufferRef::dynamic_slot`], for the first.
    pub first_dynamic_slot: Value,
    pub count: Value,
}

impl DescriptorArray {
    /// One of them. An index beyond the count gives the null descriptor.
    pub fn element(self, b: &Builder, index: Value) -> BufferRef {
        let bytes = b.mul(index, size_of::<Descriptor>() as u32);
        let offset = b.add(bytes, self.first.offset);
        let mut dynamic_slot = self.first_dynamic_slot;
        if b.as_word(dynamic_slot) != Some(NO_OFFSET) {
            dynamic_slot = b.add(b.mul(index, WORD_BYTES), dynamic_slot);
        }
        let descriptor = DescriptorRef {
            offset: b.select(b.ult(index, self.count), offset, NO_OFFSET),
            ..self.first
        };
        BufferRef {
            descriptor,
            dynamic_slot,
        }
    }
}

/// An image's descriptor, and the type that the shader declares for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageRef {
    pub descriptor: DescriptorRef,
    pub ty: ImageType,
}

/// An image, a sampler, or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle {
    pub image: Option<ImageRef>,
    /// For an image without one, this is the image's own descriptor.
    pub sampler: DescriptorRef,
}
