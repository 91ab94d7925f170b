//! Reads a graphics pipeline's create info. A pointer to state that the pipeline does not use may be dangling, so
//! each is followed only where the specification says that it is read.

use ash::prelude::VkResult;
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Parts};

use crate::abi::boundary::guest;
use crate::abi::boundary::handle::{self, Callbacks};
use crate::abi::command::state::{line_mode, locations, stencil_ops};
use crate::abi::pipeline::builder::{Build, create_pipelines};
use crate::objects::Device;
use crate::objects::Pipeline;
use crate::objects::PipelineCache;
use crate::objects::pipeline::shader::GraphicsPipeline;
use crate::objects::pipeline::state::{Graphics, State, States};
use crate::raster::Attachments;
use crate::shader::fixed::tile::{DEPTH, STENCIL};
use crate::shader::state::{AdvancedBlend, BlendEquation, InputRate, VertexAttribute};

const FRAGMENT_PARTS: Parts =
    Parts::from_raw(Parts::FRAGMENT_SHADER.as_raw() | Parts::FRAGMENT_OUTPUT_INTERFACE.as_raw());
const COLORS: Attachments = (1 << DEPTH) - 1;
const DEPTH_STENCIL: Attachments = 1 << DEPTH | 1 << STENCIL;

pub fn create(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo,
    callbacks: Callbacks,
    out: *mut vk::Pipeline,
) -> VkResult<()> {
    let make =
        |build: &mut Build, info: &_| Ok(Pipeline::Graphics(Box::new(graphics(build, info)?)));
    create_pipelines(
        (device, cache, callbacks),
        guest::slice(infos, count),
        out,
        |info| (info.p_next, info.flags),
        make,
    )
}

fn graphics(
    build: &mut Build,
    info: &vk::GraphicsPipelineCreateInfo,
) -> VkResult<GraphicsPipeline> {
    let libraries = guest::chained::<vk::PipelineLibraryCreateInfoKHR>(info.p_next)
        .map_or(&[][..], |list| {
            guest::slice(list.p_libraries, list.library_count)
        });
    let parts = match guest::chained::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next) {
        Some(subset) => subset.flags,
        None if build.is_library() || !libraries.is_empty() => Parts::empty(),
        None => Parts::VERTEX_INPUT_INTERFACE | Parts::PRE_RASTERIZATION_SHADERS | FRAGMENT_PARTS,
    };
    let list = guest::optional(info.p_dynamic_state).map_or(&[][..], |list| {
        guest::slice(list.p_dynamic_states, list.dynamic_state_count)
    });
    let mut pipeline = GraphicsPipeline {
        state: Graphics::default(),
        parts,
        dynamic: States::dynamic(parts, list),
    };
    for &library in libraries {
        if let Pipeline::Graphics(library) = handle::get(library) {
            pipeline.link(library);
        }
    }

    let GraphicsPipeline { state, dynamic, .. } = &mut pipeline;
    if parts.contains(Parts::VERTEX_INPUT_INTERFACE) {
        vertex_input(state, info, *dynamic);
    }
    if parts.contains(Parts::PRE_RASTERIZATION_SHADERS) {
        pre_rasterization(state, info, *dynamic);
    }
    *dynamic = dynamic.with(absent(info, parts, rasterizes(state, *dynamic)));
    let parts = if rasterizes(state, *dynamic) {
        parts
    } else {
        parts & !FRAGMENT_PARTS
    };
    if parts.intersects(FRAGMENT_PARTS) {
        fragment(state, info, parts, *dynamic);
    }
    if parts.intersects(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER) {
        for stage in guest::slice(info.p_stages, info.stage_count) {
            let fragment = stage.stage == vk::ShaderStageFlags::FRAGMENT;
            if parts.contains(if fragment {
                Parts::FRAGMENT_SHADER
            } else {
                Parts::PRE_RASTERIZATION_SHADERS
            }) {
                state.set_shader(stage.stage, Some(&build.stage(stage, info.layout)?));
            } else {
                build.skip_stage();
            }
        }
    }
    Ok(pipeline)
}

