//! What a program's state comes to in one pass: the keys of its routines, and the order of its tests.

use std::sync::Arc;

use ash::vk;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::assemble::Topology;
use super::list::Draw;
use super::pass::Pass;
use super::rect::Rect;
use super::shading::Shading;
use super::stages::{Lazy, Stages};
use super::state::{LineMode, Program};
use crate::jit::Routine;
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::{Tests, depth_scale};
use crate::shader::fixed::lines::Lines;
use crate::shader::fixed::output::Output;
use crate::shader::fixed::setup::{self, BACK_FACING, DepthBias};
use crate::shader::fixed::tile::{DEPTH, STENCIL, sample_reach};
use crate::shader::fixed::varyings::Varyings;
use crate::shader::fixed::{coverage, cull, project};
use crate::shader::interface::TextureKey;
use crate::shader::state::{MultisampleState, Parameters};

/// A bit for each attachment, in the order of `tile::ATTACHMENTS`.
pub type Attachments = u16;

pub struct Plan<'a> {
    pub program: &'a Program,
    pub topology: Topology,
    pub stages: Stages<'a>,
    pub varyings: Varyings,
    /// As `cull::Args::facing`.
    pub facing: [u32; 2],
    /// As `tile::sample_reach`.
    pub reach: i32,
    /// Whether it draws triangles, and fills them.
    pub filled: bool,
    points: bool,
    pub lines: Lines,
    pub setup: setup::Key,
    pub coverage: coverage::Key,
    /// There is none if the fragment shader can have no effect.
    pub shading: Option<Shading<'a>>,
    pub reads: Attachments,
    pub writes: Attachments,
    depth_format: Option<vk::Format>,
    /// What the depth attachment can hold.
    depth_limits: [f32; 2],

    setup_routine: Lazy,
    coverage_routine: Lazy,
}

impl<'a> Plan<'a> {
    fn new(draw: Draw<'a>, vertex_shader: &'a Shader, pass: &Pass<'_>) -> Self {
        let program = draw.program();
        let (raster, corners) = (program.raster, program.rasterized_corners());
        let drawn_as =
            |wanted, mode| corners == wanted || corners == 3 && raster.polygon_mode == mode;
        let (points, lines) = (
            drawn_as(1, vk::PolygonMode::POINT),
            drawn_as(2, vk::PolygonMode::LINE),
        );
        let tests = Tests::new(
            &program.depth_stencil,
            pass.planes_for(program, DEPTH),
            pass.planes_for(program, STENCIL),
        );
        let style = Lines {
            stippled: lines && raster.line_stipple,
            smooth: lines && raster.line_mode == LineMode::Smooth,
        };
        let (shading, early) = Shading::new(draw, pass, tests, points, style)
            .filter(|_| !raster.discard)
            .unzip();
        let mut varyings = shading
            .as_ref()
            .map(|shading| shading.key.varyings.clone())
            .unwrap_or_default();
        let MultisampleState {
            samples,
            sample_mask,
            ..
        } = program.multisample.effective();
        let (filled, centred) = (
            !points && !lines,
            lines && raster.line_mode != LineMode::Rectangular,
        );
        let facing = [vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE].map(|winding| {
            let front = winding == raster.front_face;
            let culled = raster.cull.contains(if front {
                vk::CullModeFlags::FRONT
            } else {
                vk::CullModeFlags::BACK
            });
            if culled {
                cull::CULLED
            } else {
                BACK_FACING * u32::from(!front)
            }
        });
        let colors = shading
            .iter()
            .flat_map(|shading| &shading.key.colors)
            .fold(0, |all, color| all | 1 << color.attachment);
        let with = |depth: bool, stencil: bool| {
            colors | Attachments::from(depth) << DEPTH | Attachments::from(stencil) << STENCIL
        };
        let last = &program
            .shaders()
            .take(4)
            .flatten()
            .last()
            .map_or(vertex_shader, Arc::as_ref)
            .interface;
        let captures = last
            .captures
            .iter()
            .filter(|_| draw.span.feedback.is_some());
        varyings.captured = captures.map(|capture| capture.varying).collect();
        let project = project::Key {
            varyings: varyings.clone(),
            depth_clip: raster.clips_depth(),
            points,
        };
        let wanted =
            !raster.discard || !varyings.captured.is_empty() || draw.span.counts_primitives();
        let stages = Stages::new(
            draw,
            vertex_shader,
            last,
            if wanted {
                Output::Projected(project)
            } else {
                Output::Nothing
            },
        );
        let inputs = shading
            .iter()
            .flat_map(|shading| &shading.key.inputs)
            .fold(0, |all, (index, _)| all | 1 << index);
        let depth_format = pass.planes[DEPTH].map(|planes| planes.format);
        let unrestricted = pass.unrestricted_depth && depth_format.and_then(depth_scale).is_none();
        let recorded = shading.is_some() || draw.span.occlusion.is_some();
        Self {
            program,
            topology: Topology::of(program),
            stages,
            varyings,
            facing,
            reach: if centred { 0 } else { sample_reach(samples) },
            filled,
            points,
            lines: style,
            setup: setup::Key {
                samples,
                centred,
                depth_bias: raster.depth_bias && filled,
                shaded: shading.is_some(),
            },
            coverage: coverage::Key {
                samples,
                sample_mask,
                tests: early.unwrap_or(tests),
                recorded,
            },
            shading,
            reads: with(tests.depth.is_some(), tests.stencil.is_some()) | inputs,
            writes: with(tests.writes_depth(), tests.writes_stencil()),
            depth_format,
            depth_limits: if unrestricted {
                [f32::MIN, f32::MAX]
            } else {
                [0.0, 1.0]
            },

            setup_routine: Lazy::new(),
            coverage_routine: Lazy::new(),
        }
    }

