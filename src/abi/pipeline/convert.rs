//! Conversions of the fixed-function state that both pipelines and dynamic-state commands set.

use ash::vk;

use crate::abi::boundary::guest;
use crate::raster::{LineMode, Locations};
use crate::shader::state::{BlendEquation, InputRate};

pub fn input_rate(rate: vk::VertexInputRate, divisor: u32) -> InputRate {
    match rate {
        vk::VertexInputRate::INSTANCE => InputRate::Instance { divisor },
        _ => InputRate::Vertex,
    }
}

pub fn line_mode(mode: vk::LineRasterizationModeKHR) -> LineMode {
    match mode {
        vk::LineRasterizationModeKHR::BRESENHAM => LineMode::Bresenham,
        vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH => LineMode::Smooth,
        _ => LineMode::Rectangular,
    }
}

/// Without a mask, every sample passes.
pub fn sample_mask(mask: Option<&vk::SampleMask>) -> u32 {
    mask.copied().unwrap_or(u32::MAX)
}

/// Colour, then alpha.
pub fn blend_equations(info: &vk::ColorBlendEquationEXT) -> [BlendEquation; 2] {
    let color = BlendEquation {
        source: info.src_color_blend_factor,
        destination: info.dst_color_blend_factor,
        op: info.color_blend_op,
    };
    let alpha = BlendEquation {
        source: info.src_alpha_blend_factor,
        destination: info.dst_alpha_blend_factor,
        op: info.alpha_blend_op,
    };
    [color, alpha]
}

/// An attachment that the info does not list keeps the location of its own index.
pub fn attachment_locations(info: &vk::RenderingAttachmentLocationInfoKHR) -> Locations {
    let listed = guest::slice(
        info.p_color_attachment_locations,
        info.color_attachment_count,
    );
    let mut locations = Locations::default();
    for (out, &location) in locations.0.iter_mut().zip(listed) {
        // `VK_ATTACHMENT_UNUSED` does not fit, and so becomes `None`.
        *out = u8::try_from(location).ok();
    }
    locations
}
