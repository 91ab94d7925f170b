//! The commands that set dynamic state.

use ash::vk;
use smallvec::SmallVec;

use crate::abi::boundary::guest;
use crate::abi::pipeline::convert;
use crate::objects::command::CommandBuffer;
use crate::objects::pipeline::set_if_changed;
use crate::shader::state::{AdvancedBlend, BlendEquation, StencilOps, VertexAttribute};

/// In the order of the draw state's arrays.
const FACES: [vk::StencilFaceFlags; 2] = [vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK];

/// Each row is a command, its arguments, and the fields of the draw state that get them.
macro_rules! setters {
    ($(
        $name:ident($($argument:ident: $type:ty),*) {
            $($($field:ident).+ = $value:expr),* $(,)?
        }
    )*) => {$(
        pub fn $name(buffer: &mut CommandBuffer, $($argument: $type),*) {
            let draw = &mut buffer.graphics().draw;
            $(set_if_changed!(draw.$($field).+, $value);)*
        }
    )*};
}

setters! {
    topology(topology: vk::PrimitiveTopology) { program.raster.topology = topology }
    primitive_restart(enable: bool) { program.raster.primitive_restart = enable }
    patch_control_points(count: u32) { program.raster.patch_control_points = count }
    domain_origin(origin: vk::TessellationDomainOrigin) { program.raster.domain_origin = origin }
    rasterization_stream(stream: u32) { program.raster.stream = stream }

    discard(enable: bool) { program.raster.discard = enable }
    polygon_mode(mode: vk::PolygonMode) { program.raster.polygon_mode = mode }
    cull_mode(mode: vk::CullModeFlags) { program.raster.cull = mode }
    front_face(face: vk::FrontFace) { program.raster.front_face = face }
    provoking_vertex(mode: vk::ProvokingVertexModeEXT) {
        program.raster.provoking_last = mode == vk::ProvokingVertexModeEXT::LAST_VERTEX,
    }
    depth_bias_enable(enable: bool) { program.raster.depth_bias = enable }
    depth_bias(constant: f32, clamp: f32, slope: f32) {
        parameters.depth_bias_constant = constant,
        parameters.depth_bias_clamp = clamp,
        parameters.depth_bias_slope = slope,
    }
    depth_clamp(enable: bool) { program.raster.depth_clamp = enable }
    depth_clip(enable: bool) { program.raster.depth_clip = Some(enable) }
    depth_negative_one_to_one(enable: bool) { program.raster.depth_negative_one_to_one = enable }

    line_width(width: f32) { parameters.line_width = width }
    line_rasterization(mode: vk::LineRasterizationModeKHR) {
        program.raster.line_mode = convert::line_mode(mode),
    }
    line_stipple_enable(enable: bool) { program.raster.line_stipple = enable }
    line_stipple(factor: u32, pattern: u16) {
        parameters.line_stipple_factor = factor,
        parameters.line_stipple_pattern = u32::from(pattern),
    }

    depth_test(enable: bool) { program.depth_stencil.depth_test = enable }
    depth_write(enable: bool) { program.depth_stencil.depth_write = enable }
    depth_compare(op: vk::CompareOp) { program.depth_stencil.depth_compare = op }
    depth_bounds_test(enable: bool) { program.depth_stencil.depth_bounds_test = enable }
    depth_bounds(min: f32, max: f32) { parameters.depth_bounds = [min, max] }
    stencil_test(enable: bool) { program.depth_stencil.stencil_test = enable }

    sample_mask(_samples: vk::SampleCountFlags, mask: Option<&u32>) {
        program.multisample.sample_mask = convert::sample_mask(mask),
    }
    alpha_to_coverage(enable: bool) { program.multisample.alpha_to_coverage = enable }
    alpha_to_one(enable: bool) { program.multisample.alpha_to_one = enable }

    logic_op_enable(enable: bool) { program.logic_op_enable = enable }
    logic_op(op: vk::LogicOp) { program.logic_op = op }
    blend_constants(constants: &[f32; 4]) { parameters.blend_constants = *constants }
    attachment_locations(info: &vk::RenderingAttachmentLocationInfoKHR) {
        program.locations = convert::attachment_locations(info),
    }
}

/// As [`setters`], for commands that set a field for the front face, the back face or both.
macro_rules! stencil_setters {
    ($($name:ident($($argument:ident: $type:ty),*) { $($field:ident).+ = $value:expr })*) => {$(
        pub fn $name(
            buffer: &mut CommandBuffer,
            faces: vk::StencilFaceFlags,
            $($argument: $type),*
        ) {
            let draw = &mut buffer.graphics().draw;
            for (index, face) in FACES.into_iter().enumerate() {
                if faces.contains(face) {
                    set_if_changed!(draw.$($field).+[index], $value);
                }
            }
        }
    )*};
}

stencil_setters! {
    stencil_compare_mask(mask: u32) { parameters.stencil_compare_mask = mask }
    stencil_write_mask(mask: u32) { parameters.stencil_write_mask = mask }
    stencil_reference(reference: u32) { parameters.stencil_reference = reference }
    stencil_op(
        fail: vk::StencilOp, pass: vk::StencilOp, depth_fail: vk::StencilOp, compare: vk::CompareOp
    ) {
        program.depth_stencil.stencil = StencilOps { fail, pass, depth_fail, compare }
    }
}

