//! What a program's state comes to in one pass: the keys of its routines, and the order of its tests.

use std::sync::{Arc, OnceLock};

use ash::vk;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use spirv::BuiltIn;

use super::assemble::Topology;
use super::list::Draw;
use super::pass::Pass;
use super::rect::Rect;
use super::state::{LineMode, Program};
use crate::jit::Routine;
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::{Tests, depth_scale};
use crate::shader::fixed::fragment::{self, ColorOutput, Packing};
use crate::shader::fixed::setup::{self, BACK_FACING, DepthBias};
use crate::shader::fixed::tile::{DEPTH, STENCIL, sample_reach};
use crate::shader::fixed::varyings::Varyings;
use crate::shader::fixed::vertex::{self, Instances};
use crate::shader::fixed::{coverage, cull, project};
use crate::shader::interface::{Interface, TextureKey};
use crate::shader::state::{MAX_COLOR_ATTACHMENTS, MultisampleState, Parameters};

type Lazy = OnceLock<Arc<Routine>>;

/// A bit for each attachment, in the order of `tile::ATTACHMENTS`.
pub type Attachments = u16;

pub struct Shading<'a> {
    pub shader: &'a Shader,
    pub key: fragment::Key,
    /// Whether the shader must run before the next triangles are tested.
    pub urgent: bool,
    /// Whether a sample that passes hides all that was drawn there before.
    pub opaque: bool,
    /// Whether what it writes depends on what the tile holds.
    pub reads_tile: bool,
    routines: [Lazy; 2],
}

impl Shading<'_> {
    pub fn routine(&self, packing: Packing) -> &Routine {
        self.routines[packing as usize].get_or_init(|| self.key.routine(self.shader, packing))
    }
}

pub struct Plan<'a> {
    pub program: &'a Program,
    pub topology: Topology,
    /// The shader that feeds the rasterizer.
    pub last_stage: &'a Interface,
    pub vertex: vertex::Key,
    pub varyings: Varyings,
    /// As `cull::Args::facing`.
    pub facing: [u32; 2],
    /// As `tile::sample_reach`.
    pub reach: i32,
    /// Whether it draws triangles, and fills them.
    pub filled: bool,
    pub setup: setup::Key,
    pub coverage: coverage::Key,
    /// There is none if the fragment shader can have no effect.
    pub shading: Option<Shading<'a>>,
    pub reads: Attachments,
    pub writes: Attachments,
    depth_format: Option<vk::Format>,
    vertex_shader: &'a Shader,
    vertex_routines: [Lazy; 2],
    setup_routine: Lazy,
    coverage_routine: Lazy,
}

/// Whether the shader's results decide which samples are covered, or what their depth or stencil is.
fn feeds_tests(interface: &Interface, multisample: MultisampleState) -> [bool; 2] {
    let writes = |wanted| interface.builtin_outputs.iter().any(|&(builtin, _)| builtin == wanted);
    let coverage = interface.discards || writes(BuiltIn::SampleMask) || multisample.alpha_to_coverage;
    [coverage, writes(BuiltIn::FragDepth) || writes(BuiltIn::FragStencilRefEXT)]
}

