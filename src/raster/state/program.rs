//! The shaders of a draw, and the state that decides how they are compiled and run.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use ash::vk;
use smallvec::SmallVec;

use super::target::AttachmentMask;
use crate::shader::Shader;
use crate::shader::state::{
    BlendState, DepthStencilState, MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS, MultisampleState,
    VertexAttribute,
};

/// The most vertices in a patch, before or after the tessellation control shader.
pub const MAX_PATCH_VERTICES: u32 = 32;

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

/// The state of input assembly, tessellation and rasterization.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RasterState {
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    /// Whether primitives are discarded before they are rasterized.
    pub discard: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias: bool,
    pub depth_clamp: bool,
    /// `None` clips unless depth is clamped.
    pub depth_clip: Option<bool>,
    pub depth_negative_one_to_one: bool,
    /// Whether the provoking vertex is a primitive's last, and not its first.
    pub provoking_last: bool,
    pub line_mode: LineMode,
    pub line_stipple: bool,
    pub patch_control_points: u32,
    pub domain_origin: vk::TessellationDomainOrigin,
    /// The geometry shader's stream that is rasterized.
    pub stream: u32,
}

impl RasterState {
    pub fn clips_depth(&self) -> bool {
        self.depth_clip.unwrap_or(!self.depth_clamp)
    }

    /// The z of the near plane, in normalised device coordinates.
    pub fn near_plane(&self) -> f32 {
        if self.depth_negative_one_to_one {
            -1.0
        } else {
            0.0
        }
    }
}

/// The shaders, and the state that decides how they are compiled and run.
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
    pub unused: AttachmentMask,
    /// Whether input attachments see what earlier fragments of the pass wrote to the colours.
    pub reads_colors: bool,
    /// The same for depth and stencil.
    pub reads_depth_stencil: bool,
}

impl Program {
    /// The shader of each stage, in the order of the stages.
    pub fn shaders(&self) -> impl Iterator<Item = Option<&Arc<Shader>>> {
        let stages = [
            &self.vertex,
            &self.tessellation_control,
            &self.tessellation_evaluation,
            &self.geometry,
            &self.fragment,
        ];
        stages.into_iter().map(Option::as_ref)
    }

    /// The control and the evaluation shader. There is tessellation only if there are both.
    pub fn tessellation_shaders(&self) -> Option<[&Shader; 2]> {
        Some([
            self.tessellation_control.as_deref()?,
            self.tessellation_evaluation.as_deref()?,
        ])
    }

    /// The last shader before the rasterizer.
    pub fn last_geometry_stage(&self) -> Option<&Shader> {
        self.geometry
            .as_deref()
            .or(self.tessellation_evaluation.as_deref())
            .or(self.tessellation_control.as_deref())
            .or(self.vertex.as_deref())
    }

    /// One more than the highest vertex binding that an attribute names.
    pub(super) fn vertex_binding_count(&self) -> usize {
        self.attributes
            .iter()
            .map(|attribute| attribute.binding as usize % MAX_VERTEX_BINDINGS + 1)
            .max()
            .unwrap_or(0)
    }

    fn shader_addresses(&self) -> impl Iterator<Item = Option<*const Shader>> {
        self.shaders().map(|shader| shader.map(Arc::as_ptr))
    }
}

/// Shaders are compared by identity.
impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        self.shader_addresses().eq(other.shader_addresses())
            && self.raster == other.raster
            && self.multisample == other.multisample
            && self.depth_stencil == other.depth_stencil
            && self.logic_op_enable == other.logic_op_enable
            && self.logic_op == other.logic_op
            && self.reads_colors == other.reads_colors
            && self.reads_depth_stencil == other.reads_depth_stencil
            && self.locations == other.locations
            && self.unused == other.unused
            && self.attributes == other.attributes
            && self.blend == other.blend
    }
}

impl Eq for Program {}

/// It runs whenever a pipeline is bound, so it reads only what most often tells programs apart.
impl Hash for Program {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        for shader in self.shader_addresses() {
            shader.hash(hasher);
        }
        self.raster.hash(hasher);
        self.depth_stencil.hash(hasher);
        self.blend[0].hash(hasher);
    }
}
