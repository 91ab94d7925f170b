//! What a program's state comes to in one pass: the keys of its routines, and the order of its tests.

use std::sync::Arc;

use ash::vk;

use super::fragment::FragmentStage;
use super::stages::{GeometryStages, LazyRoutine};
use super::style::{Faces, Style};
use crate::jit::Routine;
use crate::raster::rect::Rect;
use crate::raster::state::{
    AttachmentMask, Draw, Pass, Program, Topology, ViewportScissor, attachment_bit,
};
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::{Tests, depth_scale};
use crate::shader::fixed::output::Output;
use crate::shader::fixed::setup::{self, DepthBias};
use crate::shader::fixed::tile::{DEPTH, STENCIL, sample_reach};
use crate::shader::fixed::varyings::Varyings;
use crate::shader::fixed::{coverage, project};
use crate::shader::interface::Interface;
use crate::shader::state::Parameters;

/// A draw with its linked program, as it is run for one view.
#[derive(Clone, Copy)]
pub struct LinkedDraw<'l, 'a> {
    pub draw: Draw<'a>,
    pub linked: &'l Arc<LinkedProgram<'a>>,
    pub view: u32,
}

/// All that is derived from a program, its textures, the active queries and the pass.
pub struct LinkedProgram<'a> {
    pub program: &'a Program,
    pub topology: Topology,
    pub stages: GeometryStages<'a>,
    /// The layout of its vertex records.
    pub varyings: Varyings,
    pub style: Style,
    pub faces: Faces,
    /// How far a sample may lie from its pixel's centre along either axis, in subpixels.
    pub sample_reach: i32,
    pub setup: setup::Key,
    pub coverage: coverage::Key,
    /// There is none if the fragment shader can have no effect.
    pub fragment: Option<FragmentStage<'a>>,
    /// The attachments that must be in the tile before it draws.
    pub reads: AttachmentMask,
    pub writes: AttachmentMask,
    depth_format: Option<vk::Format>,
    /// What the depth attachment can hold.
    depth_limits: [f32; 2],
    setup_routine: LazyRoutine,
    coverage_routine: LazyRoutine,
}

impl<'a> LinkedProgram<'a> {
    pub(super) fn new(draw: Draw<'a>, vertex_shader: &'a Shader, pass: &Pass<'_>) -> Self {
        let program = draw.program();
        let style = Style::of(program);
        let tests = Tests::new(
            &program.depth_stencil,
            pass.planes_for(program, DEPTH),
            pass.planes_for(program, STENCIL),
        );
        let fragment = FragmentStage::new(draw, pass, tests, style);

        let last_shader = program.last_geometry_stage().unwrap_or(vertex_shader);
        let last = &last_shader.interface;
        let varyings = record_layout(draw, last, fragment.as_ref());
        let last_output = last_output(draw, &varyings, style);

        let multisample = program.multisample.effective();
        let samples = multisample.samples;
        let setup = setup::Key {
            samples,
            centred: style.centred,
            depth_bias: program.raster.depth_bias && style.is_filled(),
            shaded: fragment.is_some(),
        };
        let coverage = coverage::Key {
            samples,
            sample_mask: multisample.sample_mask,
            tests: fragment.as_ref().map_or(tests, |stage| stage.early_tests),
            recorded: fragment.is_some() || draw.span.occlusion.is_some(),
        };
        let sample_reach = if style.centred {
            0
        } else {
            sample_reach(samples)
        };
        let depth_format = pass.planes[DEPTH].map(|planes| planes.format);
        Self {
            program,
            topology: Topology::of(program),
            stages: GeometryStages::new(draw, vertex_shader, last, last_output),
            varyings,
            style,
            faces: Faces::of(&program.raster),
            sample_reach,
            setup,
            coverage,
            reads: attachments_read(tests, fragment.as_ref()),
            writes: attachments_written(tests, fragment.as_ref()),
            fragment,
            depth_format,
            depth_limits: depth_limits(pass, depth_format),
            setup_routine: LazyRoutine::new(),
            coverage_routine: LazyRoutine::new(),
        }
    }

    pub fn setup_routine(&self) -> &Routine {
        self.setup_routine.get_or_init(|| self.setup.routine())
    }

