//! The chain of a program's geometry stages: what each hands to the next, and their routines.

use std::sync::{Arc, OnceLock};

use ash::vk;
use spirv::ExecutionMode;

use super::assemble::Topology;
use super::list::Draw;
use super::state::Program;
use super::tessellator::{Domain, Tessellator};
use crate::jit::Routine;
use crate::shader::Shader;
use crate::shader::fixed::amplify::{self, Patch, Primitives, Stage};
use crate::shader::fixed::output::{Output, Passed};
use crate::shader::fixed::vertex::{self, Instances};
use crate::shader::interface::Interface;

/// The triangles that a patch is expected to give. A job must survive 32 times as many.
const PATCH_WEIGHT: u32 = 256;

/// A routine that is compiled when it is first run.
pub type Lazy = OnceLock<Arc<Routine>>;

/// A stage after the vertex shader.
pub struct Later<'a> {
    shader: &'a Shader,
    pub key: amplify::Key,
    routine: Lazy,
}

impl Later<'_> {
    pub fn routine(&self) -> &Routine {
        self.routine.get_or_init(|| self.key.routine(self.shader))
    }
}

pub struct Tessellation<'a> {
    pub control: Later<'a>,
    pub patch: Patch,
    pub tessellator: Tessellator,
    pub evaluation: Later<'a>,
}

pub struct Stages<'a> {
    pub vertex_shader: &'a Shader,
    pub vertex: vertex::Key,
    pub tessellation: Option<Tessellation<'a>>,
    pub geometry: Option<Later<'a>>,
    /// The shader that feeds the rasterizer, and the vertices of each of its primitives.
    pub last: &'a Interface,
    pub corners: usize,
    vertex_routines: [Lazy; 2],
}

impl Program {
    fn tessellation_shaders(&self) -> Option<[&Shader; 2]> {
        Some([
            self.tessellation_control.as_deref()?,
            self.tessellation_evaluation.as_deref()?,
        ])
    }

    fn tessellation_mode(&self, mode: ExecutionMode) -> Option<u32> {
        self.tessellation_shaders()?
            .into_iter()
            .find_map(|shader| shader.interface.mode(mode))
    }

    pub(super) fn tessellator(&self) -> Option<Tessellator> {
        let lower_left = self.raster.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT;
        self.tessellation_shaders()
            .map(|_| Tessellator::new(|mode| self.tessellation_mode(mode).is_some(), lower_left))
    }

    /// Roughly how many triangles come of each primitive that is drawn.
    pub(super) fn amplification(&self) -> u32 {
        let geometry = self.geometry.as_ref().map(|shader| {
            match Stage::geometry(&shader.interface, Primitives::default()) {
                Stage::Geometry {
                    invocations,
                    vertices,
                    ..
                } => (invocations * vertices).max(2),
                _ => 2,
            }
        });
        geometry.unwrap_or(1) * self.tessellation_shaders().map_or(1, |_| PATCH_WEIGHT)
    }

    /// The vertices of each primitive that reaches the rasterizer.
    pub(super) fn rasterized_corners(&self) -> usize {
        match &self.geometry {
            Some(shader) if shader.interface.mode(ExecutionMode::OutputPoints).is_some() => 1,
            Some(shader)
                if shader
                    .interface
                    .mode(ExecutionMode::OutputLineStrip)
                    .is_some() =>
            {
                2
            }
            Some(_) => 3,
            None => self
                .tessellator()
                .map_or(Topology::of(self).corners, Tessellator::corners),
        }
    }
}

impl<'a> Stages<'a> {
    /// `output` is that of the `last` stage.
    pub fn new(
        draw: Draw<'a>,
        vertex_shader: &'a Shader,
        last: &'a Interface,
        mut output: Output,
    ) -> Self {
        let program = draw.program();
        // SAFETY: the pass's maker keeps the sets alive.
        let textures = |shader: &Shader| unsafe { shader.textures(draw.sets()) };
        let later = |shader, stage, output| Later {
            shader,
            key: amplify::Key {
                stage,
                output,
                textures: textures(shader),
            },
            routine: Lazy::new(),
        };
        // The stages are linked from the last back. This swaps a reader's output for that of the stage before it.
        let link = |output: &mut Output, writer: &Shader, reader: &Shader, corners: usize| {
            let vertex = Passed::of(&writer.interface, Some(&reader.interface));
            (
                std::mem::replace(output, Output::Passed(vertex.clone())),
                Primitives {
                    vertex,
                    corners: corners as u32,
                },
            )
        };
        let (drawn, tessellation) = (
            Topology::of(program).corners,
            program.tessellation_shaders().zip(program.tessellator()),
        );
        let geometry = program.geometry.as_deref().map(|shader| {
            let (writer, corners) = tessellation
                .map_or((vertex_shader, drawn), |([_, writer], with)| {
                    (writer, with.corners())
                });
            let (output, input) = link(&mut output, writer, shader, corners);
            later(shader, Stage::geometry(&shader.interface, input), output)
        });
        let tessellation = tessellation.map(|([control, evaluation], tessellator)| {
            let (output, input) = link(&mut output, vertex_shader, control, drawn);
            let vertices = program
                .tessellation_mode(ExecutionMode::OutputVertices)
                .unwrap_or(1)
                .clamp(1, 32);
            let (patch, triangles) = (
                Patch::of(&control.interface, vertices),
                tessellator.domain == Domain::Triangles,
            );
            Tessellation {
                control: later(
                    control,
                    Stage::Control(input, patch.clone()),
                    Output::Nothing,
                ),
                evaluation: later(
                    evaluation,
                    Stage::Evaluation {
                        patch: patch.clone(),
                        triangles,
                    },
                    output,
                ),
                patch,
                tessellator,
            }
        });
        let is_read = |location: u32| {
            vertex_shader
                .interface
                .inputs
                .range(location * 4..location * 4 + 4)
                .next()
                .is_some()
        };
        let attributes = program
            .attributes
            .iter()
            .copied()
            .filter(|attribute| is_read(attribute.location))
            .collect();
        let (vertex, corners) = (
            vertex::Key {
                attributes,
                output,
                textures: textures(vertex_shader),
            },
            program.rasterized_corners(),
        );
        Self {
            vertex_shader,
            vertex,
            tessellation,
            geometry,
            last,
            corners,
            vertex_routines: Default::default(),
        }
    }

    /// Whether nothing at all reads the vertex shader's outputs.
    pub fn is_idle(&self) -> bool {
        self.vertex.output == Output::Nothing
    }

    pub fn vertex_routine(&self, instances: Instances) -> &Routine {
        self.vertex_routines[instances as usize]
            .get_or_init(|| self.vertex.routine(self.vertex_shader, instances))
    }
}
