//! Descriptor set layouts, sets, pools and update templates.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};
use rustc_hash::FxHashSet;

use crate::objects::resource::sampler::Sampler;
use crate::shader::bindings::{BindingKind, BindingLayout, BoundSet, Descriptor, SetLayout};

const DESCRIPTOR_BYTES: u32 = size_of::<Descriptor>() as u32;
const MAX_SET_BYTES: u64 = 1 << 30;

/// One binding, as the application describes it.
pub struct BindingRequest {
    pub number: u32,
    pub kind: Type,
    pub count: u32,
    pub flags: vk::DescriptorBindingFlags,
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

impl BindingRequest {
    fn element_bytes(&self) -> u32 {
        if self.kind == Type::INLINE_UNIFORM_BLOCK {
            1
        } else {
            DESCRIPTOR_BYTES
        }
    }

    fn bytes(&self, count: u32) -> u64 {
        (u64::from(count) * u64::from(self.element_bytes()))
            .next_multiple_of(DESCRIPTOR_BYTES.into())
    }

    pub fn is_variable(&self) -> bool {
        self.flags
            .contains(vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT)
    }
}

#[derive(Default)]
pub struct DescriptorSetLayout {
    /// In order of their numbers, each with its offset in a set's memory.
    bindings: Vec<(BindingRequest, u32)>,
    pub for_shaders: Arc<SetLayout>,
    pub dynamic_offsets: usize,
}

impl DescriptorSetLayout {
    /// Fails if a set would be too large.
    pub fn new(mut requests: Vec<BindingRequest>) -> VkResult<Self> {
        use vk::DescriptorBindingFlags as Flags;
        if requests
            .iter()
            .map(|request| request.bytes(request.count))
            .sum::<u64>()
            > MAX_SET_BYTES
        {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        requests.sort_by_key(|request| request.number);
        let (mut layout, mut for_shaders, mut offset) = (Self::default(), SetLayout::new(), 0);
        for request in requests {
            let kind = match request.kind {
                Type::INLINE_UNIFORM_BLOCK => BindingKind::Inline,
                Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC => {
                    let first_offset = layout.dynamic_offsets as u32;
                    layout.dynamic_offsets += request.count as usize;
                    BindingKind::DynamicBuffers { first_offset }
                }
                _ => BindingKind::Descriptors,
            };
            let partially_bound = request.flags.contains(Flags::PARTIALLY_BOUND);
            for_shaders.insert(
                request.number,
                BindingLayout {
                    kind,
                    offset,
                    count: request.count,
                    partially_bound,
                },
            );
            let bytes = request.bytes(request.count) as u32;
            layout.bindings.push((request, offset));
            offset += bytes;
        }
        Ok(Self {
            for_shaders: Arc::new(for_shaders),
            ..layout
        })
    }

    /// The elements from one place on. Past the end of a binding they continue in the next.
    fn elements(&self, first: Place) -> impl Iterator<Item = Element<'_>> {
        let start = self
            .bindings
            .partition_point(|(binding, _)| binding.number < first.binding);
        let mut skip = first.element;
        self.bindings[start..]
            .iter()
            .flat_map(move |(binding, offset)| {
                let from = skip.min(binding.count);
                skip -= from;
                (from..binding.count).map(move |index| Element {
                    offset: offset + index * binding.element_bytes(),
                    immutable: binding
                        .immutable_samplers
                        .get(index as usize)
                        .map(Arc::as_ref),
                })
            })
    }

    fn is_inline(&self, binding: u32) -> bool {
        self.for_shaders
            .get(&binding)
            .is_some_and(|binding| binding.kind == BindingKind::Inline)
    }
}

/// An element of a binding, or a byte of an inline block.
#[derive(Clone, Copy)]
pub struct Place {
    pub binding: u32,
    pub element: u32,
}

struct Element<'a> {
    offset: u32,
    immutable: Option<&'a Sampler>,
}

pub struct DescriptorSet {
    pub layout: Arc<DescriptorSetLayout>,
    /// Atomic, since parts of a set may be updated while a queue reads others.
    words: Vec<AtomicU32>,
}

impl DescriptorSet {
    pub fn new(layout: Arc<DescriptorSetLayout>, variable_count: u32) -> VkResult<Self> {
        let length = layout.bindings.last().map_or(0, |(last, offset)| {
            let count = if last.is_variable() {
                variable_count.min(last.count)
            } else {
                last.count
            };
            (u64::from(*offset) + last.bytes(count)) as usize / 4
        });
        let mut words = Vec::new();
        words
            .try_reserve_exact(length)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        words.resize_with(length, AtomicU32::default);
        let set = Self { layout, words };
        for (binding, offset) in &set.layout.bindings {
            for (offset, sampler) in (*offset..)
                .step_by(DESCRIPTOR_BYTES as usize)
                .zip(&binding.immutable_samplers)
            {
                set.store(
                    offset,
                    bytemuck::cast_slice(&[sampler.added_to(Descriptor::default())]),
                );
            }
        }
        Ok(set)
    }

