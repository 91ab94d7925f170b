//! How a program's fragment shader is run in one pass, and which tests may come before it.

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::list::Draw;
use super::pass::Pass;
use super::stages::Lazy;
use crate::jit::Routine;
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::Tests;
use crate::shader::fixed::fragment::{self, ColorOutput, Packing};
use crate::shader::fixed::varyings::Varyings;
use crate::shader::state::MAX_COLOR_ATTACHMENTS;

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

impl<'a> Shading<'a> {
    /// Also gives the tests that come before the shader.
    pub fn new(draw: Draw<'a>, pass: &Pass<'_>, tests: Tests, points: bool) -> Option<(Self, Tests)> {
        let program = draw.program();
        let shader = program.fragment.as_deref()?;
        let (interface, logic_op) = (&shader.interface, program.logic_op_enable);
        let colors = (0..MAX_COLOR_ATTACHMENTS as u32).filter_map(|location| {
            interface.outputs.range(location * 4..location * 4 + 4).next()?;
            ColorOutput::new(location, pass.planes[location as usize]?, program.blend[location as usize], logic_op)
        });
        let colors: SmallVec<_> = colors.collect();
        let changes_coverage =
            interface.discards || interface.writes(BuiltIn::SampleMask) || program.multisample.alpha_to_coverage;
        let changes_values = interface.writes(BuiltIn::FragDepth) || interface.writes(BuiltIn::FragStencilRefEXT);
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
            multisample: program.multisample.effective(),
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
