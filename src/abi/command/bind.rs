//! The commands that bind pipelines, shaders, descriptors, constants and buffers.

use std::ffi::c_void;
use std::ptr;

use ash::vk::{self, Handle, PipelineBindPoint, ShaderStageFlags};

use crate::abi::boundary::{guest, handle};
use crate::abi::resource::descriptor_update::{apply_template, apply_write};
use crate::objects::command::{BindPoint, CommandBuffer};
use crate::objects::descriptor::{PipelineLayout, UpdateTemplate};
use crate::objects::memory::MemoryRange;
use crate::objects::resource::Buffer;

const BIND_POINT_STAGES: [(PipelineBindPoint, ShaderStageFlags); 2] = [
    (PipelineBindPoint::GRAPHICS, ShaderStageFlags::ALL_GRAPHICS),
    (PipelineBindPoint::COMPUTE, ShaderStageFlags::COMPUTE),
];

/// Converts a bind point, and checks that the queue family has it.
fn checked_bind_point(buffer: &mut CommandBuffer, point: PipelineBindPoint) -> BindPoint {
    let (point, capability) = match point {
        PipelineBindPoint::COMPUTE => (BindPoint::Compute, vk::QueueFlags::COMPUTE),
        _ => (BindPoint::Graphics, vk::QueueFlags::GRAPHICS),
    };
    buffer.checker.require("the bind point", capability);
    point
}

/// The newer commands name stages in place of a bind point.
fn bind_points_of(stages: ShaderStageFlags) -> impl Iterator<Item = PipelineBindPoint> {
    BIND_POINT_STAGES
        .into_iter()
        .filter(move |&(_, point_stages)| stages.intersects(point_stages))
        .map(|(point, _)| point)
}

pub fn pipeline(buffer: &mut CommandBuffer, point: PipelineBindPoint, pipeline: vk::Pipeline) {
    // The pipeline knows its own bind point, so only the check matters.
    checked_bind_point(buffer, point);
    buffer.bind_pipeline(handle::get(pipeline), pipeline.as_raw());
}

/// A null array of shaders unbinds all the stages.
pub fn shaders(
    buffer: &mut CommandBuffer,
    count: u32,
    stages: *const ShaderStageFlags,
    objects: *const vk::ShaderEXT,
) {
    let objects = guest::slice(objects, count);
    for (index, &stage) in guest::slice(stages, count).iter().enumerate() {
        let object = objects.get(index).copied().unwrap_or(vk::ShaderEXT::null());
        let shader = handle::try_get(object).map(|object| &object.shader);
        buffer.bind_shader(stage, shader, object.as_raw());
    }
}

pub fn sets(
    buffer: &mut CommandBuffer,
    point: PipelineBindPoint,
    _: vk::PipelineLayout,
    first: u32,
    count: u32,
    sets: *const vk::DescriptorSet,
    offset_count: u32,
    offsets: *const u32,
) {
    let point = checked_bind_point(buffer, point);
    let mut remaining_offsets = guest::slice(offsets, offset_count);
    for (index, &set) in (first..).zip(guest::slice(sets, count)) {
        if let Some(set) = handle::try_get(set) {
            let offsets = remaining_offsets.split_off(..set.layout.dynamic_offset_count);
            buffer.bind_set(point, index, set, offsets.unwrap_or_default());
        }
    }
}

pub fn sets2(buffer: &mut CommandBuffer, info: &vk::BindDescriptorSetsInfoKHR) {
    for point in bind_points_of(info.stage_flags) {
        sets(
            buffer,
            point,
            info.layout,
            info.first_set,
            info.descriptor_set_count,
            info.p_descriptor_sets,
            info.dynamic_offset_count,
            info.p_dynamic_offsets,
        );
    }
}

pub fn push_set(
    buffer: &mut CommandBuffer,
    point: PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet,
) {
    let point = checked_bind_point(buffer, point);
    buffer.push_set(point, index, &layout.sets[index as usize], |set| {
        for write in guest::slice(writes, count) {
            apply_write(set, write);
        }
    });
}

pub fn push_set2(buffer: &mut CommandBuffer, info: &vk::PushDescriptorSetInfoKHR) {
    for point in bind_points_of(info.stage_flags) {
        push_set(
            buffer,
            point,
            handle::get(info.layout),
            info.set,
            info.descriptor_write_count,
            info.p_descriptor_writes,
        );
    }
}

pub fn push_template(
    buffer: &mut CommandBuffer,
    template: &UpdateTemplate,
    layout: &PipelineLayout,
    index: u32,
    data: *const c_void,
) {
    let point = checked_bind_point(buffer, template.bind_point);
    buffer.push_set(point, index, &layout.sets[index as usize], |set| {
        apply_template(set, template, data);
    });
}

pub fn push_template2(buffer: &mut CommandBuffer, info: &vk::PushDescriptorSetWithTemplateInfoKHR) {
    let template = handle::get(info.descriptor_update_template);
    let layout = handle::get(info.layout);
    push_template(buffer, template, layout, info.set, info.p_data);
}

pub fn push_constants(
    buffer: &mut CommandBuffer,
    _: vk::PipelineLayout,
    stages: ShaderStageFlags,
    offset: u32,
    size: u32,
    values: *const c_void,
) {
    buffer.push_constants(stages, offset as usize, guest::bytes(values, size));
}

pub fn push_constants2(buffer: &mut CommandBuffer, info: &vk::PushConstantsInfoKHR) {
    let bytes = guest::bytes(info.p_values, info.size);
    buffer.push_constants(info.stage_flags, info.offset as usize, bytes);
}

pub fn index_buffer(
    buffer: &mut CommandBuffer,
    indices: Option<&Buffer>,
    offset: u64,
    index_type: vk::IndexType,
) {
    index_buffer2(buffer, indices, offset, vk::WHOLE_SIZE, index_type);
}

pub fn index_buffer2(
    buffer: &mut CommandBuffer,
    indices: Option<&Buffer>,
    offset: u64,
    size: u64,
    index_type: vk::IndexType,
) {
    let range = match indices {
        Some(indices) => indices.range(offset, size),
        None => MemoryRange::default(),
    };
    buffer.graphics().set_index_buffer(range, index_type);
}

pub fn vertex_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    let sizes = ptr::null();
    let strides = ptr::null();
    vertex_buffers2(buffer, first, count, buffers, offsets, sizes, strides);
}

/// The arrays of sizes and of strides may be null.
pub fn vertex_buffers2(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
    strides: *const u64,
) {
    let offsets = guest::slice(offsets, count);
    let sizes = guest::slice(sizes, count);
    let strides = guest::slice(strides, count);
    for (index, &vertices) in guest::slice(buffers, count).iter().enumerate() {
        let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        let range = match handle::try_get(vertices) {
            Some(vertices) => vertices.range(offsets[index], size),
            None => MemoryRange::default(),
        };
        let stride = strides.get(index).map(|&stride| stride as u32);
        let binding = first as usize + index;
        buffer.graphics().set_vertex_buffer(binding, range, stride);
    }
}