/// The states of `parts` whose structures are ignored. Binding the pipeline must not disturb them.
fn absent(info: &vk::GraphicsPipelineCreateInfo, parts: Parts, rasterizes: bool) -> States {
    use State::{
        BlendAdvanced, BlendConstants, BlendEnable, BlendEquations, LogicOp, LogicOpEnable,
    };
    let fragment = |part| {
        States::of_parts(part).without(States::of(&[State::FragmentShader, State::Attachments]))
    };
    let used = if rasterizes && parts.intersects(FRAGMENT_PARTS) {
        attachments(info, parts)
    } else {
        0
    };
    let has_geometry = parts.contains(Parts::PRE_RASTERIZATION_SHADERS);
    let groups = [
        (
            has_geometry && tessellates(info),
            States::of(&[State::PatchControlPoints, State::DomainOrigin]),
        ),
        (
            rasterizes,
            States::of(&[
                State::ViewportCount,
                State::Viewports,
                State::Scissors,
                State::DepthRange,
            ]),
        ),
        (rasterizes, fragment(Parts::FRAGMENT_OUTPUT_INTERFACE)),
        (used & DEPTH_STENCIL != 0, fragment(Parts::FRAGMENT_SHADER)),
        (
            used & COLORS != 0,
            States::of(&[BlendEnable, BlendEquations, BlendAdvanced, BlendConstants]),
        ),
        (
            used & COLORS != 0,
            States::of(&[
                LogicOpEnable,
                LogicOp,
                State::WriteMasks,
                State::WriteEnable,
            ]),
        ),
    ];
    let all = groups
        .into_iter()
        .filter(|(read, _)| !read)
        .fold(States::default(), |all, (_, group)| all.with(group));
    all.without(States::of_parts(parts).complement())
}

fn tessellates(info: &vk::GraphicsPipelineCreateInfo) -> bool {
    let stages = guest::slice(info.p_stages, info.stage_count);
    stages
        .iter()
        .any(|stage| stage.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL)
}

fn rasterizes(state: &Graphics, dynamic: States) -> bool {
    !state.draw.program.raster.discard || dynamic.has(State::Discard)
}

pub fn input_rate(rate: vk::VertexInputRate, divisor: u32) -> InputRate {
    if rate == vk::VertexInputRate::INSTANCE {
        InputRate::Instance { divisor }
    } else {
        InputRate::Vertex
    }
}

fn vertex_input(state: &mut Graphics, info: &vk::GraphicsPipelineCreateInfo, dynamic: States) {
    if let Some(assembly) = guest::optional(info.p_input_assembly_state) {
        state.draw.program.raster.topology = assembly.topology;
        state.draw.program.raster.primitive_restart = assembly.primitive_restart_enable != 0;
    }
    if dynamic.has(State::Attributes) {
        return;
    }
    let Some(input) = guest::optional(info.p_vertex_input_state) else {
        return;
    };
    let bindings = guest::slice(
        input.p_vertex_binding_descriptions,
        input.vertex_binding_description_count,
    );
    let divisors = guest::chained::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(input.p_next)
        .map_or(&[][..], |list| {
            guest::slice(
                list.p_vertex_binding_divisors,
                list.vertex_binding_divisor_count,
            )
        });
    for binding in bindings {
        state.pieces.strides[binding.binding as usize] = binding.stride;
    }
    let attribute = |&vk::VertexInputAttributeDescription {
                         location,
                         binding,
                         format,
                         offset,
                     }| {
        let rate = bindings
            .iter()
            .find(|described| described.binding == binding)?
            .input_rate;
        let divisor = divisors
            .iter()
            .find(|described| described.binding == binding)
            .map_or(1, |found| found.divisor);
        Some(VertexAttribute {
            location,
            binding,
            format,
            offset,
            rate: input_rate(rate, divisor),
        })
    };
    let attributes = guest::slice(
        input.p_vertex_attribute_descriptions,
        input.vertex_attribute_description_count,
    );
    state.draw.program.attributes = attributes.iter().filter_map(attribute).collect();
}

