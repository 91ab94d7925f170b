//! Descriptor sets, their pools, and update templates.

use std::array;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use rustc_hash::FxHashSet;

use super::layout::{DESCRIPTOR_BYTES, DescriptorSetLayout, ElementIndex};
use crate::shader::bindings::{BoundSet, Descriptor};

const WORD_BYTES: usize = size_of::<u32>();
const DESCRIPTOR_WORDS: usize = DESCRIPTOR_BYTES as usize / WORD_BYTES;

/// Where the sampler of a descriptor that is being written comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SamplerSource {
    Update,
    /// The layout has an immutable sampler, so the update's may be any bits.
    Layout,
}

pub struct DescriptorSet {
    pub layout: Arc<DescriptorSetLayout>,
    /// Atomic, since parts of a set may be updated while a queue reads others.
    words: Vec<AtomicU32>,
}

impl DescriptorSet {
    /// A set that holds only its immutable samplers.
    pub fn new(layout: Arc<DescriptorSetLayout>, variable_count: u32) -> VkResult<Self> {
        let word_count = layout.set_bytes(variable_count) / WORD_BYTES;
        let mut words = Vec::new();
        words
            .try_reserve_exact(word_count)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        words.resize_with(word_count, AtomicU32::default);

        let set = Self { layout, words };
        for (offset, sampler) in set.layout.immutable_samplers() {
            set.store_descriptor(offset, sampler.combined_with(Descriptor::default()));
        }
        Ok(set)
    }

    /// Writes `count` descriptors from `first` on. `descriptor_at` is given each index below
    /// `count`, in order.
    pub fn write(
        &self,
        first: ElementIndex,
        count: usize,
        mut descriptor_at: impl FnMut(usize, SamplerSource) -> Descriptor,
    ) {
        for (index, element) in (0..count).zip(self.layout.elements_from(first)) {
            let descriptor = match element.immutable_sampler {
                Some(sampler) => sampler.combined_with(descriptor_at(index, SamplerSource::Layout)),
                None => descriptor_at(index, SamplerSource::Update),
            };
            self.store_descriptor(element.offset, descriptor);
        }
    }

    /// Writes whole words of an inline uniform block.
    pub fn write_inline(&self, first: ElementIndex, bytes: &[u8]) {
        let (words, _) = bytes.as_chunks::<WORD_BYTES>();
        let word_starts = self.layout.elements_from(first).step_by(WORD_BYTES);
        for (&word, start) in words.iter().zip(word_starts) {
            self.store(start.offset, &[u32::from_ne_bytes(word)]);
        }
    }

    /// Copies `count` descriptors, or bytes of an inline uniform block, from another set.
    pub fn copy(
        &self,
        first: ElementIndex,
        source: &Self,
        source_first: ElementIndex,
        count: usize,
    ) {
        let mut source_elements = source.layout.elements_from(source_first).take(count);
        if self.layout.is_inline(first.binding) {
            let words: Vec<[u32; 1]> = source_elements
                .step_by(WORD_BYTES)
                .map(|start| source.load(start.offset))
                .collect();
            self.write_inline(first, bytemuck::cast_slice(&words));
        } else {
            self.write(first, count, |_, _| {
                let words = match source_elements.next() {
                    Some(element) => source.load(element.offset),
                    None => [0; DESCRIPTOR_WORDS],
                };
                bytemuck::cast(words)
            });
        }
    }

    /// The set's memory as it is now.
    pub fn snapshot(&self) -> impl ExactSizeIterator<Item = u32> {
        self.words.iter().map(|word| word.load(Ordering::Relaxed))
    }

    /// The set as shaders see it, without dynamic offsets.
    pub fn bound(&self) -> BoundSet {
        BoundSet {
            memory: self.words.as_ptr().expose_provenance() as u64,
            size: size_of_val(self.words.as_slice()) as u32,
            ..BoundSet::default()
        }
    }

    /// The words from a byte offset to the end of the set. With a variable count, the layout may
    /// name offsets past that end: stores there are dropped, and loads give zero.
    fn words_from(&self, offset: u32) -> &[AtomicU32] {
        self.words
            .get(offset as usize / WORD_BYTES..)
            .unwrap_or_default()
    }

    fn store_descriptor(&self, offset: u32, descriptor: Descriptor) {
        self.store(offset, bytemuck::cast_slice(&[descriptor]));
    }

    fn store(&self, offset: u32, values: &[u32]) {
        for (word, &value) in self.words_from(offset).iter().zip(values) {
            word.store(value, Ordering::Relaxed);
        }
    }

    fn load<const N: usize>(&self, offset: u32) -> [u32; N] {
        let words = self.words_from(offset);
        array::from_fn(|index| match words.get(index) {
            Some(word) => word.load(Ordering::Relaxed),
            None => 0,
        })
    }
}

/// Sets are allocated one by one, so a pool never fragments and only its number of sets can run
/// out.
pub struct DescriptorPool {
    max_sets: usize,
    pub sets: FxHashSet<vk::DescriptorSet>,
}

impl DescriptorPool {
    pub fn new(max_sets: u32) -> Self {
        Self {
            max_sets: max_sets as usize,
            sets: FxHashSet::default(),
        }
    }

    /// How many more sets can be allocated.
    pub fn sets_left(&self) -> usize {
        self.max_sets.saturating_sub(self.sets.len())
    }
}

pub struct UpdateTemplate {
    pub entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// For push descriptors.
    pub bind_point: vk::PipelineBindPoint,
}
