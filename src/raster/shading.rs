//! How a program's fragment shader is run in one pass, and which tests may come before it.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;
use spirv::BuiltIn;

use super::list::Draw;
use super::pass::Pass;
use crate::shader::variants::Tiered;

use crate::jit::Routine;
use crate::shader::Shader;
use crate::shader::fixed::depth_stencil::Tests;
use crate::shader::fixed::fragment::{self, ColorOutput, Packing};
use crate::shader::fixed::lines::Lines;
use crate::shader::fixed::tile::{ATTACHMENTS, DEPTH};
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
    routines: [OnceLock<Arc<Tiered>>; 2],
}

impl Shading<'_> {
    pub fn with_routine(&self, packing: Packing, run: impl FnOnce(&Routine)) {
        let routine = self.routines[packing as usize]
            .get_or_init(|| self.shader.variants.tiered(&(&self.key, packing)));
        routine.run(|tier| self.key.routine(self.shader, packing, tier), run);
    }
}

impl<'a> Shading<'a> {
    /// Also gives the tests that come before the shader.
    pub fn new(
        draw: Draw<'a>,
        pass: &Pass<'_>,
        tests: Tests,
        points: bool,
        lines: Lines,
    ) -> Option<(Self, Tests)> {
        let program = draw.program();
        let shader = program
            .fragment
            .as_deref()
            .or_else(|| lines.stippled.then(Shader::empty_fragment))?;
        let (interface, logic_op) = (&shader.interface, program.logic_op_enable);
        let colors = (0..MAX_COLOR_ATTACHMENTS).filter_map(|index| {
            let location = u32::from(program.locations.0[index]?);
            interface
                .outputs
                .range(location * 4..location * 4 + 4)
                .next()?;
            ColorOutput::new(
                index,
                location,
                pass.planes_for(program, index)?,
                program.blend[index],
                logic_op,
            )
        });
        let is_input = |&index: &usize| {
            interface.has_input_attachments
                && if index < DEPTH {
                    program.reads_colors
                } else {
                    program.reads_depth_stencil
                }
        };
        let inputs: Vec<_> = (0..ATTACHMENTS)
            .filter(is_input)
            .filter_map(|index| Some((index, pass.planes[index]?)))
            .collect();
        let colors: SmallVec<_> = colors.collect();
        let changes_coverage = interface.discards
            || interface.writes(BuiltIn::SampleMask)
            || program.multisample.alpha_to_coverage
            || lines.stippled;
        let changes_values =
            interface.writes(BuiltIn::FragDepth) || interface.writes(BuiltIn::FragStencilRefEXT);
        let (counted, writes) = (
            draw.span.occlusion.is_some(),
            tests.writes_depth() || tests.writes_stencil(),
        );
        let tests_first = interface.early_fragment_tests && !lines.stippled;
        let reads_tested = inputs.iter().any(|&(index, _)| index >= DEPTH);
        let (early, late) = match () {
            () if tests_first => (tests, Tests::default()),
            () if changes_values || reads_tested || interface.has_side_effects => {
                (Tests::default(), tests)
            }
            () if changes_coverage && writes => (tests.conservative(), tests),
            () => (tests, Tests::default()),
        };
        let tested_late = late != Tests::default();
        let counts_samples = counted && !tests_first && (changes_coverage || tested_late);
        let urgent = tested_late || counts_samples || reads_tested || interface.has_side_effects;
        let replaces = inputs.is_empty()
            && colors
                .iter()
                .all(|color: &ColorOutput| color.replaces(logic_op));
        let every_color = colors.len()
            == pass.planes[..MAX_COLOR_ATTACHMENTS]
                .iter()
                .flatten()
                .count();
        let needed = urgent || !colors.is_empty() || draw.span.statistics.is_some();
        let key = fragment::Key {
            varyings: Varyings::of(interface, points, lines),
            inputs,
            lines,
            colors,
            logic_op: logic_op.then_some(program.logic_op),
            multisample: program.multisample.effective(),
            tests: late,
            counts_samples,
            // SAFETY: the pass's maker keeps the sets alive.
            textures: unsafe { shader.textures(draw.sets()) },
        };
        let opaque = replaces && every_color && !changes_coverage && !tested_late;
        let shading = Self {
            shader,
            key,
            urgent,
            opaque,
            reads_tile: !replaces || tested_late,
            routines: Default::default(),
        };
        needed.then_some((shading, early))
    }
}
