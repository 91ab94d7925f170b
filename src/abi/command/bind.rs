//! The commands that bind pipelines, shaders, descriptors, constants and buffers.

use std::ffi::c_void;

use ash::vk::{self, Handle};

use crate::abi::boundary::guest;
use crate::abi::boundary::handle;
use crate::abi::resource::descriptor;
use crate::objects::BindPoint;
use crate::objects::Buffer;
use crate::objects::CommandBuffer;
use crate::objects::PipelineLayout;
use crate::objects::UpdateTemplate;
use crate::raster::IndexBuffer;

fn bind_point(buffer: &mut CommandBuffer, point: vk::PipelineBindPoint) -> BindPoint {
    let (point, queue) = match point {
        vk::PipelineBindPoint::COMPUTE => (BindPoint::Compute, vk::QueueFlags::COMPUTE),
        _ => (BindPoint::Graphics, vk::QueueFlags::GRAPHICS),
    };
    buffer.rules.require("the bind point", queue);
    point
}

fn bind_points(stages: vk::ShaderStageFlags) -> impl Iterator<Item = vk::PipelineBindPoint> {
    let points = [
        (
            vk::ShaderStageFlags::ALL_GRAPHICS,
            vk::PipelineBindPoint::GRAPHICS,
        ),
        (
            vk::ShaderStageFlags::COMPUTE,
            vk::PipelineBindPoint::COMPUTE,
        ),
    ];
    points
        .into_iter()
        .filter(move |&(its_stages, _)| stages.intersects(its_stages))
        .map(|(_, point)| point)
}

pub fn pipeline(buffer: &mut CommandBuffer, point: vk::PipelineBindPoint, pipeline: vk::Pipeline) {
    bind_point(buffer, point);
    buffer.bind_pipeline(handle::get(pipeline), pipeline.as_raw());
}

pub fn shaders(
    buffer: &mut CommandBuffer,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    for (index, &stage) in guest::slice(stages, count).iter().enumerate() {
        let shader = guest::slice(shaders, count)
            .get(index)
            .copied()
            .unwrap_or_default();
        buffer.bind_shader(
            stage,
            handle::try_get(shader).map(|object| &object.shader),
            shader.as_raw(),
        );
    }
}

pub fn sets(
    buffer: &mut CommandBuffer,
    point: vk::PipelineBindPoint,
    _: vk::PipelineLayout,
    first: u32,
    count: u32,
    sets: *const vk::DescriptorSet,
    offset_count: u32,
    offsets: *const u32,
) {
    let (point, mut offsets) = (
        bind_point(buffer, point),
        guest::slice(offsets, offset_count),
    );
    for (index, &set) in (first..).zip(guest::slice(sets, count)) {
        if let Some(set) = handle::try_get(set) {
            buffer.bind_set(
                point,
                index,
                set,
                offsets
                    .split_off(..set.layout.dynamic_offsets)
                    .unwrap_or_default(),
            );
        }
    }
}

pub fn sets2(buffer: &mut CommandBuffer, info: &vk::BindDescriptorSetsInfoKHR) {
    let &vk::BindDescriptorSetsInfoKHR {
        layout,
        first_set,
        descriptor_set_count: count,
        p_descriptor_sets: list,
        ..
    } = info;
    for point in bind_points(info.stage_flags) {
        sets(
            buffer,
            point,
            layout,
            first_set,
            count,
            list,
            info.dynamic_offset_count,
            info.p_dynamic_offsets,
        );
    }
}

pub fn push_set(
    buffer: &mut CommandBuffer,
    point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet,
) {
    let point = bind_point(buffer, point);
    buffer.push_set(point, index, &layout.sets[index as usize], |set| {
        guest::slice(writes, count)
            .iter()
            .for_each(|write| descriptor::write(set, write));
    });
}

pub fn push_set2(buffer: &mut CommandBuffer, info: &vk::PushDescriptorSetInfoKHR) {
    for point in bind_points(info.stage_flags) {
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
    let point = bind_point(buffer, template.bind_point);
    buffer.push_set(point, index, &layout.sets[index as usize], |set| {
        descriptor::write_template(set, template, data)
    });
}

pub fn push_template2(buffer: &mut CommandBuffer, info: &vk::PushDescriptorSetWithTemplateInfoKHR) {
    push_template(
        buffer,
        handle::get(info.descriptor_update_template),
        handle::get(info.layout),
        info.set,
        info.p_data,
    );
}

pub fn push_constants(
    buffer: &mut CommandBuffer,
    _: vk::PipelineLayout,
    stages: vk::ShaderStageFlags,
    offset: u32,
    size: u32,
    values: *const c_void,
) {
    buffer.push_constants(stages, offset as usize, guest::bytes(values, size));
}

pub fn push_constants2(buffer: &mut CommandBuffer, info: &vk::PushConstantsInfoKHR) {
    push_constants(
        buffer,
        info.layout,
        info.stage_flags,
        info.offset,
        info.size,
        info.p_values,
    );
}

pub fn index_buffer(
    buffer: &mut CommandBuffer,
    indices: Option<&Buffer>,
    offset: u64,
    kind: vk::IndexType,
) {
    index_buffer2(buffer, indices, offset, vk::WHOLE_SIZE, kind);
}

pub fn index_buffer2(
    buffer: &mut CommandBuffer,
    indices: Option<&Buffer>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) {
    let range = indices
        .map(|indices| indices.range(offset, size))
        .unwrap_or_default();
    let index_bytes = match kind {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    buffer.bound.graphics.draw.index_buffer = IndexBuffer {
        address: range.address(),
        size: range.size(),
        index_bytes,
    };
}

pub fn vertex_buffers(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
) {
    vertex_buffers2(
        buffer,
        first,
        count,
        buffers,
        offsets,
        std::ptr::null(),
        std::ptr::null(),
    );
}

pub fn vertex_buffers2(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
    strides: *const u64,
) {
    let [offsets, sizes, strides] = [offsets, sizes, strides].map(|list| guest::slice(list, count));
    let graphics = &mut buffer.bound.graphics;
    for (index, &vertices) in guest::slice(buffers, count).iter().enumerate() {
        let (binding, size) = (
            first as usize + index,
            sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE),
        );
        let range = handle::try_get(vertices)
            .map(|vertices| vertices.range(offsets[index], size))
            .unwrap_or_default();
        if let Some(&stride) = strides.get(index) {
            graphics.pieces.strides[binding] = stride as u32;
        }
        graphics.set_vertex_buffer(binding, range.address(), range.shader_size());
    }
}
