//! Descriptor set layouts, pipeline layouts, pools, and the allocation of sets.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, DescriptorType};

use crate::abi::boundary::adapter::Out;
use crate::abi::boundary::guest::{self, chained_array, fill_chain};
use crate::abi::boundary::handle::{self, Callbacks};
use crate::objects::descriptor::{
    BindingInfo, DescriptorPool, DescriptorSet, DescriptorSetLayout, PipelineLayout,
};
use crate::objects::device::Device;

pub(super) fn has_sampler(descriptor_type: DescriptorType) -> bool {
    matches!(
        descriptor_type,
        DescriptorType::SAMPLER | DescriptorType::COMBINED_IMAGE_SAMPLER
    )
}

fn read_bindings(info: &vk::DescriptorSetLayoutCreateInfo) -> Vec<BindingInfo> {
    let flags = chained_array!(
        info.p_next,
        DescriptorSetLayoutBindingFlagsCreateInfo,
        p_binding_flags,
        binding_count
    );
    let mut bindings = Vec::new();
    for (index, binding) in guest::slice(info.p_bindings, info.binding_count)
        .iter()
        .enumerate()
    {
        // For any other type, the pointer may dangle.
        let samplers = if has_sampler(binding.descriptor_type) {
            guest::slice(binding.p_immutable_samplers, binding.descriptor_count)
        } else {
            &[]
        };
        bindings.push(BindingInfo {
            number: binding.binding,
            descriptor_type: binding.descriptor_type,
            count: binding.descriptor_count,
            flags: flags.get(index).copied().unwrap_or_default(),
            immutable_samplers: samplers
                .iter()
                .map(|&sampler| handle::get(sampler).clone())
                .collect(),
        });
    }
    bindings
}

pub fn create_layout(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::DescriptorSetLayout>,
) -> VkResult<()> {
    let layout = DescriptorSetLayout::new(read_bindings(info))?;
    handle::create(callbacks, out, Arc::new(layout))
}

pub fn layout_support(
    _: &Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    let bindings = read_bindings(info);
    let variable_binding = bindings.iter().find(|binding| binding.has_variable_count());
    fill_chain! { out.p_next;
        DescriptorSetVariableDescriptorCountLayoutSupport => {
            max_variable_descriptor_count: variable_binding.map_or(0, BindingInfo::max_count),
        }
    }
    out.supported = DescriptorSetLayout::new(bindings).is_ok().into();
}

/// A null handle stands for an empty set.
pub fn read_pipeline_layout(
    set_layouts: *const vk::DescriptorSetLayout,
    count: u32,
) -> PipelineLayout {
    let sets = guest::slice(set_layouts, count)
        .iter()
        .map(|&layout| handle::try_get(layout).cloned().unwrap_or_default())
        .collect();
    PipelineLayout { sets }
}

pub fn create_pipeline_layout(
    _: &Device,
    info: &vk::PipelineLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::PipelineLayout>,
) -> VkResult<()> {
    let layout = read_pipeline_layout(info.p_set_layouts, info.set_layout_count);
    handle::create(callbacks, out, layout)
}

pub fn create_pool(
    _: &Device,
    info: &vk::DescriptorPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<vk::DescriptorPool>,
) -> VkResult<()> {
    handle::create(callbacks, out, DescriptorPool::new(info.max_sets))
}

pub fn reset_pool(
    _: &Device,
    pool: &mut DescriptorPool,
    _: vk::DescriptorPoolResetFlags,
) -> VkResult<()> {
    handle::free_all(pool.sets.drain());
    Ok(())
}

pub fn destroy_pool(_: &Device, pool: vk::DescriptorPool, _: Callbacks) {
    if let Some(pool) = handle::try_get(pool) {
        handle::free_all(pool.sets.iter().copied());
    }
    handle::free(pool);
}

pub fn allocate_sets(
    _: &Device,
    info: &vk::DescriptorSetAllocateInfo,
    out: *mut vk::DescriptorSet,
) -> VkResult<()> {
    let layouts = guest::slice(info.p_set_layouts, info.descriptor_set_count);
    let variable_counts = chained_array!(
        info.p_next,
        DescriptorSetVariableDescriptorCountAllocateInfo,
        p_descriptor_counts,
        descriptor_set_count
    );
    let allocator = handle::allocator_of(info.descriptor_pool);
    let pool = handle::get_mut(info.descriptor_pool);
    let sets = handle::allocate_all(guest::outputs(out, layouts.len()), allocator, |index| {
        if index >= pool.sets_left() {
            return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
        }
        let variable_count = variable_counts.get(index).copied().unwrap_or(0);
        DescriptorSet::new(handle::get(layouts[index]).clone(), variable_count)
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
    for &set in guest::slice(sets, count) {
        if pool.sets.remove(&set) {
            handle::free(set);
        }
    }
    Ok(())
}