impl<'a> Shading<'a> {
    /// Also gives the tests that come before the shader.
    fn new(draw: Draw<'a>, pass: &Pass<'_>, tests: Tests, points: bool) -> Option<(Self, Tests)> {
        let program = draw.program();
        let shader = program.fragment.as_deref()?;
        let (interface, logic_op) = (&shader.interface, program.logic_op_enable);
        let colors = (0..MAX_COLOR_ATTACHMENTS as u32).filter_map(|location| {
            interface.outputs.range(location * 4..location * 4 + 4).next()?;
            ColorOutput::new(location, pass.planes[location as usize]?, program.blend[location as usize], logic_op)
        });
        let colors: SmallVec<_> = colors.collect();
        let [changes_coverage, changes_values] = feeds_tests(interface, program.multisample);
        let (counted, writes) = (draw.span.occlusion.is_some(), tests.writes_depth() || tests.writes_stencil());
        let (early, late) = match () {
            () if interface.early_fragment_tests => (tests, Tests::default()),
            () if changes_values || interface.has_side_effects => (Tests::default(), tests),
            () if changes_coverage && writes => (tests.conservative(), tests),
            () => (tests, Tests::default()),
        };
        let tested_late = late != Tests::default();
        let counts_samples = counted && !interface.early_fragment_tests && (changes_coverage || tested_late);
        let urgent = tested_late || counts_samples || interface.has_side_effects;
        let replaces = colors.iter().all(|color: &ColorOutput| color.replaces(logic_op));
        let every_color = colors.len() == pass.planes[..MAX_COLOR_ATTACHMENTS].iter().flatten().count();
        let needed = urgent || !colors.is_empty() || draw.span.statistics.is_some();
        let key = fragment::Key {
            varyings: Varyings::of(interface, points),
            colors,
            logic_op: logic_op.then_some(program.logic_op),
            multisample: multisample(program),
            tests: late,
            counts_samples,
            // SAFETY: the pass's maker keeps the sets alive.
            textures: unsafe { shader.textures(draw.sets()) },
        };
        let opaque = replaces && every_color && !changes_coverage && !tested_late;
        let shading =
            Self { shader, key, urgent, opaque, reads_tile: !replaces || tested_late, routines: Default::default() };
        needed.then_some((shading, early))
    }
}

/// The program's state, without what can make no difference.
fn multisample(program: &Program) -> MultisampleState {
    let MultisampleState { samples, sample_mask, sample_shading, .. } = program.multisample;
    let samples = samples.clamp(1, 8).next_power_of_two();
    let sample_mask = sample_mask & ((1 << samples) - 1);
    MultisampleState { samples, sample_mask, sample_shading: sample_shading && samples > 1, ..program.multisample }
}

impl<'a> Plan<'a> {
    fn new(draw: Draw<'a>, vertex_shader: &'a Shader, pass: &Pass<'_>) -> Self {
        let program = draw.program();
        let (raster, topology, last_stage) = (program.raster, Topology::of(program), &vertex_shader.interface);
        let drawn_as =
            |corners, mode| topology.corners == corners || topology.corners == 3 && raster.polygon_mode == mode;
        let (points, lines) = (drawn_as(1, vk::PolygonMode::POINT), drawn_as(2, vk::PolygonMode::LINE));
        let tests = Tests::new(&program.depth_stencil, pass.planes[DEPTH], pass.planes[STENCIL]);
        let (shading, early) = Shading::new(draw, pass, tests, points).filter(|_| !raster.discard).unzip();
        let varyings = shading.as_ref().map(|shading| shading.key.varyings.clone()).unwrap_or_default();
        let MultisampleState { samples, sample_mask, .. } = multisample(program);
        let (filled, centred) = (!points && !lines, lines && raster.line_mode == LineMode::Bresenham);
        let facing = [vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE].map(|winding| {
            let front = winding == raster.front_face;
            let culled = raster.cull.contains(if front { vk::CullModeFlags::FRONT } else { vk::CullModeFlags::BACK });
            if culled { cull::CULLED } else { BACK_FACING * u32::from(!front) }
        });
        let colors =
            shading.iter().flat_map(|shading| &shading.key.colors).fold(0, |all, color| all | 1 << color.location);
        let with = |depth: bool, stencil: bool| {
            colors | Attachments::from(depth) << DEPTH | Attachments::from(stencil) << STENCIL
        };
        let project = project::Key { varyings: varyings.clone(), depth_clip: raster.clips_depth(), points };
        let is_read =
            |location: u32| vertex_shader.interface.inputs.range(location * 4..location * 4 + 4).next().is_some();
        let vertex = vertex::Key {
            attributes: program.attributes.iter().copied().filter(|attribute| is_read(attribute.location)).collect(),
            project: (!raster.discard).then_some(project),
            // SAFETY: the pass's maker keeps the sets alive.
            textures: unsafe { vertex_shader.textures(draw.sets()) },
        };
        let recorded = shading.is_some() || draw.span.occlusion.is_some();
        Self {
            program,
            topology,
            last_stage,
            vertex,
            varyings,
            facing,
            reach: if centred { 0 } else { sample_reach(samples) },
            filled,
            setup: setup::Key { samples, centred, depth_bias: raster.depth_bias && filled, shaded: shading.is_some() },
            coverage: coverage::Key { samples, sample_mask, tests: early.unwrap_or(tests), recorded },
            shading,
            reads: with(tests.depth.is_some(), tests.stencil.is_some()),
            writes: with(tests.writes_depth(), tests.writes_stencil()),
            depth_format: pass.planes[DEPTH].map(|planes| planes.format),
            vertex_shader,
            vertex_routines: Default::default(),
            setup_routine: Lazy::new(),
            coverage_routine: Lazy::new(),
        }
    }

