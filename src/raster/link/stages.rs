//! The chain of a program's geometry stages: what each hands to the next, and their routines.
//!
//! ```text
//! vertex -> [ control -> tessellator -> evaluation ] -> [ geometry ] -> vertex records
//! ```
//!
//! The chain is linked from its end, since a stage writes only what the next one reads.

use std::sync::{Arc, OnceLock};

use spirv::ExecutionMode;

use super::tessellation::{Domain, TessellationMode, output_patch_vertices};
use crate::jit::Routine;
use crate::raster::state::{Draw, Program, Topology};
use crate::shader::Shader;
use crate::shader::fixed::amplify::{self, Patch, Primitives, Stage};
use crate::shader::fixed::output::{Output, StageLayout};
use crate::shader::fixed::vertex::{self, Instances};
use crate::shader::interface::Interface;
use crate::shader::variants::Textures;

/// A routine that is compiled when it is first run.
pub(super) type LazyRoutine = OnceLock<Arc<Routine>>;

pub struct GeometryStages<'a> {
    pub vertex: VertexStage<'a>,
    pub tessellation: Option<Tessellation<'a>>,
    pub geometry: Option<PrimitiveStage<'a>>,
    /// The shader that feeds the rasterizer.
    pub last: &'a Interface,
    /// The vertices of each primitive that reaches the rasterizer.
    pub corners: usize,
}

pub struct VertexStage<'a> {
    pub shader: &'a Shader,
    pub key: vertex::Key,
    /// Whether anything reads the shader's outputs, or it writes memory. Otherwise it is not run.
    pub has_effect: bool,
    /// One for each kind of [`Instances`].
    routines: [LazyRoutine; 2],
}

/// A stage that reads whole primitives or patches: any after the vertex shader.
pub struct PrimitiveStage<'a> {
    shader: &'a Shader,
    pub key: amplify::Key,
    routine: LazyRoutine,
}

pub struct Tessellation<'a> {
    pub control: PrimitiveStage<'a>,
    /// What the control shader leaves of each patch.
    pub patch: Patch,
    pub mode: TessellationMode,
    pub evaluation: PrimitiveStage<'a>,
}

impl<'a> GeometryStages<'a> {
    /// `last_output` is what the `last` stage writes.
    pub(super) fn new(
        draw: Draw<'a>,
        vertex_shader: &'a Shader,
        last: &'a Interface,
        last_output: Output,
    ) -> Self {
        let program = draw.program();
        let drawn_corners = Topology::of(program).corners;
        let tessellated = program
            .tessellation_shaders()
            .zip(TessellationMode::of(program));
        // What the last of the stages that are still to be linked must write.
        let mut output = last_output;

        let mut geometry = None;
        if let Some(shader) = program.geometry.as_deref() {
            let input = match tessellated {
                Some(([_, evaluation], mode)) => passed_between(evaluation, shader, mode.corners()),
                None => passed_between(vertex_shader, shader, drawn_corners),
            };
            let earlier_output = Output::NextStage(input.vertex.clone());
            let stage = Stage::geometry(&shader.interface, input);
            geometry = Some(PrimitiveStage::new(draw, shader, stage, output));
            output = earlier_output;
        }

        let mut tessellation = None;
        if let Some((shaders @ [control, _], mode)) = tessellated {
            let input = passed_between(vertex_shader, control, drawn_corners);
            let earlier_output = Output::NextStage(input.vertex.clone());
            tessellation = Some(Tessellation::new(draw, shaders, mode, input, output));
            output = earlier_output;
        }

        Self {
            vertex: VertexStage::new(draw, vertex_shader, output),
            tessellation,
            geometry,
            last,
            corners: rasterized_corners(program),
        }
    }
}

impl<'a> VertexStage<'a> {
    fn new(draw: Draw<'a>, shader: &'a Shader, output: Output) -> Self {
        let is_read = |location: u32| {
            let slots = location * 4..location * 4 + 4;
            shader.interface.inputs.range(slots).next().is_some()
        };
        let attributes = draw.program().attributes.iter().copied();
        let has_effect = output != Output::Nothing || shader.interface.has_side_effects;
        let textures = if has_effect {
            bound_textures(draw, shader)
        } else {
            None
        };
        let key = vertex::Key {
            attributes: attributes
                .filter(|attribute| is_read(attribute.location))
                .collect(),
            output,
            textures,
        };
        Self {
            shader,
            key,
            has_effect,
            routines: Default::default(),
        }
    }

    pub fn routine(&self, instances: Instances) -> &Routine {
        self.routines[instances as usize].get_or_init(|| self.key.routine(self.shader, instances))
    }
}

impl<'a> PrimitiveStage<'a> {
    fn new(draw: Draw<'a>, shader: &'a Shader, stage: Stage, output: Output) -> Self {
        let key = amplify::Key {
            stage,
            output,
            textures: bound_textures(draw, shader),
        };
        Self {
            shader,
            key,
            routine: LazyRoutine::new(),
        }
    }

    pub fn routine(&self) -> &Routine {
        self.routine.get_or_init(|| self.key.routine(self.shader))
    }
}

impl<'a> Tessellation<'a> {
    fn new(
        draw: Draw<'a>,
        [control, evaluation]: [&'a Shader; 2],
        mode: TessellationMode,
        input: Primitives,
        output: Output,
    ) -> Self {
        let patch = Patch::of(&control.interface, output_patch_vertices(draw.program()));
        let control_stage = Stage::Control(input, patch.clone());
        let evaluation_stage = Stage::Evaluation {
            patch: patch.clone(),
            triangles: mode.domain == Domain::Triangles,
        };
        Self {
            control: PrimitiveStage::new(draw, control, control_stage, Output::Nothing),
            evaluation: PrimitiveStage::new(draw, evaluation, evaluation_stage, output),
            patch,
            mode,
        }
    }
}

/// The primitives that `reader` gets from `writer`.
fn passed_between(writer: &Shader, reader: &Shader, corners: usize) -> Primitives {
    Primitives {
        vertex: StageLayout::of(&writer.interface, Some(&reader.interface)),
        corners: corners as u32,
    }
}

/// What a shader's routine is specialised on, of the textures that are bound for a draw. Asking
/// counts them towards the shader's limit of variants, so only a stage that will run may ask.
pub(super) fn bound_textures(draw: Draw<'_>, shader: &Shader) -> Textures {
    // SAFETY: the pass's maker keeps the sets alive.
    unsafe { shader.textures(draw.sets()) }
}

/// The vertices of each primitive that reaches the rasterizer.
pub(super) fn rasterized_corners(program: &Program) -> usize {
    if let Some(shader) = &program.geometry {
        let has = |mode| shader.interface.mode(mode).is_some();
        if has(ExecutionMode::OutputPoints) {
            1
        } else if has(ExecutionMode::OutputLineStrip) {
            2
        } else {
            3
        }
    } else if let Some(mode) = TessellationMode::of(program) {
        mode.corners()
    } else {
        Topology::of(program).corners
    }
}