pub fn samples(buffer: &mut CommandBuffer, samples: vk::SampleCountFlags) {
    buffer.graphics().set_sample_count(samples);
}

pub fn viewports(buffer: &mut CommandBuffer, first: u32, count: u32, list: *const vk::Viewport) {
    let viewports = guest::slice(list, count);
    buffer.graphics().set_viewports(first as usize, viewports);
}

pub fn viewports_with_count(buffer: &mut CommandBuffer, count: u32, list: *const vk::Viewport) {
    let draw = &mut buffer.graphics().draw;
    set_if_changed!(draw.viewports.count, count);
    viewports(buffer, 0, count, list);
}

pub fn scissors(buffer: &mut CommandBuffer, first: u32, count: u32, list: *const vk::Rect2D) {
    let scissors = guest::slice(list, count);
    buffer.graphics().set_scissors(first as usize, scissors);
}

/// The number of scissors always equals that of viewports, and so is not kept.
pub fn scissors_with_count(buffer: &mut CommandBuffer, count: u32, list: *const vk::Rect2D) {
    scissors(buffer, 0, count, list);
}

/// Converts `values` into the states of the colour attachments from `first` on.
fn set_attachments<T, Value>(
    states: &mut [T],
    first: u32,
    values: &[Value],
    convert: impl Fn(&Value) -> T,
) {
    for (state, value) in states.iter_mut().skip(first as usize).zip(values) {
        *state = convert(value);
    }
}

pub fn blend_enable(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    enables: *const vk::Bool32,
) {
    let states = &mut buffer.graphics().separate_mut().blend_enable;
    let enables = guest::slice(enables, count);
    set_attachments(states, first, enables, |&enable| enable != vk::FALSE);
}

pub fn blend_equation(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    equations: *const vk::ColorBlendEquationEXT,
) {
    let states = &mut buffer.graphics().separate_mut().blend_equations;
    let equations = guest::slice(equations, count);
    set_attachments(states, first, equations, convert::blend_equations);
}

pub fn blend_advanced(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    infos: *const vk::ColorBlendAdvancedEXT,
) {
    let separate = buffer.graphics().separate_mut();
    let infos = guest::slice(infos, count);
    // An advanced operation takes no factors, and serves both colour and alpha.
    set_attachments(&mut separate.blend_equations, first, infos, |info| {
        let equation = BlendEquation {
            op: info.advanced_blend_op,
            ..Default::default()
        };
        [equation; 2]
    });
    set_attachments(&mut separate.blend_advanced, first, infos, |info| {
        AdvancedBlend {
            premultiplied: [
                info.src_premultiplied != vk::FALSE,
                info.dst_premultiplied != vk::FALSE,
            ],
            overlap: info.blend_overlap,
            clamp: info.clamp_results != vk::FALSE,
        }
    });
}

pub fn write_mask(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    masks: *const vk::ColorComponentFlags,
) {
    let states = &mut buffer.graphics().separate_mut().write_masks;
    set_attachments(states, first, guest::slice(masks, count), |&mask| mask);
}

pub fn write_enable(buffer: &mut CommandBuffer, count: u32, enables: *const vk::Bool32) {
    let states = &mut buffer.graphics().separate_mut().write_enable;
    let enables = guest::slice(enables, count);
    set_attachments(states, 0, enables, |&enable| enable != vk::FALSE);
}

pub fn vertex_input(
    buffer: &mut CommandBuffer,
    binding_count: u32,
    bindings: *const vk::VertexInputBindingDescription2EXT,
    attribute_count: u32,
    attributes: *const vk::VertexInputAttributeDescription2EXT,
) {
    let graphics = buffer.graphics();
    let bindings = guest::slice(bindings, binding_count);
    let strides = &mut graphics.separate_mut().strides;
    for binding in bindings {
        strides[binding.binding as usize] = binding.stride;
    }

    let read_attribute = |attribute: &vk::VertexInputAttributeDescription2EXT| {
        let number = attribute.binding;
        let binding = bindings.iter().find(|binding| binding.binding == number)?;
        Some(VertexAttribute {
            location: attribute.location,
            binding: number,
            format: attribute.format,
            offset: attribute.offset,
            rate: convert::input_rate(binding.input_rate, binding.divisor),
        })
    };
    let attributes = guest::slice(attributes, attribute_count);
    let attributes: SmallVec<[_; 8]> = attributes.iter().filter_map(read_attribute).collect();
    set_if_changed!(graphics.draw.program.attributes, attributes);
}

/// State that no draw reads: it only warns of a hazard, repeats what descriptors say, or serves a
/// feature that is absent.
pub fn ignore<T>(_: &mut CommandBuffer, _: T) {}

pub fn ignore_list<T>(_: &mut CommandBuffer, _count: u32, _: *const T) {}

pub fn ignore_range<T>(_: &mut CommandBuffer, _first: u32, _count: u32, _: *const T) {}