    pub fn vertex_shader(&self) -> &'a Shader {
        self.vertex_shader
    }

    pub fn vertex_routine(&self, instances: Instances) -> &Routine {
        self.vertex_routines[instances as usize].get_or_init(|| self.vertex.routine(self.vertex_shader, instances))
    }

    pub fn setup_routine(&self) -> &Routine {
        self.setup_routine.get_or_init(|| self.setup.routine())
    }

    pub fn coverage_routine(&self) -> &Routine {
        self.coverage_routine.get_or_init(|| self.coverage.routine())
    }

    pub fn writes_builtin(&self, wanted: BuiltIn) -> bool {
        self.last_stage.builtin_outputs.iter().any(|&(builtin, _)| builtin == wanted)
    }

    /// The pixels that may be drawn through a viewport. Only filled triangles are clipped to it this way.
    pub fn scissor(&self, (viewport, scissor): &(vk::Viewport, vk::Rect2D), area: Rect) -> Rect {
        let scissor = area.intersect(Rect::from(*scissor));
        if self.filled { scissor.intersect(Rect::of_viewport(viewport)) } else { scissor }
    }

    pub fn depth_range(&self, viewport: &vk::Viewport) -> [f32; 2] {
        let (near, far) = (viewport.min_depth, viewport.max_depth);
        if self.program.raster.depth_clamp { [near.min(far), near.max(far)] } else { [0.0, 1.0] }
    }

    pub fn depth_bias(&self, parameters: &Parameters) -> DepthBias {
        let scale = self.depth_format.and_then(depth_scale);
        // A float just below 1 cannot hold a step of 24 bits for sure, and Vulkan allows one twice as long.
        let unit = scale.map_or(f32::EPSILON, |scale| (1.0 / scale as f32).max(f32::EPSILON));
        let limit = parameters.depth_bias_clamp;
        DepthBias {
            constant: parameters.depth_bias_constant * unit,
            slope: parameters.depth_bias_slope,
            range: [if limit < 0.0 { limit } else { f32::MIN }, if limit > 0.0 { limit } else { f32::MAX }],
            floating: scale.is_none().into(),
        }
    }
}

/// A program by its address, whether samples and statistics are counted, and the keys of its textures.
type Identity = (usize, [bool; 2], SmallVec<[TextureKey; 4]>);

/// One thread's plans for one pass.
#[derive(Default)]
pub struct Plans<'a>(FxHashMap<Identity, Arc<Plan<'a>>>);

impl<'a> Plans<'a> {
    /// There is none for a draw without a vertex shader.
    pub fn get(&mut self, draw: Draw<'a>, pass: &Pass<'_>) -> Option<Arc<Plan<'a>>> {
        let program = draw.program();
        let vertex_shader = program.vertex.as_deref()?;
        let mut textures = SmallVec::new();
        for shader in [&program.vertex, &program.fragment].into_iter().flatten() {
            // SAFETY: the pass's maker keeps the sets alive.
            textures.extend(unsafe { shader.texture_keys(draw.sets()) });
        }
        let queries = [draw.span.occlusion.is_some(), draw.span.statistics.is_some()];
        let known = self.0.entry((std::ptr::from_ref(program).addr(), queries, textures));
        Some(known.or_insert_with(|| Arc::new(Plan::new(draw, vertex_shader, pass))).clone())
    }
}
