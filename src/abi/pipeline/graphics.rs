//! Reads a graphics pipeline's create info.
//!
//! A pointer to state that the pipeline does not use may be dangling, so each is followed only
//! where the specification says that it is read. That depends on what was read before, hence the
//! order:
//!
//! 1. Link the libraries. The create info describes only the parts that it names itself.
//! 2. Read vertex input and pre-rasterization state, which tell whether anything is rasterized.
//! 3. Find the attachments, which tell whether depth, stencil and blend state are read.
//! 4. Read the fragment state, and load the shaders.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk::{self, GraphicsPipelineCreateInfo as Info, GraphicsPipelineLibraryFlagsEXT as Parts};

use super::builder::{PipelineBuilder, PipelineInfo};
use super::{convert, fixed_function};
use crate::abi::boundary::guest::{self, chained_array};
use crate::abi::boundary::handle;
use crate::objects::command::Subpass;
use crate::objects::pipeline::{GraphicsPipeline, GraphicsState, Pipeline, State, StateSet};
use crate::raster::AttachmentMask;
use crate::shader::fixed::tile::{DEPTH, STENCIL};
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

const FRAGMENT_PARTS: Parts =
    Parts::from_raw(Parts::FRAGMENT_SHADER.as_raw() | Parts::FRAGMENT_OUTPUT_INTERFACE.as_raw());

// Masks with one bit for each attachment.
const NO_ATTACHMENTS: AttachmentMask = 0;
const COLORS: AttachmentMask = (1 << MAX_COLOR_ATTACHMENTS) - 1;
const DEPTH_STENCIL: AttachmentMask = (1 << DEPTH) | (1 << STENCIL);

// The states that the tessellation, viewport and colour blend structures hold.
const TESSELLATION_STATES: &[State] = &[State::PatchControlPoints, State::DomainOrigin];
const VIEWPORT_STATES: &[State] = &[
    State::ViewportCount,
    State::Viewports,
    State::Scissors,
    State::DepthRange,
];
const COLOR_BLEND_STATES: &[State] = &[
    State::BlendEnable,
    State::BlendEquations,
    State::BlendAdvanced,
    State::BlendConstants,
    State::LogicOpEnable,
    State::LogicOp,
    State::WriteMasks,
    State::WriteEnable,
];

impl PipelineInfo for Info<'_> {
    fn chain(&self) -> *const c_void {
        self.p_next
    }

    fn legacy_flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn build(&self, builder: &mut PipelineBuilder) -> VkResult<Pipeline> {
        let pipeline = read_pipeline(self, builder)?;
        Ok(Pipeline::Graphics(Box::new(pipeline)))
    }
}

fn read_pipeline(info: &Info, builder: &mut PipelineBuilder) -> VkResult<GraphicsPipeline> {
    let libraries = chained_array!(
        info.p_next,
        PipelineLibraryCreateInfoKHR,
        p_libraries,
        library_count
    );
    let mut parts = match guest::chained::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next) {
        Some(library) => library.flags,
        None if builder.is_library() || !libraries.is_empty() => Parts::empty(),
        None => Parts::VERTEX_INPUT_INTERFACE | Parts::PRE_RASTERIZATION_SHADERS | FRAGMENT_PARTS,
    };
    let own_states = StateSet::of_parts(parts);
    let mut pipeline = GraphicsPipeline {
        state: GraphicsState::default(),
        parts,
        dynamic: read_dynamic_states(info) & own_states,
    };
    for &library in libraries {
        if let Pipeline::Graphics(library) = handle::get(library) {
            pipeline.link(library);
        }
    }

    if parts.contains(Parts::VERTEX_INPUT_INTERFACE) {
        read_vertex_input(&mut pipeline, info);
    }
    if parts.contains(Parts::PRE_RASTERIZATION_SHADERS) {
        read_pre_rasterization(&mut pipeline, info);
    }

    if !pipeline.may_rasterize() {
        parts &= !FRAGMENT_PARTS;
    }
    let attachments = used_attachments(info, parts);
    let ignored = ignored_states(&pipeline, info, parts, attachments);
    pipeline.dynamic |= ignored & own_states;

    if parts.contains(Parts::FRAGMENT_SHADER) {
        read_fragment_shader_state(&mut pipeline, info, attachments);
    }
    if parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
        read_fragment_output(&mut pipeline, info, attachments);
    }
    if parts.intersects(Parts::PRE_RASTERIZATION_SHADERS | Parts::FRAGMENT_SHADER) {
        load_shaders(&mut pipeline, info, parts, builder)?;
    }
    Ok(pipeline)
}

fn read_dynamic_states(info: &Info) -> StateSet {
    let Some(dynamic) = guest::optional(info.p_dynamic_state) else {
        return StateSet::default();
    };
    let list = guest::slice(dynamic.p_dynamic_states, dynamic.dynamic_state_count);
    StateSet::made_dynamic_by(list)
}

fn read_vertex_input(pipeline: &mut GraphicsPipeline, info: &Info) {
    if let Some(assembly) = guest::optional(info.p_input_assembly_state) {
        fixed_function::input_assembly(&mut pipeline.state, assembly);
    }
    if !pipeline.dynamic.contains(State::Attributes)
        && let Some(input) = guest::optional(info.p_vertex_input_state)
    {
        fixed_function::vertex_input(&mut pipeline.state, input);
    }
}

