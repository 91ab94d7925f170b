//! Descriptor set layouts and pipeline layouts.
//!
//! A set is one block of memory, in which the bindings follow each other in order of their numbers.
//! Each is an array of [`Descriptor`]s, or the bytes of an inline uniform block padded to a whole
//! number of them.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorBindingFlags, DescriptorType};

use crate::objects::capabilities::limits::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES};
use crate::objects::resource::Sampler;
use crate::shader::bindings::{BindingKind, BindingLayout, Descriptor, SetLayout};

pub(super) const DESCRIPTOR_BYTES: u32 = size_of::<Descriptor>() as u32;
const MAX_SET_BYTES: u64 = 1 << 30;

/// One binding, as the application describes it.
pub struct BindingInfo {
    pub number: u32,
    pub descriptor_type: DescriptorType,
    /// In descriptors, or in bytes for an inline uniform block.
    pub count: u32,
    pub flags: DescriptorBindingFlags,
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

impl BindingInfo {
    fn is_inline(&self) -> bool {
        self.descriptor_type == DescriptorType::INLINE_UNIFORM_BLOCK
    }

    pub fn has_variable_count(&self) -> bool {
        self.flags
            .contains(DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT)
    }

    /// The largest count that a binding of this type can have.
    pub fn max_count(&self) -> u32 {
        if self.is_inline() {
            MAX_INLINE_BLOCK_BYTES
        } else {
            MAX_DESCRIPTORS
        }
    }

    fn element_bytes(&self) -> u32 {
        if self.is_inline() {
            1
        } else {
            DESCRIPTOR_BYTES
        }
    }

    /// The room that the binding takes with `count` elements.
    fn bytes(&self, count: u32) -> u64 {
        let unpadded = u64::from(count) * u64::from(self.element_bytes());
        unpadded.next_multiple_of(DESCRIPTOR_BYTES.into())
    }
}

struct Binding {
    info: BindingInfo,
    /// In bytes, from the start of a set's memory.
    offset: u32,
}

impl Binding {
    fn element(&self, index: u32) -> Element<'_> {
        let immutable_sampler = self.info.immutable_samplers.get(index as usize);
        Element {
            offset: self.offset + index * self.info.element_bytes(),
            immutable_sampler: immutable_sampler.map(Arc::as_ref),
        }
    }
}

/// Names an array element of a binding, or a byte of an inline uniform block.
#[derive(Clone, Copy)]
pub struct ElementIndex {
    pub binding: u32,
    pub element: u32,
}

pub(super) struct Element<'a> {
    /// In bytes, from the start of a set's memory.
    pub offset: u32,
    pub immutable_sampler: Option<&'a Sampler>,
}

#[derive(Default)]
pub struct DescriptorSetLayout {
    /// In order of their numbers.
    bindings: Vec<Binding>,
    /// The same layout, as the shader compiler takes it.
    shader_layout: Arc<SetLayout>,
    pub dynamic_offset_count: usize,
}

impl DescriptorSetLayout {
    /// Fails if a set would be too large.
    pub fn new(mut infos: Vec<BindingInfo>) -> VkResult<Self> {
        let set_bytes: u64 = infos.iter().map(|info| info.bytes(info.count)).sum();
        if set_bytes > MAX_SET_BYTES {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        infos.sort_by_key(|info| info.number);

        let mut bindings = Vec::new();
        let mut shader_layout = SetLayout::new();
        let mut dynamic_offset_count = 0;
        let mut offset = 0;
        for info in infos {
            let kind = match info.descriptor_type {
                DescriptorType::INLINE_UNIFORM_BLOCK => BindingKind::Inline,
                DescriptorType::UNIFORM_BUFFER_DYNAMIC | DescriptorType::STORAGE_BUFFER_DYNAMIC => {
                    let first_offset = dynamic_offset_count as u32;
                    dynamic_offset_count += info.count as usize;
                    BindingKind::DynamicBuffers { first_offset }
                }
                _ => BindingKind::Descriptors,
            };
            let binding_layout = BindingLayout {
                kind,
                offset,
                count: info.count,
                partially_bound: info.flags.contains(DescriptorBindingFlags::PARTIALLY_BOUND),
            };
            shader_layout.insert(info.number, binding_layout);
            let bytes = info.bytes(info.count) as u32;
            bindings.push(Binding { info, offset });
            offset += bytes;
        }
        Ok(Self {
            bindings,
            shader_layout: Arc::new(shader_layout),
            dynamic_offset_count,
        })
    }

    /// The size of a set. Only the last binding can have a variable count.
    pub(super) fn set_bytes(&self, variable_count: u32) -> usize {
        let Some(Binding { info, offset }) = self.bindings.last() else {
            return 0;
        };
        let count = if info.has_variable_count() {
            variable_count.min(info.count)
        } else {
            info.count
        };
        (u64::from(*offset) + info.bytes(count)) as usize
    }

    /// The elements from `first` on. Past the end of a binding they continue in the next.
    pub(super) fn elements_from(&self, first: ElementIndex) -> impl Iterator<Item = Element<'_>> {
        let start = self
            .bindings
            .partition_point(|binding| binding.info.number < first.binding);
        let mut left_to_skip = first.element;
        self.bindings[start..].iter().flat_map(move |binding| {
            let skipped = left_to_skip.min(binding.info.count);
            left_to_skip -= skipped;
            (skipped..binding.info.count).map(|index| binding.element(index))
        })
    }

    /// Each immutable sampler, with the byte offset of its descriptor.
    pub(super) fn immutable_samplers(&self) -> impl Iterator<Item = (u32, &Arc<Sampler>)> {
        self.bindings.iter().flat_map(|binding| {
            let offsets = (binding.offset..).step_by(DESCRIPTOR_BYTES as usize);
            offsets.zip(&binding.info.immutable_samplers)
        })
    }

    pub(super) fn is_inline(&self, binding: u32) -> bool {
        let binding = self.shader_layout.get(&binding);
        binding.is_some_and(|binding| binding.kind == BindingKind::Inline)
    }

    /// Whether a set of either layout can stand for a set of the other.
    pub fn is_compatible_with(self: &Arc<Self>, other: &Arc<Self>) -> bool {
        if Arc::ptr_eq(self, other) {
            return true;
        }
        self.shader_layout == other.shader_layout
            && self.sampler_addresses().eq(other.sampler_addresses())
    }

    fn sampler_addresses(&self) -> impl Iterator<Item = *const Sampler> {
        self.immutable_samplers()
            .map(|(_, sampler)| Arc::as_ptr(sampler))
    }
}

pub struct PipelineLayout {
    /// A set that a pipeline library leaves out is empty.
    pub sets: Vec<Arc<DescriptorSetLayout>>,
}

impl PipelineLayout {
    /// The layouts of the sets, as the shader compiler takes them.
    pub fn shader_layouts(&self) -> Vec<Arc<SetLayout>> {
        self.sets
            .iter()
            .map(|set| set.shader_layout.clone())
            .collect()
    }
}
