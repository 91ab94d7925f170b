//! Creating and updating descriptor sets, and their layouts.

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType as Type};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::BufferView;
use crate::objects::DescriptorPool;
use crate::objects::DescriptorSet;
use crate::objects::DescriptorSetLayout;
use crate::objects::Device;
use crate::objects::ImageView;
use crate::objects::PipelineLayout;
use crate::objects::UpdateTemplate;
use crate::objects::capabilities::limits;
use crate::objects::descriptor::set::{BindingRequest, Place};
use crate::shader::bindings::Descriptor;

fn has_sampler(kind: Type) -> bool {
    matches!(kind, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER)
}

fn binding_requests(info: &vk::DescriptorSetLayoutCreateInfo) -> Vec<BindingRequest> {
    let flags = guest::chained::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>(info.p_next)
        .map_or(&[][..], |flags| {
            guest::slice(flags.p_binding_flags, flags.binding_count)
        });
    let request = |(index, binding): (usize, &vk::DescriptorSetLayoutBinding)| {
        let samplers = if has_sampler(binding.descriptor_type) {
            binding.descriptor_count
        } else {
            0
        };
        let samplers = guest::slice(binding.p_immutable_samplers, samplers);
        BindingRequest {
            number: binding.binding,
            kind: binding.descriptor_type,
            count: binding.descriptor_count,
            flags: flags.get(index).copied().unwrap_or_default(),
            immutable_samplers: samplers
                .iter()
                .map(|&sampler| handle::get(sampler).clone())
                .collect(),
        }
    };
    guest::slice(info.p_bindings, info.binding_count)
        .iter()
        .enumerate()
        .map(request)
        .collect()
}

pub fn create_layout(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::DescriptorSetLayout>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        Arc::new(DescriptorSetLayout::new(binding_requests(info))?),
    )
}

pub fn layout_support(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    let requests = binding_requests(info);
    let variable_limit = requests
        .iter()
        .find(|request| request.is_variable())
        .map_or(0, |request| match request.kind {
            Type::INLINE_UNIFORM_BLOCK => limits::INLINE_BLOCK_BYTES,
            _ => limits::DESCRIPTORS,
        });
    out.supported = DescriptorSetLayout::new(requests).is_ok().into();
    fill_chain! { out.p_next;
        DescriptorSetVariableDescriptorCountLayoutSupport => { max_variable_descriptor_count: variable_limit }
    }
}

pub fn pipeline_layout(layouts: &[vk::DescriptorSetLayout]) -> PipelineLayout {
    PipelineLayout {
        sets: layouts
            .iter()
            .map(|&set| handle::try_get(set).cloned().unwrap_or_default())
            .collect(),
    }
}

pub fn create_pipeline_layout(
    _: &Device,
    info: &vk::PipelineLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::PipelineLayout>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        pipeline_layout(guest::slice(info.p_set_layouts, info.set_layout_count)),
    )
}

pub fn create_pool(
    _: &Device,
    info: &vk::DescriptorPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::DescriptorPool>,
) -> VkResult<()> {
    handle::create(
        callbacks,
        out,
        DescriptorPool {
            max_sets: info.max_sets as usize,
            sets: Default::default(),
        },
    )
}

pub fn reset_pool(
    _: &Device,
    pool: &mut DescriptorPool,
    _: vk::DescriptorPoolResetFlags,
) -> VkResult<()> {
    pool.sets.drain().for_each(handle::free);
    Ok(())
}

pub fn destroy_pool(_: &Device, pool: vk::DescriptorPool, _: Callbacks) {
    handle::try_get(pool)
        .iter()
        .flat_map(|pool| &pool.sets)
        .copied()
        .for_each(handle::free);
    handle::free(pool);
}

pub fn allocate_sets(
    _: &Device,
    info: &vk::DescriptorSetAllocateInfo,
    out: *mut vk::DescriptorSet,
) -> VkResult<()> {
    let layouts = guest::slice(info.p_set_layouts, info.descriptor_set_count);
    let counts =
        guest::chained::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>(info.p_next)
            .map_or(&[][..], |counts| {
                guest::slice(counts.p_descriptor_counts, counts.descriptor_set_count)
            });
    let (allocator, pool) = (
        handle::allocator_of(info.descriptor_pool),
        handle::get_mut(info.descriptor_pool),
    );
    let room = pool.max_sets.saturating_sub(pool.sets.len());
    let sets = handle::allocate_all(guest::outputs(out, layouts.len()), allocator, |index| {
        if index >= room {
            return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
        }
        DescriptorSet::new(
            handle::get(layouts[index]).clone(),
            counts.get(index).copied().unwrap_or(0),
        )
    })?;
    pool.sets.extend(sets);
    Ok(())
}

