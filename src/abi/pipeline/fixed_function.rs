//! Reads each state structure of a graphics pipeline into its [`GraphicsState`].
//!
//! An array of state that is dynamic may dangle, so it is followed only if the state is static.
//! Plain members are always copied, since binding the pipeline skips the dynamic ones.

use ash::vk::{
    self, PipelineColorBlendStateCreateFlags as BlendFlags,
    PipelineDepthStencilStateCreateFlags as DepthStencilFlags,
};

use super::convert;
use crate::abi::boundary::guest::{self, chained_array};
use crate::objects::pipeline::{GraphicsState, State, StateSet};
use crate::shader::state::{AdvancedBlend, StencilOps, VertexAttribute};

pub fn input_assembly(state: &mut GraphicsState, info: &vk::PipelineInputAssemblyStateCreateInfo) {
    let raster = &mut state.draw.program.raster;
    raster.topology = info.topology;
    raster.primitive_restart = info.primitive_restart_enable != vk::FALSE;
}

pub fn vertex_input(state: &mut GraphicsState, info: &vk::PipelineVertexInputStateCreateInfo) {
    let bindings = guest::slice(
        info.p_vertex_binding_descriptions,
        info.vertex_binding_description_count,
    );
    let attributes = guest::slice(
        info.p_vertex_attribute_descriptions,
        info.vertex_attribute_description_count,
    );
    let divisors = chained_array!(
        info.p_next,
        PipelineVertexInputDivisorStateCreateInfoKHR,
        p_vertex_binding_divisors,
        vertex_binding_divisor_count
    );

    for binding in bindings {
        state.separate_mut().strides[binding.binding as usize] = binding.stride;
    }
    let read_attribute = |attribute: &vk::VertexInputAttributeDescription| {
        let number = attribute.binding;
        let binding = bindings.iter().find(|binding| binding.binding == number)?;
        let divisor = divisors.iter().find(|divisor| divisor.binding == number);
        let divisor = divisor.map_or(1, |divisor| divisor.divisor);
        Some(VertexAttribute {
            location: attribute.location,
            binding: number,
            format: attribute.format,
            offset: attribute.offset,
            rate: convert::input_rate(binding.input_rate, divisor),
        })
    };
    state.draw.program.attributes = attributes.iter().filter_map(read_attribute).collect();
}

pub fn tessellation(state: &mut GraphicsState, info: &vk::PipelineTessellationStateCreateInfo) {
    let origin = guest::chained::<vk::PipelineTessellationDomainOriginStateCreateInfo>(info.p_next);
    let raster = &mut state.draw.program.raster;
    raster.patch_control_points = info.patch_control_points;
    raster.domain_origin = origin
        .map(|origin| origin.domain_origin)
        .unwrap_or_default();
}

pub fn viewport(
    state: &mut GraphicsState,
    info: &vk::PipelineViewportStateCreateInfo,
    dynamic: StateSet,
) {
    let control = guest::chained::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(info.p_next);
    state.draw.program.raster.depth_negative_one_to_one =
        control.is_some_and(|control| control.negative_one_to_one != vk::FALSE);
    if !dynamic.contains(State::ViewportCount) {
        state.draw.viewports.count = info.viewport_count;
    }
    if !dynamic.contains(State::Viewports) {
        state.set_viewports(0, guest::slice(info.p_viewports, info.viewport_count));
    }
    if !dynamic.contains(State::Scissors) {
        state.set_scissors(0, guest::slice(info.p_scissors, info.scissor_count));
    }
}

pub fn rasterization(state: &mut GraphicsState, info: &vk::PipelineRasterizationStateCreateInfo) {
    let raster = &mut state.draw.program.raster;
    raster.discard = info.rasterizer_discard_enable != vk::FALSE;
    raster.polygon_mode = info.polygon_mode;
    raster.cull = info.cull_mode;
    raster.front_face = info.front_face;
    raster.depth_bias = info.depth_bias_enable != vk::FALSE;
    raster.depth_clamp = info.depth_clamp_enable != vk::FALSE;

    let parameters = &mut *state.draw.parameters;
    parameters.depth_bias_constant = info.depth_bias_constant_factor;
    parameters.depth_bias_clamp = info.depth_bias_clamp;
    parameters.depth_bias_slope = info.depth_bias_slope_factor;
    parameters.line_width = info.line_width;

    let chain = info.p_next;
    let clip = guest::chained::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(chain);
    raster.depth_clip = clip.map(|clip| clip.depth_clip_enable != vk::FALSE);

    let stream = guest::chained::<vk::PipelineRasterizationStateStreamCreateInfoEXT>(chain);
    raster.stream = stream.map_or(0, |stream| stream.rasterization_stream);

    let provoking =
        guest::chained::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>(chain);
    let provoking_mode = provoking.map(|provoking| provoking.provoking_vertex_mode);
    raster.provoking_last = provoking_mode == Some(vk::ProvokingVertexModeEXT::LAST_VERTEX);

    if let Some(line) = guest::chained::<vk::PipelineRasterizationLineStateCreateInfoKHR>(chain) {
        raster.line_mode = convert::line_mode(line.line_rasterization_mode);
        raster.line_stipple = line.stippled_line_enable != vk::FALSE;
        parameters.line_stipple_factor = line.line_stipple_factor;
        parameters.line_stipple_pattern = line.line_stipple_pattern.into();
    }
}