fn read_pre_rasterization(pipeline: &mut GraphicsPipeline, info: &Info) {
    if let Some(rasterization) = guest::optional(info.p_rasterization_state) {
        fixed_function::rasterization(&mut pipeline.state, rasterization);
    }
    if has_tessellation(info)
        && let Some(tessellation) = guest::optional(info.p_tessellation_state)
    {
        fixed_function::tessellation(&mut pipeline.state, tessellation);
    }
    if pipeline.may_rasterize()
        && let Some(viewport) = guest::optional(info.p_viewport_state)
    {
        fixed_function::viewport(&mut pipeline.state, viewport, pipeline.dynamic);
    }
}

fn has_tessellation(info: &Info) -> bool {
    let mut stages = guest::slice(info.p_stages, info.stage_count).iter();
    stages.any(|stage| stage.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL)
}

/// The attachments that these parts of a pipeline may draw with.
fn used_attachments(info: &Info, parts: Parts) -> AttachmentMask {
    if !parts.intersects(FRAGMENT_PARTS) {
        return NO_ATTACHMENTS;
    }
    if let Some(pass) = handle::try_get(info.render_pass) {
        return subpass_attachments(&pass.subpasses[info.subpass as usize]);
    }
    // Formats belong to the output interface, so a fragment shader library must expect any
    // attachment.
    if !parts.contains(Parts::FRAGMENT_OUTPUT_INTERFACE) {
        return DEPTH_STENCIL;
    }
    guest::chained(info.p_next).map_or(NO_ATTACHMENTS, rendering_attachments)
}

fn subpass_attachments(subpass: &Subpass) -> AttachmentMask {
    let mut attachments = NO_ATTACHMENTS;
    if subpass.has_colors() {
        attachments |= COLORS;
    }
    if subpass.depth_stencil.is_some() {
        attachments |= DEPTH_STENCIL;
    }
    attachments
}

/// With dynamic rendering, those that have a format.
fn rendering_attachments(info: &vk::PipelineRenderingCreateInfo) -> AttachmentMask {
    let mut attachments = NO_ATTACHMENTS;
    let mut add = |index: usize, format: vk::Format| {
        if format != vk::Format::UNDEFINED {
            attachments |= 1 << index;
        }
    };
    let colors = guest::slice(info.p_color_attachment_formats, info.color_attachment_count);
    for (index, &format) in colors.iter().take(MAX_COLOR_ATTACHMENTS).enumerate() {
        add(index, format);
    }
    add(DEPTH, info.depth_attachment_format);
    add(STENCIL, info.stencil_attachment_format);
    attachments
}

/// The states whose structures are ignored. Binding the pipeline must not disturb them.
fn ignored_states(
    pipeline: &GraphicsPipeline,
    info: &Info,
    parts: Parts,
    attachments: AttachmentMask,
) -> StateSet {
    // The shader and the use of attachments come from no such structure, and are always bound.
    let always_bound = StateSet::of(&[State::FragmentShader, State::Attachments]);

    let mut ignored = StateSet::default();
    if parts.contains(Parts::PRE_RASTERIZATION_SHADERS) && !has_tessellation(info) {
        ignored |= StateSet::of(TESSELLATION_STATES);
    }
    if !pipeline.may_rasterize() {
        ignored |= StateSet::of(VIEWPORT_STATES);
        ignored |= StateSet::of_parts(Parts::FRAGMENT_OUTPUT_INTERFACE);
    }
    if attachments & DEPTH_STENCIL == NO_ATTACHMENTS {
        ignored |= StateSet::of_parts(Parts::FRAGMENT_SHADER);
    }
    if attachments & COLORS == NO_ATTACHMENTS {
        ignored |= StateSet::of(COLOR_BLEND_STATES);
    }
    ignored & !always_bound
}

fn read_fragment_shader_state(
    pipeline: &mut GraphicsPipeline,
    info: &Info,
    attachments: AttachmentMask,
) {
    if let Some(multisample) = guest::optional(info.p_multisample_state) {
        fixed_function::sample_shading(&mut pipeline.state, multisample);
    }
    if attachments & DEPTH_STENCIL != NO_ATTACHMENTS
        && let Some(depth_stencil) = guest::optional(info.p_depth_stencil_state)
    {
        fixed_function::depth_stencil(&mut pipeline.state, depth_stencil);
    }
}

fn read_fragment_output(pipeline: &mut GraphicsPipeline, info: &Info, attachments: AttachmentMask) {
    if let Some(multisample) = guest::optional(info.p_multisample_state) {
        fixed_function::multisample(&mut pipeline.state, multisample, pipeline.dynamic);
    }
    if attachments & COLORS != NO_ATTACHMENTS
        && let Some(blend) = guest::optional(info.p_color_blend_state)
    {
        fixed_function::color_blend(&mut pipeline.state, blend, pipeline.dynamic);
    }
    let program = &mut *pipeline.state.draw.program;
    program.unused = !attachments;
    program.locations = guest::chained(info.p_next)
        .map(convert::attachment_locations)
        .unwrap_or_default();
}

fn load_shaders(
    pipeline: &mut GraphicsPipeline,
    info: &Info,
    parts: Parts,
    builder: &mut PipelineBuilder,
) -> VkResult<()> {
    for stage in guest::slice(info.p_stages, info.stage_count) {
        let part = match stage.stage {
            vk::ShaderStageFlags::FRAGMENT => Parts::FRAGMENT_SHADER,
            _ => Parts::PRE_RASTERIZATION_SHADERS,
        };
        if parts.contains(part) {
            let shader = builder.load_stage(stage, info.layout)?;
            pipeline.state.set_shader(stage.stage, Some(&shader));
        } else {
            builder.skip_stage();
        }
    }
    Ok(())
}
