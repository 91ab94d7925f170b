//! The commands that set dynamic state.

use ash::vk;
use smallvec::SmallVec;

use crate::abi::boundary::guest;
use crate::abi::pipeline::graphics::{blend_equations, input_rate};
use crate::objects::CommandBuffer;
use crate::objects::pipeline::state::update;
use crate::raster::{LineMode, Locations};
use crate::shader::state::{AdvancedBlend, BlendEquation, StencilOps, VertexAttribute};

/// Each row is a command, its arguments, and the fields of the draw state that get them.
macro_rules! setters {
    ($($name:ident($($argument:ident: $type:ty),*) { $($($field:ident).+ = $value:expr),* })*) => {$(
        pub fn $name(buffer: &mut CommandBuffer, $($argument: $type),*) {
            $(update!(buffer.bound.graphics.draw.$($field).+, $value);)*
        }
    )*};
}

setters! {
    topology(value: vk::PrimitiveTopology) { program.raster.topology = value }
    primitive_restart(on: bool) { program.raster.primitive_restart = on }
    discard(on: bool) { program.raster.discard = on }
    polygon_mode(value: vk::PolygonMode) { program.raster.polygon_mode = value }
    cull_mode(value: vk::CullModeFlags) { program.raster.cull = value }
    front_face(value: vk::FrontFace) { program.raster.front_face = value }
    depth_bias_enable(on: bool) { program.raster.depth_bias = on }
    depth_bias(constant: f32, clamp: f32, slope: f32) {
        parameters.depth_bias_constant = constant, parameters.depth_bias_clamp = clamp, parameters.depth_bias_slope = slope
    }
    depth_clamp(on: bool) { program.raster.depth_clamp = on }
    depth_clip(on: bool) { program.raster.depth_clip = Some(on) }
    depth_negative_one_to_one(on: bool) { program.raster.depth_negative_one_to_one = on }
    provoking_vertex(mode: vk::ProvokingVertexModeEXT) {
        program.raster.provoking_last = mode == vk::ProvokingVertexModeEXT::LAST_VERTEX
    }
    line_rasterization(mode: vk::LineRasterizationModeKHR) { program.raster.line_mode = line_mode(mode) }
    patch_control_points(count: u32) { program.raster.patch_control_points = count }
    domain_origin(origin: vk::TessellationDomainOrigin) { program.raster.domain_origin = origin }
    rasterization_stream(stream: u32) { program.raster.stream = stream }
    line_stipple_enable(on: bool) { program.raster.line_stipple = on }
    line_stipple(factor: u32, pattern: u16) {
        parameters.line_stipple_factor = factor, parameters.line_stipple_pattern = u32::from(pattern)
    }
    attachment_locations(info: &vk::RenderingAttachmentLocationInfoKHR) { program.locations = locations(info) }
    line_width(width: f32) { parameters.line_width = width }
    depth_test(on: bool) { program.depth_stencil.depth_test = on }
    depth_write(on: bool) { program.depth_stencil.depth_write = on }
    depth_compare(op: vk::CompareOp) { program.depth_stencil.depth_compare = op }
    depth_bounds_test(on: bool) { program.depth_stencil.depth_bounds_test = on }
    depth_bounds(min: f32, max: f32) { parameters.depth_bounds = [min, max] }
    stencil_test(on: bool) { program.depth_stencil.stencil_test = on }
    sample_mask(_samples: vk::SampleCountFlags, mask: Option<&u32>) {
        program.multisample.sample_mask = mask.copied().unwrap_or(u32::MAX)
    }
    alpha_to_coverage(on: bool) { program.multisample.alpha_to_coverage = on }
    alpha_to_one(on: bool) { program.multisample.alpha_to_one = on }
    logic_op_enable(on: bool) { program.logic_op_enable = on }
    logic_op(op: vk::LogicOp) { program.logic_op = op }
    blend_constants(constants: &[f32; 4]) { parameters.blend_constants = *constants }
}

/// Each row is a command that sets a field for the front face, the back face or both.
macro_rules! stencil_setters {
    ($($name:ident($($argument:ident: $type:ty),*) { $($field:ident).+ = $value:expr })*) => {$(
        pub fn $name(buffer: &mut CommandBuffer, faces: vk::StencilFaceFlags, $($argument: $type),*) {
            for face in (0..2).filter(|face| faces.as_raw() >> face & 1 != 0) {
                update!(buffer.bound.graphics.draw.$($field).+[face], $value);
            }
        }
    )*};
}

stencil_setters! {
    stencil_compare_mask(mask: u32) { parameters.stencil_compare_mask = mask }
    stencil_write_mask(mask: u32) { parameters.stencil_write_mask = mask }
    stencil_reference(value: u32) { parameters.stencil_reference = value }
    stencil_op(fail: vk::StencilOp, pass: vk::StencilOp, depth_fail: vk::StencilOp, compare: vk::CompareOp) {
        program.depth_stencil.stencil = stencil_ops(fail, pass, depth_fail, compare)
    }
}

pub fn stencil_ops(
    fail: vk::StencilOp,
    pass: vk::StencilOp,
    depth_fail: vk::StencilOp,
    compare: vk::CompareOp,
) -> StencilOps {
    StencilOps {
        fail,
        pass,
        depth_fail,
        compare,
    }
}

