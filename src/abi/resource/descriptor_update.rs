//! Updating descriptor sets. A write is lowered onto a template of one entry.

use std::ffi::c_void;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType};

use super::descriptor::has_sampler;
use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::descriptor::{DescriptorSet, ElementIndex, SamplerSource, UpdateTemplate};
use crate::objects::device::Device;
use crate::objects::resource::BufferView;
use crate::shader::bindings::Descriptor;

/// What the application gives for each element of an update.
#[derive(Clone, Copy)]
enum ElementData {
    InlineByte,
    BufferView,
    BufferInfo,
    ImageInfo,
}

impl ElementData {
    fn of(descriptor_type: DescriptorType) -> Self {
        match descriptor_type {
            DescriptorType::INLINE_UNIFORM_BLOCK => Self::InlineByte,
            DescriptorType::UNIFORM_TEXEL_BUFFER | DescriptorType::STORAGE_TEXEL_BUFFER => {
                Self::BufferView
            }
            DescriptorType::UNIFORM_BUFFER
            | DescriptorType::STORAGE_BUFFER
            | DescriptorType::UNIFORM_BUFFER_DYNAMIC
            | DescriptorType::STORAGE_BUFFER_DYNAMIC => Self::BufferInfo,
            _ => Self::ImageInfo,
        }
    }
}

pub fn update_sets(
    _: &Device,
    write_count: u32,
    writes: *const vk::WriteDescriptorSet,
    copy_count: u32,
    copies: *const vk::CopyDescriptorSet,
) {
    for write in guest::slice(writes, write_count) {
        apply_write(handle::get(write.dst_set), write);
    }
    for copy in guest::slice(copies, copy_count) {
        let to = ElementIndex {
            binding: copy.dst_binding,
            element: copy.dst_array_element,
        };
        let from = ElementIndex {
            binding: copy.src_binding,
            element: copy.src_array_element,
        };
        let source = handle::get(copy.src_set);
        handle::get(copy.dst_set).copy(to, source, from, copy.descriptor_count as usize);
    }
}

pub fn create_template(
    _: &Device,
    info: &vk::DescriptorUpdateTemplateCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::DescriptorUpdateTemplate>,
) -> VkResult<()> {
    let entries = guest::slice(
        info.p_descriptor_update_entries,
        info.descriptor_update_entry_count,
    );
    let template = UpdateTemplate {
        entries: entries.to_vec(),
        bind_point: info.pipeline_bind_point,
    };
    handle::create(callbacks, out, template)
}

pub fn update_with_template(
    _: &Device,
    set: &DescriptorSet,
    template: &UpdateTemplate,
    data: *const c_void,
) {
    apply_template(set, template, data);
}

pub fn apply_template(set: &DescriptorSet, template: &UpdateTemplate, data: *const c_void) {
    for entry in &template.entries {
        apply_entry(set, entry, data);
    }
}

pub fn apply_write(set: &DescriptorSet, write: &vk::WriteDescriptorSet) {
    fn with_stride<T>(array: *const T) -> (*const c_void, usize) {
        (array.cast(), size_of::<T>())
    }
    let (data, stride) = match ElementData::of(write.descriptor_type) {
        ElementData::InlineByte => {
            let block = guest::chained::<vk::WriteDescriptorSetInlineUniformBlock>(write.p_next);
            (block.map_or(ptr::null(), |block| block.p_data), 1)
        }
        ElementData::BufferView => with_stride(write.p_texel_buffer_view),
        ElementData::BufferInfo => with_stride(write.p_buffer_info),
        ElementData::ImageInfo => with_stride(write.p_image_info),
    };
    let entry = vk::DescriptorUpdateTemplateEntry {
        dst_binding: write.dst_binding,
        dst_array_element: write.dst_array_element,
        descriptor_count: write.descriptor_count,
        descriptor_type: write.descriptor_type,
        offset: 0,
        stride,
    };
    apply_entry(set, &entry, data);
}

fn apply_entry(
    set: &DescriptorSet,
    entry: &vk::DescriptorUpdateTemplateEntry,
    data: *const c_void,
) {
    let first = ElementIndex {
        binding: entry.dst_binding,
        element: entry.dst_array_element,
    };
    let count = entry.descriptor_count as usize;
    let offset_of = |index: usize| entry.offset + index * entry.stride;
    match ElementData::of(entry.descriptor_type) {
        ElementData::InlineByte => {
            let bytes = guest::bytes(data.wrapping_byte_add(entry.offset), count);
            set.write_inline(first, bytes);
        }
        ElementData::BufferView => set.write(first, count, |index, _| {
            texel_buffer_descriptor(guest::read_at(data, offset_of(index)))
        }),
        ElementData::BufferInfo => set.write(first, count, |index, _| {
            buffer_descriptor(guest::read_at(data, offset_of(index)))
        }),
        ElementData::ImageInfo => set.write(first, count, |index, sampler_source| {
            let info = guest::read_at(data, offset_of(index));
            image_descriptor(entry.descriptor_type, info, sampler_source)
        }),
    }
}

fn texel_buffer_descriptor(view: vk::BufferView) -> Descriptor {
    handle::try_get(view)
        .map(BufferView::descriptor)
        .unwrap_or_default()
}

fn buffer_descriptor(info: vk::DescriptorBufferInfo) -> Descriptor {
    let Some(buffer) = handle::try_get(info.buffer) else {
        return Descriptor::default();
    };
    let range = buffer.range(info.offset, info.range);
    Descriptor {
        address: range.address(),
        size: range.shader_size(),
        ..Descriptor::default()
    }
}

/// Members that the type does not use may hold anything, and so are not followed.
fn image_descriptor(
    descriptor_type: DescriptorType,
    info: vk::DescriptorImageInfo,
    sampler_source: SamplerSource,
) -> Descriptor {
    let mut descriptor = Descriptor::default();
    if descriptor_type != DescriptorType::SAMPLER
        && let Some(view) = handle::try_get(info.image_view)
    {
        descriptor = view.descriptor();
    }
    if has_sampler(descriptor_type)
        && sampler_source == SamplerSource::Update
        && let Some(sampler) = handle::try_get(info.sampler)
    {
        descriptor = sampler.combined_with(descriptor);
    }
    descriptor
}