fn pre_rasterization(state: &mut Graphics, info: &vk::GraphicsPipelineCreateInfo, dynamic: States) {
    if let Some(info) = guest::optional(info.p_rasterization_state) {
        let (raster, parameters) = (&mut state.draw.program.raster, &mut *state.draw.parameters);
        raster.discard = info.rasterizer_discard_enable != 0;
        raster.polygon_mode = info.polygon_mode;
        raster.cull = info.cull_mode;
        raster.front_face = info.front_face;
        raster.depth_bias = info.depth_bias_enable != 0;
        raster.depth_clamp = info.depth_clamp_enable != 0;
        raster.depth_clip =
            guest::chained::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(info.p_next)
                .map(|clip| clip.depth_clip_enable != 0);
        raster.stream =
            guest::chained::<vk::PipelineRasterizationStateStreamCreateInfoEXT>(info.p_next)
                .map_or(0, |stream| stream.rasterization_stream);
        raster.provoking_last = guest::chained::<
            vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT,
        >(info.p_next)
        .is_some_and(|provoking| {
            provoking.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX
        });
        if let Some(lines) =
            guest::chained::<vk::PipelineRasterizationLineStateCreateInfoKHR>(info.p_next)
        {
            raster.line_mode = line_mode(lines.line_rasterization_mode);
            raster.line_stipple = lines.stippled_line_enable != 0;
            parameters.line_stipple_factor = lines.line_stipple_factor;
            parameters.line_stipple_pattern = lines.line_stipple_pattern.into();
        }
        parameters.depth_bias_constant = info.depth_bias_constant_factor;
        parameters.depth_bias_clamp = info.depth_bias_clamp;
        parameters.depth_bias_slope = info.depth_bias_slope_factor;
        parameters.line_width = info.line_width;
    }
    if tessellates(info)
        && let Some(info) = guest::optional(info.p_tessellation_state)
    {
        let origin =
            guest::chained::<vk::PipelineTessellationDomainOriginStateCreateInfo>(info.p_next);
        state.draw.program.raster.patch_control_points = info.patch_control_points;
        state.draw.program.raster.domain_origin = origin
            .map(|origin| origin.domain_origin)
            .unwrap_or_default();
    }
    if !rasterizes(state, dynamic) {
        return;
    }
    let Some(info) = guest::optional(info.p_viewport_state) else {
        return;
    };
    state.draw.program.raster.depth_negative_one_to_one =
        guest::chained::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(info.p_next)
            .is_some_and(|control| control.negative_one_to_one != 0);
    if !dynamic.has(State::ViewportCount) {
        state.draw.viewports.count = info.viewport_count;
    }
    if !dynamic.has(State::Viewports) {
        state.set_viewports(0, guest::slice(info.p_viewports, info.viewport_count));
    }
    if !dynamic.has(State::Scissors) {
        state.set_scissors(0, guest::slice(info.p_scissors, info.scissor_count));
    }
}

/// The attachments that the pipeline may draw with.
fn attachments(info: &vk::GraphicsPipelineCreateInfo, parts: Parts) -> Attachments {
    if let Some(pass) = handle::try_get(info.render_pass) {
        let subpass = &pass.subpasses[info.subpass as usize];
        let colors = if subpass
            .colors
            .iter()
            .any(|&index| index != vk::ATTACHMENT_UNUSED)
        {
            COLORS
        } else {
            0
        };
        return colors
            | if subpass.depth_stencil.is_some() {
                DEPTH_STENCIL
            } else {
                0
            };
    }
    // Formats belong to the output interface, so a fragment shader library must expect any attachment.
    if !parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
        return DEPTH_STENCIL;
    }
    guest::chained::<vk::PipelineRenderingCreateInfo>(info.p_next).map_or(0, |formats| {
        let colors = guest::slice(
            formats.p_color_attachment_formats,
            formats.color_attachment_count,
        );
        let others = [
            (DEPTH, formats.depth_attachment_format),
            (STENCIL, formats.stencil_attachment_format),
        ];
        let all = (0..DEPTH).zip(colors.iter().copied()).chain(others);
        all.fold(0, |bits, (index, format)| {
            bits | Attachments::from(format != vk::Format::UNDEFINED) << index
        })
    })
}