pub fn line_mode(mode: vk::LineRasterizationModeKHR) -> LineMode {
    match mode {
        vk::LineRasterizationModeKHR::BRESENHAM => LineMode::Bresenham,
        vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH => LineMode::Smooth,
        _ => LineMode::Rectangular,
    }
}

pub fn locations(info: &vk::RenderingAttachmentLocationInfoKHR) -> Locations {
    let mut locations = Locations::default();
    let given = guest::slice(
        info.p_color_attachment_locations,
        info.color_attachment_count,
    );
    set_each(&mut locations.0, 0, given, |&location| {
        u8::try_from(location).ok()
    });
    locations
}

/// State that no draw reads: it only warns of a hazard, repeats what descriptors say, or serves a feature that is absent.
pub fn unread<A>(_: &mut CommandBuffer, _: A) {}

pub fn unread_list<T>(_: &mut CommandBuffer, _count: u32, _: *const T) {}

pub fn unread_range<T>(_: &mut CommandBuffer, _first: u32, _count: u32, _: *const T) {}

pub fn samples(buffer: &mut CommandBuffer, samples: vk::SampleCountFlags) {
    update!(
        buffer.bound.graphics.draw.program.multisample.samples,
        samples.as_raw()
    );
    buffer.bound.graphics.settled = false;
}

pub fn viewports(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    viewports: *const vk::Viewport,
) {
    buffer
        .bound
        .graphics
        .set_viewports(first as usize, guest::slice(viewports, count));
}

pub fn viewports_with_count(buffer: &mut CommandBuffer, count: u32, list: *const vk::Viewport) {
    update!(buffer.bound.graphics.draw.viewports.count, count);
    viewports(buffer, 0, count, list);
}

pub fn scissors(buffer: &mut CommandBuffer, first: u32, count: u32, scissors: *const vk::Rect2D) {
    buffer
        .bound
        .graphics
        .set_scissors(first as usize, guest::slice(scissors, count));
}

pub fn scissors_with_count(buffer: &mut CommandBuffer, count: u32, list: *const vk::Rect2D) {
    scissors(buffer, 0, count, list);
}

fn set_each<T, Value>(out: &mut [T], first: u32, values: &[Value], convert: impl Fn(&Value) -> T) {
    out.iter_mut()
        .skip(first as usize)
        .zip(values)
        .for_each(|(out, value)| *out = convert(value));
}

pub fn blend_enable(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    enables: *const vk::Bool32,
) {
    set_each(
        &mut buffer.bound.graphics.pieces_mut().blend_enable,
        first,
        guest::slice(enables, count),
        |&on| on != 0,
    );
}

pub fn blend_equation(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    equations: *const vk::ColorBlendEquationEXT,
) {
    let out = &mut buffer.bound.graphics.pieces_mut().blend_equations;
    set_each(out, first, guest::slice(equations, count), |equation| {
        blend_equations!(equation)
    });
}

pub fn blend_advanced(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    list: *const vk::ColorBlendAdvancedEXT,
) {
    let (pieces, list) = (
        buffer.bound.graphics.pieces_mut(),
        guest::slice(list, count),
    );
    set_each(&mut pieces.blend_equations, first, list, |info| {
        [BlendEquation {
            op: info.advanced_blend_op,
            ..Default::default()
        }; 2]
    });
    set_each(&mut pieces.blend_advanced, first, list, |info| {
        AdvancedBlend {
            premultiplied: [info.src_premultiplied != 0, info.dst_premultiplied != 0],
            overlap: info.blend_overlap,
            clamp: info.clamp_results != 0,
        }
    });
}

pub fn write_mask(
    buffer: &mut CommandBuffer,
    first: u32,
    count: u32,
    masks: *const vk::ColorComponentFlags,
) {
    set_each(
        &mut buffer.bound.graphics.pieces_mut().write_masks,
        first,
        guest::slice(masks, count),
        |&mask| mask,
    );
}

pub fn write_enable(buffer: &mut CommandBuffer, count: u32, enables: *const vk::Bool32) {
    set_each(
        &mut buffer.bound.graphics.pieces_mut().write_enable,
        0,
        guest::slice(enables, count),
        |&on| on != 0,
    );
}

pub fn vertex_input(
    buffer: &mut CommandBuffer,
    binding_count: u32,
    bindings: *const vk::VertexInputBindingDescription2EXT,
    attribute_count: u32,
    attributes: *const vk::VertexInputAttributeDescription2EXT,
) {
    let (graphics, bindings) = (
        &mut buffer.bound.graphics,
        guest::slice(bindings, binding_count),
    );
    let strides = &mut graphics.pieces_mut().strides;
    for binding in bindings {
        strides[binding.binding as usize] = binding.stride;
    }
    let attribute = |&vk::VertexInputAttributeDescription2EXT {
                         location,
                         binding,
                         format,
                         offset,
                         ..
                     }| {
        let described = bindings
            .iter()
            .find(|described| described.binding == binding)?;
        Some(VertexAttribute {
            location,
            binding,
            format,
            offset,
            rate: input_rate(described.input_rate, described.divisor),
        })
    };
    let attributes: SmallVec<[_; 8]> = guest::slice(attributes, attribute_count)
        .iter()
        .filter_map(attribute)
        .collect();
    update!(graphics.draw.program.attributes, attributes);
}
