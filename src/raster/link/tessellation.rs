//! What a program asks of the tessellator.

use ash::vk;
use spirv::ExecutionMode;

use crate::raster::state::{MAX_PATCH_VERTICES, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TessellationMode {
    pub domain: Domain,
    pub spacing: Spacing,
    /// Whether triangles have a negative area in (u, v).
    pub reversed: bool,
    /// Whether each vertex is a point, in place of the lines or triangles.
    pub points: bool,
}

impl TessellationMode {
    /// There is none for a program without tessellation.
    pub(super) fn of(program: &Program) -> Option<Self> {
        program.tessellation_shaders()?;
        let has = |mode| declared(program, mode).is_some();
        let domain = if has(ExecutionMode::Quads) {
            Domain::Quads
        } else if has(ExecutionMode::Isolines) {
            Domain::Isolines
        } else {
            Domain::Triangles
        };
        let spacing = if has(ExecutionMode::SpacingFractionalEven) {
            Spacing::FractionalEven
        } else if has(ExecutionMode::SpacingFractionalOdd) {
            Spacing::FractionalOdd
        } else {
            Spacing::Equal
        };
        let lower_left = program.raster.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT;
        Some(Self {
            domain,
            spacing,
            reversed: has(ExecutionMode::VertexOrderCw) == lower_left,
            points: has(ExecutionMode::PointMode),
        })
    }

    /// The vertices of each primitive that the tessellator makes.
    pub fn corners(self) -> usize {
        if self.points {
            1
        } else if self.domain == Domain::Isolines {
            2
        } else {
            3
        }
    }
}

/// The vertices of each patch that the control shader writes.
pub(super) fn output_patch_vertices(program: &Program) -> u32 {
    let vertices = declared(program, ExecutionMode::OutputVertices).unwrap_or(1);
    vertices.clamp(1, MAX_PATCH_VERTICES)
}

/// The operand of an execution mode, which either tessellation shader may declare.
fn declared(program: &Program, mode: ExecutionMode) -> Option<u32> {
    let [control, evaluation] = program.tessellation_shaders()?;
    let in_control = control.interface.mode(mode);
    in_control.or_else(|| evaluation.interface.mode(mode))
}
