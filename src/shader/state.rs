//! The fixed-function state that is compiled into routines.
//!
//! Most of these types go into routines' keys, so a new value means a new routine. [`Parameters`] and
//! [`VertexBuffer`] are read at run time instead, and may change from draw to draw at no cost.

use ash::vk;

pub const MAX_COLOR_ATTACHMENTS: usize = 8;
pub const MAX_VERTEX_BINDINGS: usize = 32;
pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_SAMPLES: usize = 8;

/// The indices of a pair that has a value for each face.
pub const FRONT: usize = 0;
pub const BACK: usize = 1;

/// What indexes a vertex buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InputRate {
    Vertex,
    /// A divisor of zero gives every instance the first one's data.
    Instance {
        divisor: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub location: u32,
    pub binding: u32,
    pub format: vk::Format,
    /// In bytes, from the start of an element of the buffer.
    pub offset: u32,
    pub rate: InputRate,
}

/// The stencil test of one face.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StencilOps {
    pub fail: vk::StencilOp,
    pub pass: vk::StencilOp,
    pub depth_fail: vk::StencilOp,
    pub compare: vk::CompareOp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DepthStencilState {
    pub depth_test: bool,
    pub depth_write: bool,
    pub depth_compare: vk::CompareOp,
    pub depth_bounds_test: bool,
    pub stencil_test: bool,
    /// Front, then back.
    pub stencil: [StencilOps; 2],
}

/// `op` combines the source and the destination, each times its factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    pub source: vk::BlendFactor,
    pub destination: vk::BlendFactor,
    pub op: vk::BlendOp,
}

/// The options of `VK_EXT_blend_operation_advanced`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AdvancedBlend {
    /// The source, then the destination.
    pub premultiplied: [bool; 2],
    pub overlap: vk::BlendOverlapEXT,
    /// Whether the result is clamped to the range from 0 to 1.
    pub clamp: bool,
}

impl Default for AdvancedBlend {
    fn default() -> Self {
        Self {
            premultiplied: [true; 2],
            overlap: vk::BlendOverlapEXT::UNCORRELATED,
            clamp: false,
        }
    }
}

/// The blending of one attachment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlendState {
    pub enable: bool,
    pub color: BlendEquation,
    pub alpha: BlendEquation,
    /// If the operation is an advanced one.
    pub advanced: Option<AdvancedBlend>,
    pub write_mask: vk::ColorComponentFlags,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MultisampleState {
    /// 1, 2, 4 or 8.
    pub samples: u32,
    pub sample_mask: u32,
    /// The fewest invocations for each pixel that sample shading asks for.
    pub invocations: u32,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
}

impl MultisampleState {
    /// The same state in a canonical form, so that states with one effect share a routine.
    pub fn effective(self) -> Self {
        let samples = self
            .samples
            .clamp(1, MAX_SAMPLES as u32)
            .next_power_of_two();
        let all_samples = (1 << samples) - 1;
        Self {
            samples,
            sample_mask: self.sample_mask & all_samples,
            invocations: self.invocations.clamp(1, samples).next_power_of_two(),
            ..self
        }
    }
}

/// The numbers that routines read at run time. Pairs for stencil are front, then back.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Parameters {
    pub blend_constants: [f32; 4],
    pub depth_bias_constant: f32,
    pub depth_bias_clamp: f32,
    pub depth_bias_slope: f32,
    pub depth_bounds: [f32; 2],
    pub line_width: f32,
    pub line_stipple_factor: u32,
    pub line_stipple_pattern: u32,
    pub stencil_compare_mask: [u32; 2],
    pub stencil_write_mask: [u32; 2],
    pub stencil_reference: [u32; 2],
}

/// One vertex binding, as the vertex routine reads it. All zeros is an unbound buffer.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VertexBuffer {
    pub address: u64,
    /// In bytes, at most 2^31.
    pub size: u32,
    pub stride: u32,
}