    /// The same set, if `layout` is defined as its own is.
    pub fn with_layout(self, layout: &Arc<DescriptorSetLayout>) -> Option<Self> {
        let samplers = |layout: &DescriptorSetLayout| -> Vec<_> {
            layout
                .bindings
                .iter()
                .flat_map(|(binding, _)| &binding.immutable_samplers)
                .map(Arc::as_ptr)
                .collect()
        };
        let alike = Arc::ptr_eq(&self.layout, layout)
            || self.layout.for_shaders == layout.for_shaders
                && samplers(&self.layout) == samplers(layout);
        alike.then_some(self)
    }

    /// The words from a byte offset to the end of the set.
    fn words_at(&self, offset: u32) -> &[AtomicU32] {
        self.words.get(offset as usize / 4..).unwrap_or_default()
    }

    fn store(&self, offset: u32, words: &[u32]) {
        self.words_at(offset)
            .iter()
            .zip(words)
            .for_each(|(out, &word)| out.store(word, Ordering::Relaxed));
    }

    fn load<const N: usize>(&self, offset: u32) -> [u32; N] {
        let words = self.words_at(offset);
        std::array::from_fn(|index| {
            words
                .get(index)
                .map_or(0, |word| word.load(Ordering::Relaxed))
        })
    }

    /// `descriptor` is given each index below `count`, and whether that element's sampler is immutable.
    pub fn write(
        &self,
        first: Place,
        count: usize,
        mut descriptor: impl FnMut(usize, bool) -> Descriptor,
    ) {
        for (index, element) in (0..count).zip(self.layout.elements(first)) {
            let descriptor = descriptor(index, element.immutable.is_some());
            let descriptor = element
                .immutable
                .map_or(descriptor, |sampler| sampler.added_to(descriptor));
            self.store(element.offset, bytemuck::cast_slice(&[descriptor]));
        }
    }

    pub fn write_inline(&self, first: Place, bytes: &[u8]) {
        for (&word, element) in bytes
            .as_chunks()
            .0
            .iter()
            .zip(self.layout.elements(first).step_by(4))
        {
            self.store(element.offset, &[u32::from_ne_bytes(word)]);
        }
    }

    pub fn copy(&self, first: Place, source: &Self, from: Place, count: usize) {
        let mut elements = source.layout.elements(from).take(count);
        if self.layout.is_inline(first.binding) {
            let words: Vec<[u32; 1]> = elements
                .step_by(4)
                .map(|element| source.load(element.offset))
                .collect();
            return self.write_inline(first, bytemuck::cast_slice(&words));
        }
        self.write(first, count, |_, _| {
            let load = |element: Element<'_>| {
                source.load::<{ DESCRIPTOR_BYTES as usize / 4 }>(element.offset)
            };
            bytemuck::cast(elements.next().map(load).unwrap_or_default())
        });
    }

    /// The set's memory as it is now.
    pub fn snapshot(&self) -> impl ExactSizeIterator<Item = u32> {
        self.words.iter().map(|word| word.load(Ordering::Relaxed))
    }

    /// The set as shaders see it, without dynamic offsets.
    pub fn bound(&self) -> BoundSet {
        let (memory, size) = (
            self.words.as_ptr().expose_provenance() as u64,
            size_of_val(&self.words[..]) as u32,
        );
        BoundSet {
            memory,
            size,
            ..BoundSet::default()
        }
    }
}

/// Sets are allocated one by one, so a pool never fragments and only its number of sets can run out.
pub struct DescriptorPool {
    pub max_sets: usize,
    pub sets: FxHashSet<vk::DescriptorSet>,
}

pub struct UpdateTemplate {
    pub entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// For push descriptors.
    pub bind_point: vk::PipelineBindPoint,
}

pub struct PipelineLayout {
    /// A set that a pipeline library leaves out is empty.
    pub sets: Vec<Arc<DescriptorSetLayout>>,
}

impl PipelineLayout {
    pub fn for_shaders(&self) -> Vec<Arc<SetLayout>> {
        self.sets
            .iter()
            .map(|set| set.for_shaders.clone())
            .collect()
    }
}