    pub fn setup_routine(&self) -> &Routine {
        self.setup_routine.get_or_init(|| self.setup.routine())
    }

    pub fn coverage_routine(&self) -> &Routine {
        self.coverage_routine
            .get_or_init(|| self.coverage.routine())
    }

    /// The pixels that may be drawn through a viewport. Points may stick out of it, as in OpenGL.
    pub fn scissor(&self, (viewport, scissor): &(vk::Viewport, vk::Rect2D), area: Rect) -> Rect {
        let scissor = area.intersect(Rect::from(*scissor));
        if self.points {
            scissor
        } else {
            scissor.intersect(Rect::of_viewport(viewport))
        }
    }

    pub fn depth_range(&self, viewport: &vk::Viewport) -> [f32; 2] {
        let (near, far) = (viewport.min_depth, viewport.max_depth);
        let limited = |depth: f32| depth.max(self.depth_limits[0]).min(self.depth_limits[1]);
        if self.program.raster.depth_clamp {
            [near.min(far), near.max(far)].map(limited)
        } else {
            self.depth_limits
        }
    }

    pub fn depth_bias(&self, parameters: &Parameters) -> DepthBias {
        let scale = self.depth_format.and_then(depth_scale);
        // A float just below 1 cannot hold a step of 24 bits for sure, and Vulkan allows one twice as long.
        let unit = scale.map_or(f32::EPSILON, |scale| (1.0 / scale as f32).max(f32::EPSILON));
        let limit = parameters.depth_bias_clamp;
        DepthBias {
            constant: parameters.depth_bias_constant * unit,
            slope: parameters.depth_bias_slope,
            range: [
                if limit < 0.0 { limit } else { f32::MIN },
                if limit > 0.0 { limit } else { f32::MAX },
            ],
            floating: scale.is_none().into(),
        }
    }
}

/// A program by its address, what is counted and captured, and the keys of its textures.
type Identity = (usize, [bool; 4], SmallVec<[TextureKey; 16]>);

/// One thread's plans for one pass.
#[derive(Default)]
pub struct Plans<'a>(FxHashMap<Identity, Arc<Plan<'a>>>);

impl<'a> Plans<'a> {
    /// There is none for a draw without a vertex shader.
    pub fn get(&mut self, draw: Draw<'a>, pass: &Pass<'_>) -> Option<Arc<Plan<'a>>> {
        let program = draw.program();
        let vertex_shader = program.vertex.as_deref()?;
        let mut textures = SmallVec::new();
        for shader in program.shaders().flatten() {
            // SAFETY: the pass's maker keeps the sets alive.
            textures.extend(unsafe { shader.texture_keys(draw.sets()) });
        }
        let span = draw.span;
        let queries = [
            span.occlusion.is_some(),
            span.statistics.is_some(),
            span.feedback.is_some(),
            span.counts_primitives(),
        ];
        let known = self
            .0
            .entry((std::ptr::from_ref(program).addr(), queries, textures));
        Some(
            known
                .or_insert_with(|| Arc::new(Plan::new(draw, vertex_shader, pass)))
                .clone(),
        )
    }
}
