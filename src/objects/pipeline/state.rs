//! The graphics state. Pipelines, libraries, shader objects and dynamic-state commands all fill
//! this one structure.

use std::array;
use std::sync::Arc;

use ash::vk::{self, ShaderStageFlags};

use crate::objects::memory::MemoryRange;
use crate::raster::{DrawState, IndexBuffer, VertexBuffer};
use crate::shader::Shader;
use crate::shader::state::{
    AdvancedBlend, BlendEquation, BlendState, MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS,
};

/// Assigns only if the value differs, since a draw list copies every part of the state that was
/// borrowed mutably.
macro_rules! set_if_changed {
    ($place:expr, $value:expr) => {{
        let value = $value;
        if $place != value {
            $place = value;
        }
    }};
}
pub(crate) use set_if_changed;

/// State that Vulkan sets separately, and that the rasterizer takes combined.
pub struct SeparateState {
    pub strides: [u32; MAX_VERTEX_BINDINGS],
    pub blend_enable: [bool; MAX_COLOR_ATTACHMENTS],
    /// Colour, then alpha.
    pub blend_equations: [[BlendEquation; 2]; MAX_COLOR_ATTACHMENTS],
    pub blend_advanced: [AdvancedBlend; MAX_COLOR_ATTACHMENTS],
    pub write_masks: [vk::ColorComponentFlags; MAX_COLOR_ATTACHMENTS],
    pub write_enable: [bool; MAX_COLOR_ATTACHMENTS],
    /// Zero without sample shading.
    pub min_sample_shading: f32,
}

impl SeparateState {
    /// What a disabled feature would use is left at its default, so that it makes no new variant
    /// of a routine.
    fn blend_state(&self, attachment: usize) -> BlendState {
        let enable = self.blend_enable[attachment];
        let [color, alpha] = if enable {
            self.blend_equations[attachment]
        } else {
            Default::default()
        };
        let write_mask = if self.write_enable[attachment] {
            self.write_masks[attachment]
        } else {
            vk::ColorComponentFlags::empty()
        };
        // `MAX` is the last of the basic operations.
        let is_advanced = color.op.as_raw() > vk::BlendOp::MAX.as_raw();
        BlendState {
            enable,
            color,
            alpha,
            advanced: is_advanced.then_some(self.blend_advanced[attachment]),
            write_mask,
        }
    }
}

pub struct GraphicsState {
    /// Complete only after [`Self::flush`].
    pub draw: DrawState,
    pub(super) separate: SeparateState,
    /// Whether `draw` may lack something that follows from `separate` and the sample count.
    pub(super) dirty: bool,
}

impl Default for GraphicsState {
    fn default() -> Self {
        let mut draw = DrawState::default();
        draw.program.multisample.samples = 1;
        draw.program.multisample.sample_mask = u32::MAX;
        draw.parameters.line_width = 1.0;
        let separate = SeparateState {
            strides: Default::default(),
            blend_enable: Default::default(),
            blend_equations: Default::default(),
            blend_advanced: Default::default(),
            write_masks: Default::default(),
            write_enable: [true; MAX_COLOR_ATTACHMENTS],
            min_sample_shading: 0.0,
        };
        Self {
            draw,
            separate,
            dirty: true,
        }
    }
}

impl GraphicsState {
    pub fn separate_mut(&mut self) -> &mut SeparateState {
        self.dirty = true;
        &mut self.separate
    }

    /// Does nothing for a stage that the device does not have.
    #[inline]
    pub fn set_shader(&mut self, stage: ShaderStageFlags, shader: Option<&Arc<Shader>>) {
        /// As [`set_if_changed`], but shaders are compared by identity.
        macro_rules! set {
            ($field:ident) => {
                if self.draw.program.$field.as_ref().map(Arc::as_ptr) != shader.map(Arc::as_ptr) {
                    self.draw.program.$field = shader.cloned();
                }
            };
        }
        match stage {
            ShaderStageFlags::VERTEX => set!(vertex),
            ShaderStageFlags::TESSELLATION_CONTROL => set!(tessellation_control),
            ShaderStageFlags::TESSELLATION_EVALUATION => set!(tessellation_evaluation),
            ShaderStageFlags::GEOMETRY => set!(geometry),
            ShaderStageFlags::FRAGMENT => set!(fragment),
            _ => {}
        }
    }

    pub fn set_viewports(&mut self, first: usize, viewports: &[vk::Viewport]) {
        for (index, viewport) in (first..).zip(viewports) {
            if !viewports_are_equal(&self.draw.viewports.viewports[index], viewport) {
                self.draw.viewports.viewports[index] = *viewport;
            }
        }
    }

    pub fn set_scissors(&mut self, first: usize, scissors: &[vk::Rect2D]) {
        for (index, &scissor) in (first..).zip(scissors) {
            set_if_changed!(self.draw.viewports.scissors[index], scissor);
        }
    }

    pub fn set_sample_count(&mut self, samples: vk::SampleCountFlags) {
        set_if_changed!(self.draw.program.multisample.samples, samples.as_raw());
        self.dirty = true;
    }

    pub fn set_index_buffer(&mut self, range: MemoryRange, index_type: vk::IndexType) {
        self.draw.index_buffer = IndexBuffer {
            address: range.address(),
            size: range.size(),
            index_bytes: match index_type {
                vk::IndexType::UINT8_KHR => 1,
                vk::IndexType::UINT16 => 2,
                _ => 4,
            },
        };
    }

    /// Without a stride, the binding keeps the one that it has.
    pub fn set_vertex_buffer(&mut self, binding: usize, range: MemoryRange, stride: Option<u32>) {
        if let Some(stride) = stride {
            // It goes into `draw` below, so no flush is needed.
            self.separate.strides[binding] = stride;
        }
        let buffer = VertexBuffer {
            address: range.address(),
            size: range.shader_size(),
            stride: self.separate.strides[binding],
        };
        set_if_changed!(self.draw.vertex_buffers[binding], buffer);
    }

    /// The state for a draw.
    #[inline]
    pub fn flush(&mut self) -> &mut DrawState {
        if self.dirty {
            self.combine_separate_state();
        }
        &mut self.draw
    }

    fn combine_separate_state(&mut self) {
        self.dirty = false;
        let Self { draw, separate, .. } = self;

        for attribute in &draw.program.attributes {
            let binding = attribute.binding as usize;
            set_if_changed!(
                draw.vertex_buffers[binding].stride,
                separate.strides[binding]
            );
        }

        let blend: [BlendState; MAX_COLOR_ATTACHMENTS] =
            array::from_fn(|attachment| separate.blend_state(attachment));
        set_if_changed!(draw.program.blend, blend);

        let shaded_samples = separate.min_sample_shading * draw.program.multisample.samples as f32;
        let invocations = shaded_samples.ceil() as u32;
        set_if_changed!(draw.program.multisample.invocations, invocations);
    }
}

fn viewports_are_equal(a: &vk::Viewport, b: &vk::Viewport) -> bool {
    let numbers = |v: &vk::Viewport| [v.x, v.y, v.width, v.height, v.min_depth, v.max_depth];
    numbers(a) == numbers(b)
}
