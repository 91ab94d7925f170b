//! The one draw state that pipelines and dynamic-state commands both fill.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use ash::vk;
use smallvec::SmallVec;

use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::state::{
    BlendState, DepthStencilState, MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS, MAX_VIEWPORTS, MultisampleState,
    VertexAttribute,
};

/// A part of the state that a draw list copies only after it was changed, which any mutable access counts as.
#[derive(Clone, Debug, Default)]
pub struct Tracked<T> {
    value: T,
    /// Where the list keeps its copy, while that is current.
    pub(super) saved: Option<u32>,
}

impl<T> Deref for Tracked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Tracked<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.saved = None;
        &mut self.value
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum LineMode {
    #[default]
    Rectangular,
    Bresenham,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RasterState {
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub discard: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias: bool,
    pub depth_clamp: bool,
    /// `None` clips unless depth is clamped.
    pub depth_clip: Option<bool>,
    pub depth_negative_one_to_one: bool,
    pub provoking_last: bool,
    pub line_mode: LineMode,
}

/// The shaders, and the state that chooses how they are compiled and run.
#[derive(Clone, Default)]
pub struct Program {
    pub vertex: Option<Arc<Shader>>,
    pub fragment: Option<Arc<Shader>>,
    pub attributes: SmallVec<[VertexAttribute; 8]>,
    pub raster: RasterState,
    pub multisample: MultisampleState,
    pub depth_stencil: DepthStencilState,
    pub blend: [BlendState; MAX_COLOR_ATTACHMENTS],
    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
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
    pub stencil_compare_mask: [u32; 2],
    pub stencil_write_mask: [u32; 2],
    pub stencil_reference: [u32; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Viewports {
    pub count: u32,
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],
}

/// All zeros is an unbound buffer.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VertexBuffer {
    pub address: u64,
    /// In bytes, at most 2^31.
    pub size: u32,
    pub stride: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct IndexBuffer {
    pub address: u64,
    /// In bytes.
    pub size: u64,
    /// 1, 2 or 4.
    pub index_bytes: u32,
}

/// The push constants, and how far they have been written.
#[derive(Clone, Debug)]
pub struct PushConstants {
    bytes: [u8; PUSH_CONSTANT_BYTES],
    used: usize,
}

impl Default for PushConstants {
    fn default() -> Self {
        Self { bytes: [0; PUSH_CONSTANT_BYTES], used: 0 }
    }
}

impl PushConstants {
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes[offset..offset + bytes.len()].copy_from_slice(bytes);
        self.used = self.used.max(offset + bytes.len());
    }

    pub fn all(&self) -> &[u8; PUSH_CONSTANT_BYTES] {
        &self.bytes
    }

    pub(super) fn written(&self) -> &[u8] {
        &self.bytes[..self.used]
    }
}

/// A state serves one [`DrawList`](super::DrawList), and starts afresh when that is reset.
#[derive(Clone, Default)]
pub struct DrawState {
    pub program: Tracked<Program>,
    pub parameters: Tracked<Parameters>,
    pub viewports: Tracked<Viewports>,
    pub vertex_buffers: Tracked<[VertexBuffer; MAX_VERTEX_BINDINGS]>,
    pub index_buffer: IndexBuffer,
    pub sets: Tracked<BoundSets>,
    pub push_constants: Tracked<PushConstants>,
}