fn fragment(
    state: &mut Graphics,
    info: &vk::GraphicsPipelineCreateInfo,
    parts: Parts,
    dynamic: States,
) {
    let (shader, output) = (
        parts.contains(Parts::FRAGMENT_SHADER),
        parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE),
    );
    let used = attachments(info, parts);
    if let Some(info) = guest::optional(info.p_multisample_state) {
        if shader && info.sample_shading_enable != 0 {
            state.pieces.min_sample_shading = info.min_sample_shading;
        }
        if output {
            let multisample = &mut state.draw.program.multisample;
            multisample.samples = info.rasterization_samples.as_raw();
            multisample.alpha_to_coverage = info.alpha_to_coverage_enable != 0;
            multisample.alpha_to_one = info.alpha_to_one_enable != 0;
            if !dynamic.has(State::SampleMask) {
                multisample.sample_mask = guest::optional(info.p_sample_mask)
                    .copied()
                    .unwrap_or(u32::MAX);
            }
        }
    }
    if shader
        && used & DEPTH_STENCIL != 0
        && let Some(info) = guest::optional(info.p_depth_stencil_state)
    {
        depth_stencil(state, info);
    }
    if output
        && used & COLORS != 0
        && let Some(info) = guest::optional(info.p_color_blend_state)
    {
        blend(state, info, dynamic);
    }
    if output {
        state.draw.program.unused = !used;
        state.draw.program.locations = guest::chained(info.p_next)
            .map(locations)
            .unwrap_or_default();
    }
}

fn depth_stencil(state: &mut Graphics, info: &vk::PipelineDepthStencilStateCreateInfo) {
    use vk::PipelineDepthStencilStateCreateFlags as Flags;
    state.draw.program.reads_depth_stencil = info.flags.intersects(
        Flags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | Flags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT,
    );
    let (tests, parameters) = (
        &mut state.draw.program.depth_stencil,
        &mut *state.draw.parameters,
    );
    let faces = [info.front, info.back];
    tests.depth_test = info.depth_test_enable != 0;
    tests.depth_write = info.depth_write_enable != 0;
    tests.depth_compare = info.depth_compare_op;
    tests.depth_bounds_test = info.depth_bounds_test_enable != 0;
    tests.stencil_test = info.stencil_test_enable != 0;
    tests.stencil = faces.map(|face| {
        stencil_ops(
            face.fail_op,
            face.pass_op,
            face.depth_fail_op,
            face.compare_op,
        )
    });
    parameters.depth_bounds = [info.min_depth_bounds, info.max_depth_bounds];
    parameters.stencil_compare_mask = faces.map(|face| face.compare_mask);
    parameters.stencil_write_mask = faces.map(|face| face.write_mask);
    parameters.stencil_reference = faces.map(|face| face.reference);
}

/// The colour and alpha equations of either structure that has them.
macro_rules! blend_equations {
    ($info:expr) => {
        [
            BlendEquation {
                source: $info.src_color_blend_factor,
                destination: $info.dst_color_blend_factor,
                op: $info.color_blend_op,
            },
            BlendEquation {
                source: $info.src_alpha_blend_factor,
                destination: $info.dst_alpha_blend_factor,
                op: $info.alpha_blend_op,
            },
        ]
    };
}
pub(crate) use blend_equations;

fn blend(state: &mut Graphics, info: &vk::PipelineColorBlendStateCreateInfo, dynamic: States) {
    state.draw.program.logic_op_enable = info.logic_op_enable != 0;
    state.draw.program.logic_op = info.logic_op;
    state.draw.parameters.blend_constants = info.blend_constants;
    state.draw.program.reads_colors = info.flags.contains(
        vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT,
    );
    let pieces = &mut state.pieces;
    if let Some(info) =
        guest::chained::<vk::PipelineColorBlendAdvancedStateCreateInfoEXT>(info.p_next)
    {
        let premultiplied = [info.src_premultiplied != 0, info.dst_premultiplied != 0];
        pieces.blend_advanced.fill(AdvancedBlend {
            premultiplied,
            overlap: info.blend_overlap,
            clamp: false,
        });
    }
    if ![State::BlendEnable, State::BlendEquations, State::WriteMasks]
        .into_iter()
        .all(|state| dynamic.has(state))
    {
        for (index, attachment) in guest::slice(info.p_attachments, info.attachment_count)
            .iter()
            .enumerate()
        {
            pieces.blend_enable[index] = attachment.blend_enable != 0;
            pieces.blend_equations[index] = blend_equations!(attachment);
            pieces.write_masks[index] = attachment.color_write_mask;
        }
    }
    let writes = guest::chained::<vk::PipelineColorWriteCreateInfoEXT>(info.p_next);
    if let Some(writes) = writes.filter(|_| !dynamic.has(State::WriteEnable)) {
        let enables = guest::slice(writes.p_color_write_enables, writes.attachment_count);
        pieces
            .write_enable
            .iter_mut()
            .zip(enables)
            .for_each(|(out, &enable)| *out = enable != 0);
    }
}