    pub fn coverage_routine(&self) -> &Routine {
        self.coverage_routine
            .get_or_init(|| self.coverage.routine())
    }

    /// The pixels of `area` that may be drawn through a viewport.
    pub fn scissor(&self, through: &ViewportScissor, area: Rect) -> Rect {
        let scissor = area.intersect(Rect::from(through.scissor));
        if self.style.draws_points() {
            // Points may stick out of the viewport, as in OpenGL.
            scissor
        } else {
            scissor.intersect(Rect::of_viewport(&through.viewport))
        }
    }

    /// What a fragment's depth is clamped to.
    pub fn depth_range(&self, viewport: &vk::Viewport) -> [f32; 2] {
        if !self.program.raster.depth_clamp {
            return self.depth_limits;
        }
        let [least, most] = self.depth_limits;
        let near = viewport.min_depth;
        let far = viewport.max_depth;
        [near.min(far), near.max(far)].map(|depth| depth.max(least).min(most))
    }

    pub fn depth_bias(&self, parameters: &Parameters) -> DepthBias {
        let fixed_point_scale = self.depth_format.and_then(depth_scale);
        let unit = match fixed_point_scale {
            // A float just below 1 cannot hold a step of 24 bits for sure, and Vulkan allows one
            // twice as long.
            Some(scale) => (1.0 / scale as f32).max(f32::EPSILON),
            None => f32::EPSILON,
        };
        // The clamp's sign says which end it limits.
        let clamp = parameters.depth_bias_clamp;
        let least = if clamp < 0.0 { clamp } else { f32::MIN };
        let most = if clamp > 0.0 { clamp } else { f32::MAX };
        DepthBias {
            constant: parameters.depth_bias_constant * unit,
            slope: parameters.depth_bias_slope,
            range: [least, most],
            floating: fixed_point_scale.is_none().into(),
        }
    }
}

/// What a vertex record holds: what the fragment stage reads, and what transform feedback does.
fn record_layout(
    draw: Draw<'_>,
    last: &Interface,
    fragment: Option<&FragmentStage<'_>>,
) -> Varyings {
    let mut varyings = match fragment {
        Some(stage) => stage.key.varyings.clone(),
        None => Varyings::default(),
    };
    if draw.span.feedback.is_some() {
        let captures = last.captures.iter();
        varyings.captured = captures.map(|capture| capture.varying).collect();
    }
    varyings
}

/// What the last geometry stage writes: vertex records, unless nothing would look at them.
fn last_output(draw: Draw<'_>, varyings: &Varyings, style: Style) -> Output {
    let raster = &draw.program().raster;
    if raster.discard && varyings.captured.is_empty() && !draw.span.counts_primitives() {
        return Output::Nothing;
    }
    Output::Projected(project::Key {
        varyings: varyings.clone(),
        depth_clip: raster.clips_depth(),
        points: style.draws_points(),
    })
}

fn attachments_read(tests: Tests, fragment: Option<&FragmentStage<'_>>) -> AttachmentMask {
    // A colour counts even if it is only written, since a draw may leave some of its pixels alone.
    let mut mask = fragment.map_or(0, |stage| stage.color_mask() | stage.input_mask());
    if tests.depth.is_some() {
        mask |= attachment_bit(DEPTH);
    }
    if tests.stencil.is_some() {
        mask |= attachment_bit(STENCIL);
    }
    mask
}

fn attachments_written(tests: Tests, fragment: Option<&FragmentStage<'_>>) -> AttachmentMask {
    let mut mask = fragment.map_or(0, FragmentStage::color_mask);
    if tests.writes_depth() {
        mask |= attachment_bit(DEPTH);
    }
    if tests.writes_stencil() {
        mask |= attachment_bit(STENCIL);
    }
    mask
}

fn depth_limits(pass: &Pass<'_>, format: Option<vk::Format>) -> [f32; 2] {
    let is_fixed_point = format.and_then(depth_scale).is_some();
    if pass.unrestricted_depth && !is_fixed_point {
        [f32::MIN, f32::MAX]
    } else {
        [0.0, 1.0]
    }
}
