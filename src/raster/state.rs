//! The one draw state that pipelines and dynamic-state commands both fill.

use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use ash::vk;
use smallvec::SmallVec;

use super::plan::Attachments;
use crate::shader::Shader;
use crate::shader::bindings::{BoundSets, PUSH_CONSTANT_BYTES};
use crate::shader::state::{
    BlendState, DepthStencilState, MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS, MAX_VIEWPORTS,
    MultisampleState, Parameters, VertexAttribute, VertexBuffer,
};

/// A part of the state that a draw list copies only after it was changed, which any mutable access counts as.
#[derive(Clone, Debug, Default)]
pub struct Tracked<T> {
    value: T,
    /// Where the list keeps its copy, while that is current.
    pub(super) saved: Option<u32>,
}

impl<T> Tracked<T> {
    /// The place of the list's copy, which `copy` makes if there is none.
    pub(super) fn save(&mut self, copy: impl FnOnce(&T) -> u32) -> u32 {
        *self.saved.get_or_insert_with(|| copy(&self.value))
    }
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
    Smooth,
}

/// For each colour attachment, the location of the fragment output that goes to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Locations(pub [Option<u8>; MAX_COLOR_ATTACHMENTS]);

impl Default for Locations {
    fn default() -> Self {
        Self(std::array::from_fn(|index| Some(index as u8)))
    }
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
    pub line_stipple: bool,
    pub patch_control_points: u32,
    pub domain_origin: vk::TessellationDomainOrigin,
    /// The geometry shader's stream that is rasterized.
    pub stream: u32,
}

impl RasterState {
    pub(super) fn clips_depth(&self) -> bool {
        self.depth_clip.unwrap_or(!self.depth_clamp)
    }
}

/// The shaders, and the state that chooses how they are compiled and run.
#[derive(Clone, Default)]
pub struct Program {
    pub vertex: Option<Arc<Shader>>,
    pub tessellation_control: Option<Arc<Shader>>,
    pub tessellation_evaluation: Option<Arc<Shader>>,
    pub geometry: Option<Arc<Shader>>,
    pub fragment: Option<Arc<Shader>>,
    pub attributes: SmallVec<[VertexAttribute; 8]>,
    pub raster: RasterState,
    pub multisample: MultisampleState,
    pub depth_stencil: DepthStencilState,
    pub blend: [BlendState; MAX_COLOR_ATTACHMENTS],
    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
    pub locations: Locations,
    /// The attachments that draws leave alone, even if the pass has them.
    pub unused: Attachments,
    /// Whether input attachments see what earlier fragments of the same pass wrote to these attachments.
    pub reads_colors: bool,
    pub reads_depth_stencil: bool,
}

impl Program {
    /// In the order of the stages.
    pub(super) fn shaders(&self) -> impl Iterator<Item = Option<&Arc<Shader>>> {
        [
            &self.vertex,
            &self.tessellation_control,
            &self.tessellation_evaluation,
            &self.geometry,
            &self.fragment,
        ]
        .into_iter()
        .map(Option::as_ref)
    }

    fn identities(&self) -> impl Iterator<Item = Option<*const Shader>> {
        self.shaders().map(|shader| shader.map(Arc::as_ptr))
    }
}

/// Shaders are compared by identity.
impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        self.identities().eq(other.identities())
            && (self.raster, self.multisample, self.depth_stencil)
                == (other.raster, other.multisample, other.depth_stencil)
            && (self.logic_op_enable, self.logic_op) == (other.logic_op_enable, other.logic_op)
            && (self.reads_colors, self.reads_depth_stencil)
                == (other.reads_colors, other.reads_depth_stencil)
            && (self.locations, self.unused) == (other.locations, other.unused)
            && self.attributes == other.attributes
            && self.blend == other.blend
    }
}

impl Eq for Program {}

/// It runs whenever a pipeline is bound, so it reads only what most often tells programs apart.
impl Hash for Program {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identities().for_each(|shader| shader.hash(hasher));
        (self.raster, self.depth_stencil, self.blend[0]).hash(hasher);
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Viewports {
    pub count: u32,
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],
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
        Self {
            bytes: [0; PUSH_CONSTANT_BYTES],
            used: 0,
        }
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