pub fn free_sets(
    _: &Device,
    pool: &mut DescriptorPool,
    count: u32,
    sets: *const vk::DescriptorSet,
) -> VkResult<()> {
    guest::slice(sets, count)
        .iter()
        .filter_map(|set| pool.sets.take(set))
        .for_each(handle::free);
    Ok(())
}

/// Reads the application's description of one descriptor. Members that the type does not use may hold anything.
fn descriptor(
    kind: Type,
    data: *const c_void,
    offset: usize,
    immutable_sampler: bool,
) -> Descriptor {
    match kind {
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
            handle::try_get(guest::read_at::<vk::BufferView>(data, offset))
                .map(BufferView::descriptor)
                .unwrap_or_default()
        }
        Type::UNIFORM_BUFFER
        | Type::STORAGE_BUFFER
        | Type::UNIFORM_BUFFER_DYNAMIC
        | Type::STORAGE_BUFFER_DYNAMIC => {
            let info: vk::DescriptorBufferInfo = guest::read_at(data, offset);
            let range =
                handle::try_get(info.buffer).map(|buffer| buffer.range(info.offset, info.range));
            let range = range.unwrap_or_default();
            Descriptor {
                address: range.address(),
                size: range.shader_size(),
                ..Descriptor::default()
            }
        }
        _ => {
            let info: vk::DescriptorImageInfo = guest::read_at(data, offset);
            let view = if kind == Type::SAMPLER {
                None
            } else {
                handle::try_get(info.image_view)
            };
            let sampler = if has_sampler(kind) && !immutable_sampler {
                handle::try_get(info.sampler)
            } else {
                None
            };
            let descriptor = view.map(ImageView::descriptor).unwrap_or_default();
            sampler.map_or(descriptor, |sampler| sampler.added_to(descriptor))
        }
    }
}

fn write_entry(
    set: &DescriptorSet,
    entry: &vk::DescriptorUpdateTemplateEntry,
    data: *const c_void,
) {
    let (first, count) = (
        Place {
            binding: entry.dst_binding,
            element: entry.dst_array_element,
        },
        entry.descriptor_count,
    );
    match entry.descriptor_type {
        Type::INLINE_UNIFORM_BLOCK => set.write_inline(
            first,
            guest::bytes(data.wrapping_byte_add(entry.offset), count),
        ),
        kind => set.write(first, count as usize, |index, immutable| {
            descriptor(kind, data, entry.offset + index * entry.stride, immutable)
        }),
    }
}

/// A write is a template of one entry.
pub fn write(set: &DescriptorSet, write: &vk::WriteDescriptorSet) {
    fn array<T>(first: *const T) -> (*const c_void, usize) {
        (first.cast(), size_of::<T>())
    }
    let (data, stride) = match write.descriptor_type {
        Type::INLINE_UNIFORM_BLOCK => {
            let block = guest::chained::<vk::WriteDescriptorSetInlineUniformBlock>(write.p_next);
            (block.map_or(std::ptr::null(), |block| block.p_data), 1)
        }
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => array(write.p_texel_buffer_view),
        Type::UNIFORM_BUFFER
        | Type::STORAGE_BUFFER
        | Type::UNIFORM_BUFFER_DYNAMIC
        | Type::STORAGE_BUFFER_DYNAMIC => array(write.p_buffer_info),
        _ => array(write.p_image_info),
    };
    let &vk::WriteDescriptorSet {
        dst_binding,
        dst_array_element,
        descriptor_count,
        descriptor_type,
        ..
    } = write;
    let entry = vk::DescriptorUpdateTemplateEntry {
        dst_binding,
        dst_array_element,
        descriptor_count,
        descriptor_type,
        offset: 0,
        stride,
    };
    write_entry(set, &entry, data);
}

pub fn update_sets(
    _: &Device,
    write_count: u32,
    writes: *const vk::WriteDescriptorSet,
    copy_count: u32,
    copies: *const vk::CopyDescriptorSet,
) {
    for info in guest::slice(writes, write_count) {
        write(handle::get(info.dst_set), info);
    }
    for copy in guest::slice(copies, copy_count) {
        let to = Place {
            binding: copy.dst_binding,
            element: copy.dst_array_element,
        };
        let from = Place {
            binding: copy.src_binding,
            element: copy.src_array_element,
        };
        handle::get(copy.dst_set).copy(
            to,
            handle::get(copy.src_set),
            from,
            copy.descriptor_count as usize,
        );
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
    )
    .to_vec();
    handle::create(
        callbacks,
        out,
        UpdateTemplate {
            entries,
            bind_point: info.pipeline_bind_point,
        },
    )
}

pub fn write_template(set: &DescriptorSet, template: &UpdateTemplate, data: *const c_void) {
    template
        .entries
        .iter()
        .for_each(|entry| write_entry(set, entry, data));
}

pub fn update_with_template(
    _: &Device,
    set: &DescriptorSet,
    template: &UpdateTemplate,
    data: *const c_void,
) {
    write_template(set, template, data);
}