/// The part of the multisample state that belongs to the fragment shader.
pub fn sample_shading(state: &mut GraphicsState, info: &vk::PipelineMultisampleStateCreateInfo) {
    if info.sample_shading_enable != vk::FALSE {
        state.separate_mut().min_sample_shading = info.min_sample_shading;
    }
}

/// The part of the multisample state that belongs to the fragment output.
pub fn multisample(
    state: &mut GraphicsState,
    info: &vk::PipelineMultisampleStateCreateInfo,
    dynamic: StateSet,
) {
    let multisample = &mut state.draw.program.multisample;
    multisample.samples = info.rasterization_samples.as_raw();
    multisample.alpha_to_coverage = info.alpha_to_coverage_enable != vk::FALSE;
    multisample.alpha_to_one = info.alpha_to_one_enable != vk::FALSE;
    if !dynamic.contains(State::SampleMask) {
        multisample.sample_mask = convert::sample_mask(guest::optional(info.p_sample_mask));
    }
}

pub fn depth_stencil(state: &mut GraphicsState, info: &vk::PipelineDepthStencilStateCreateInfo) {
    let ordered_access = DepthStencilFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
        | DepthStencilFlags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    state.draw.program.reads_depth_stencil = info.flags.intersects(ordered_access);

    let faces = [info.front, info.back];
    let tests = &mut state.draw.program.depth_stencil;
    tests.depth_test = info.depth_test_enable != vk::FALSE;
    tests.depth_write = info.depth_write_enable != vk::FALSE;
    tests.depth_compare = info.depth_compare_op;
    tests.depth_bounds_test = info.depth_bounds_test_enable != vk::FALSE;
    tests.stencil_test = info.stencil_test_enable != vk::FALSE;
    tests.stencil = faces.map(|face| StencilOps {
        fail: face.fail_op,
        pass: face.pass_op,
        depth_fail: face.depth_fail_op,
        compare: face.compare_op,
    });

    let parameters = &mut *state.draw.parameters;
    parameters.depth_bounds = [info.min_depth_bounds, info.max_depth_bounds];
    parameters.stencil_compare_mask = faces.map(|face| face.compare_mask);
    parameters.stencil_write_mask = faces.map(|face| face.write_mask);
    parameters.stencil_reference = faces.map(|face| face.reference);
}

pub fn color_blend(
    state: &mut GraphicsState,
    info: &vk::PipelineColorBlendStateCreateInfo,
    dynamic: StateSet,
) {
    let ordered_access = BlendFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
    state.draw.program.reads_colors = info.flags.contains(ordered_access);
    state.draw.program.logic_op_enable = info.logic_op_enable != vk::FALSE;
    state.draw.program.logic_op = info.logic_op;
    state.draw.parameters.blend_constants = info.blend_constants;

    let separate = state.separate_mut();
    let advanced = guest::chained::<vk::PipelineColorBlendAdvancedStateCreateInfoEXT>(info.p_next);
    if let Some(advanced) = advanced {
        separate.blend_advanced.fill(AdvancedBlend {
            premultiplied: [
                advanced.src_premultiplied != vk::FALSE,
                advanced.dst_premultiplied != vk::FALSE,
            ],
            overlap: advanced.blend_overlap,
            clamp: false,
        });
    }

    let attachments_are_dynamic = dynamic.contains(State::BlendEnable)
        && dynamic.contains(State::BlendEquations)
        && dynamic.contains(State::WriteMasks);
    if !attachments_are_dynamic {
        let attachments = guest::slice(info.p_attachments, info.attachment_count);
        for (index, attachment) in attachments.iter().enumerate() {
            separate.blend_enable[index] = attachment.blend_enable != vk::FALSE;
            separate.blend_equations[index] = convert::blend_equations(&equation_of(attachment));
            separate.write_masks[index] = attachment.color_write_mask;
        }
    }

    if !dynamic.contains(State::WriteEnable) {
        let enables = chained_array!(
            info.p_next,
            PipelineColorWriteCreateInfoEXT,
            p_color_write_enables,
            attachment_count
        );
        for (out, &enable) in separate.write_enable.iter_mut().zip(enables) {
            *out = enable != vk::FALSE;
        }
    }
}

/// The equation in the form that the dynamic-state command takes.
fn equation_of(attachment: &vk::PipelineColorBlendAttachmentState) -> vk::ColorBlendEquationEXT {
    vk::ColorBlendEquationEXT {
        src_color_blend_factor: attachment.src_color_blend_factor,
        dst_color_blend_factor: attachment.dst_color_blend_factor,
        color_blend_op: attachment.color_blend_op,
        src_alpha_blend_factor: attachment.src_alpha_blend_factor,
        dst_alpha_blend_factor: attachment.dst_alpha_blend_factor,
        alpha_blend_op: attachment.alpha_blend_op,
    }
}
